import {
  count,
  defineJob,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';

type Order = { user: string; money: number; ts: number };

const watermarks =
  WatermarkStrategy.forMonotonousTimestamps();

export default defineJob((env) => {
  env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(
      watermarks.withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('8s'))
    .aggregate({ orders: count() })
    .output('spend');
});
