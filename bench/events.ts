// The benchmark's input: seeded orders, 30,000 to a second of event time, up to 2 s out of order.

export const EVENT_COUNT = 2_000_000;

const EVENTS_PER_MS = 30;
const DISORDER_MS = 2000;
const FIRST_TIME = Date.UTC(2026, 0, 1);
const COUNTRIES = ['DE', 'US', 'CN', 'BR', 'IN'];

export type OrderColumns = { user: Int32Array; ts: Float64Array; money: Float64Array };

/** A row of the job in examples/spend. */
export interface Spend {
  key: string | number;
  start: number;
  end: number;
  orders: number;
  total: number;
}

export function orderColumns(keyCount: number): OrderColumns {
  let state = 1;
  const below = (limit: number): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
  const length = EVENT_COUNT;
  return {
    user: Int32Array.from({ length }, () => below(keyCount)),
    ts: Float64Array.from(
      { length },
      (_, index) => FIRST_TIME + Math.floor(index / EVENTS_PER_MS) - below(DISORDER_MS),
    ),
    money: Float64Array.from({ length }, () => below(50_000) / 100),
  };
}

/** The same orders with names as keys, and three more fields that the job does not read. */
export function orderLines({ user, ts, money }: OrderColumns): Uint8Array {
  const lines = Array.from(user, (id, index) =>
    JSON.stringify({
      id: index,
      user: `user-${id}`,
      ts: ts[index],
      product: `product-${index % 977}`,
      money: money[index],
      country: COUNTRIES[index % COUNTRIES.length],
    }),
  );
  return new TextEncoder().encode(`${lines.join('\n')}\n`);
}
