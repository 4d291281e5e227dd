import { count, defineJob, sum, TumblingEventTimeWindows, WatermarkStrategy } from 'millrace';

export interface Order {
  user: string;
  ts: number;
  money: number;
}

export default defineJob((env) => {
  env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('5s'))
    .aggregate({ orders: count(), total: sum('money') })
    .output('spend');
});
