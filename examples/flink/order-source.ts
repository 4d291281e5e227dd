// The custom source of the three orders programs. It replays a few orders, slowly enough to watch.

import { setTimeout as sleep } from 'node:timers/promises';
import type { SourceContext, SourceFunction } from 'millrace';

export interface Order {
  user: string;
  ts: number;
  money: number;
}

const ORDERS: Order[] = [
  { user: 'ada', ts: 1000, money: 10 },
  { user: 'bob', ts: 2000, money: 5 },
  { user: 'ada', ts: 7999, money: 1 },
  { user: 'ada', ts: 4000, money: 20 }, // Out of order, but in time.
  { user: 'ada', ts: 8000, money: 2 }, // The watermark reaches the end of [0, 5000).
  { user: 'ada', ts: 1000, money: 40 }, // Late.
  { user: 'bob', ts: 11_000, money: 7 }, // The watermark is 3 s past that end.
  { user: 'ada', ts: 1000, money: 80 }, // Later still.
  { user: 'bob', ts: 12_000, money: 3 },
];

export class OrderSource implements SourceFunction<Order> {
  #isRunning = true;

  async run(ctx: SourceContext<Order>): Promise<void> {
    for (const order of ORDERS) {
      if (!this.#isRunning) return;
      await ctx.collect(order);
      await sleep(250);
    }
  }

  cancel(): void {
    this.#isRunning = false;
  }
}
