// The windows of orders.ts, losing nothing. For 3 s more a late order fires its window again,
// and after that it goes to a side output.

import { defineJob, OutputTag, TumblingEventTimeWindows, WatermarkStrategy } from 'millrace';
import { type Order, OrderSource } from './order-source.ts';

const TOO_LATE = new OutputTag<Order>('too late');

export default defineJob((env) => {
  const orders = env.addSource(new OrderSource());
  orders.print('order');

  const totals = orders
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('5s'))
    .allowedLateness('3s')
    .sideOutputLateData(TOO_LATE)
    .sum('money');

  totals.print('total');
  totals.getSideOutput(TOO_LATE).print('too late');
});
