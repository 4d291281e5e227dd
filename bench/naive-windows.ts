import type { NamedColumns, Spend } from './events.ts';
import type { Runner } from './race.ts';

/** The rows of windows by their definition: each order is added to every window that covers it. */
export function naiveWindows(columns: NamedColumns, sizeMs: number, slideMs: number): Runner {
  const { user, ts, money } = columns;
  return (take) => {
    const earliest = ts.reduce((least, time) => Math.min(least, time));
    const origin = Math.floor((earliest - sizeMs) / slideMs) * slideMs;
    const ordersOf = new Map<string, number[]>();
    user.forEach((key, index) => {
      const indexes = ordersOf.get(key);
      if (indexes) indexes.push(index);
      else ordersOf.set(key, [index]);
    });
    for (const [key, indexes] of ordersOf) {
      const rows: Spend[] = [];
      for (const index of indexes) {
        const time = ts[index] - origin;
        for (let slot = Math.floor(time / slideMs); slot * slideMs + sizeMs > time; slot--) {
          const start = origin + slot * slideMs;
          rows[slot] ??= { key, start, end: start + sizeMs, orders: 0, total: 0 };
          rows[slot].orders++;
          rows[slot].total += money[index];
        }
      }
      take(rows.filter(Boolean));
    }
  };
}
