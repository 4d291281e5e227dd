import { defineJob, WatermarkStrategy } from 'millrace';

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
    .keyBy('item')
    .intervalJoin(payments.keyBy('item'))
    .between('0s', '3s')
    .process<string>((order, payment, _ctx, out) =>
      out.collect(describe(order, payment)),
    )
    .output('paid');
});
