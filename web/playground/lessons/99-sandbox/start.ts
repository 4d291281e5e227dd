import {
  count,
  defineJob,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';

type Order = { user: string; money: number; ts: number };

const watermarks =
  WatermarkStrategy.forBoundedOutOfOrderness('2s');

export default defineJob((env) => {
  env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(
      watermarks.withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('5s'))
    .aggregate({ orders: count(), total: sum('money') })
    .output('spend');
});
