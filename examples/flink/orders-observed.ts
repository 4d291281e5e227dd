// The windows of orders.ts from the inside: a hand-written watermark generator, and `apply` to list
// each window's bounds and event times.

import {
  defineJob,
  TumblingEventTimeWindows,
  type WatermarkGenerator,
  type WatermarkOutput,
  WatermarkStrategy,
} from 'millrace';
import { type Order, OrderSource } from './order-source.ts';

class ThreeSecondsBehind implements WatermarkGenerator<Order> {
  #latest = -Infinity;

  onEvent(_order: Order, timestamp: number): void {
    this.#latest = Math.max(this.#latest, timestamp);
  }

  onPeriodicEmit(output: WatermarkOutput): void {
    // A watermark says that nothing at or before it will come, hence the extra millisecond.
    output.emitWatermark(this.#latest - 3000 - 1);
  }
}

export default defineJob((env) => {
  const orders = env.addSource(new OrderSource());
  orders.print('order');

  orders
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forGenerator(() => new ThreeSecondsBehind()).withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('5s'))
    .apply<string>((user, { start, end }, contents, out) => {
      out.collect(`${user} [${start}, ${end}) holds ${contents.map(({ ts }) => ts).join(' ')}`);
    })
    .print('window');
});
