import {
  defineJob,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';

type Sale = { item: string; ts: number };

const inOrder =
  WatermarkStrategy.forMonotonousTimestamps<Sale>();
const strategy = inOrder.withTimestampAssigner('ts');

const describe = (order: Sale, payment: Sale) =>
  `${order.item} in ${payment.ts - order.ts} ms`;

export default defineJob((env) => {
  const orders = env
    .input<Sale>('orders')
    .assignTimestampsAndWatermarks(strategy);
  const payments = env
    .input<Sale>('payments')
    .assignTimestampsAndWatermarks(strategy);

  orders
    .join(payments)
    .where('item')
    .equalTo('item')
    .window(TumblingEventTimeWindows.of('5s'))
    .apply(describe)
    .output('paid');
});
