// The job's windows as a careful programmer would write them by hand: a Map of rows for each open
// window, with one look-up for each event.

import type { Order } from '../../examples/spend/job.ts';
import { BOUND_MS, SIZE_MS, type Spend } from '../events.ts';
import type { Take } from '../race.ts';

/** A class, so that its shape is its own and its numbers stay unboxed whatever others' rows hold. */
export class Totals implements Spend {
  key: string;
  start = 0;
  end = 0;
  orders = 0;
  total = 0;

  constructor(key: string, start: number) {
    this.key = key;
    this.start = start;
    this.end = start + SIZE_MS;
  }

  add(money: number): this {
    this.orders++;
    this.total += money;
    return this;
  }
}

export class WindowLoop {
  readonly #take: Take;
  /** Oldest first. So few are open that a search beats a Map. */
  readonly #open: { start: number; rows: Map<string, Totals> }[] = [];
  #latest = -Infinity;

  constructor(take: Take) {
    this.#take = take;
  }

  add(user: string, ts: number, money: number): void {
    const open = this.#open;
    let at = open.length - 1;
    while (at >= 0 && ts < open[at].start) at--;
    if (at < 0 || ts >= open[at].start + SIZE_MS) {
      const start = Math.floor(ts / SIZE_MS) * SIZE_MS;
      if (isClosed(start, this.#latest)) return;
      open.splice(++at, 0, { start, rows: new Map() });
    }
    const { start, rows } = open[at];
    let row = rows.get(user);
    if (row === undefined) {
      row = new Totals(user, start);
      rows.set(user, row);
    }
    row.add(money);
    if (ts > this.#latest) this.#advance(ts);
  }

  finish(): this {
    this.#advance(Infinity);
    return this;
  }

  #advance(latest: number): void {
    this.#latest = latest;
    while (this.#open.length > 0 && isClosed(this.#open[0].start, latest)) {
      this.#take([...this.#open[0].rows.values()]);
      this.#open.shift();
    }
  }
}

/** Whether the watermark has passed a window, given the latest time seen. */
export function isClosed(start: number, latest: number): boolean {
  return start + SIZE_MS + BOUND_MS <= latest;
}

export function objectLoop(orders: readonly Order[], take: Take): WindowLoop {
  const loop = new WindowLoop(take);
  for (let index = 0; index < orders.length; index++) {
    const { user, ts, money } = orders[index];
    loop.add(user, ts, money);
  }
  return loop.finish();
}
