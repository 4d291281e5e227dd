// A large NDJSON file of orders, and the totals that it should give.

import { open } from 'node:fs/promises';
import { orderColumns, orderLines } from '../events.ts';

const USERS = 1000;
const ORDERS_AT_ONCE = 50_000;

export interface OrderFile {
  readonly path: string;
  readonly bytes: number;
  readonly count: number;
  readonly cents: number;
}

export async function writeOrders(path: string, leastBytes: number): Promise<OrderFile> {
  const file = await open(path, 'w');
  let [bytes, count, cents] = [0, 0, 0];
  try {
    while (bytes < leastBytes) {
      const columns = orderColumns(USERS, ORDERS_AT_ONCE, count);
      const lines = orderLines(columns);
      await file.appendFile(lines);
      bytes += lines.length;
      count += ORDERS_AT_ONCE;
      for (const money of columns.money) cents += Math.round(money * 100);
    }
    // So that the run does not share the disk with this.
    await file.sync();
  } finally {
    await file.close();
  }
  return { path, bytes, count, cents };
}
