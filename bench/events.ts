// The benchmark's input: seeded orders, 30,000 to a second of event time, up to 2 s out of order.

import type { Order } from '../examples/spend/job.ts';

export const EVENT_COUNT = 2_000_000;
export const FIRST_TIME = Date.UTC(2026, 0, 1);
/** The window and the watermark's lag of the job in examples/spend. */
export const SIZE_MS = 5000;
export const BOUND_MS = 3000;

const EVENTS_PER_MS = 30;
const DISORDER_MS = 2000;
const COUNTRIES = ['DE', 'US', 'CN', 'BR', 'IN'];

export type OrderColumns<Users = Int32Array> = {
  user: Users;
  ts: Float64Array;
  money: Float64Array;
};
export type NamedColumns = OrderColumns<string[]>;

/** A row of the job in examples/spend. */
export interface Spend {
  key: string | number;
  start: number;
  end: number;
  orders: number;
  total: number;
}

/** `first` is how many orders came before these. */
export function orderColumns(keyCount: number, length = EVENT_COUNT, first = 0): OrderColumns {
  let state = first + 1;
  const below = (limit: number): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
  return {
    user: new Int32Array(length).map(() => below(keyCount)),
    ts: new Float64Array(length).map(
      (_, index) => FIRST_TIME + Math.floor((first + index) / EVENTS_PER_MS) - below(DISORDER_MS),
    ),
    money: new Float64Array(length).map(() => below(50_000) / 100),
  };
}

/** The same orders with names as keys. A user's orders share one string, as after `JSON.parse`. */
export function named({ user, ts, money }: OrderColumns): NamedColumns {
  const names = new Array<string>(user.reduce((most, id) => Math.max(most, id), 0) + 1);
  const column = new Array<string>(user.length);
  user.forEach((id, index) => {
    names[id] ??= `user-${id}`;
    column[index] = names[id];
  });
  return { user: column, ts, money };
}

/** The same orders with names as keys, and three more fields that the job does not read. */
export function orderObjects(columns: OrderColumns): Order[] {
  const { user, ts, money } = named(columns);
  const products = Array.from({ length: 977 }, (_, id) => `product-${id}`);
  return user.map((name, index) => ({
    id: index,
    user: name,
    ts: ts[index],
    product: products[index % products.length],
    money: money[index],
    country: COUNTRIES[index % COUNTRIES.length],
  }));
}

export function orderLines(columns: OrderColumns): Uint8Array {
  return encode(orderObjects(columns).map((order) => JSON.stringify(order)));
}

export function orderCsv(columns: OrderColumns): Uint8Array {
  const orders = orderObjects(columns);
  const lines = orders.map((order) => Object.values(order).join());
  return encode([Object.keys(orders[0]).join()].concat(lines));
}

function encode(lines: string[]): Uint8Array {
  return new TextEncoder().encode(`${lines.join('\n')}\n`);
}
