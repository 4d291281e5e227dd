import {
  defineJob,
  OutputTag,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';

type Order = { user: string; money: number; ts: number };

const LATE = new OutputTag<Order>('late');

const watermarks =
  WatermarkStrategy.forBoundedOutOfOrderness('1s');

export default defineJob((env) => {
  const totals = env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(
      watermarks.withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(TumblingEventTimeWindows.of('5s'))
    // Give late orders a second chance here.
    .aggregate({ total: sum('money') });

  totals.output('spend');
  totals.getSideOutput(LATE).output('late');
});
