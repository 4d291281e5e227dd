// Event time: orders may be 3 s out of order, so the window [0, 5000) fires on the order stamped
// 8000, and not on 7999. Orders that come for it after that are dropped, with a warning.

import { defineJob, TumblingEventTimeWindows, WatermarkStrategy } from 'millrace';
import { OrderSource } from './order-source.ts';

export default defineJob((env) => {
  const orders = env.addSource(new OrderSource());
  orders.print('order');

  orders
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('5s'))
    .sum('money')
    .print('total');
});
