// The orders that were not paid within ten minutes: an outer interval join, which takes nothing back.

import { defineJob, WatermarkStrategy } from 'millrace';
import { $, and, lit, StreamTableEnvironment } from 'millrace/table';

interface Step {
  ts: string;
  type: 'order' | 'payment';
  id: number;
  money: number;
}

export default defineJob((env) => {
  const tables = StreamTableEnvironment.create(env);
  const steps = tables.fromDataStream(
    env
      .input<Step>('steps')
      .assignTimestampsAndWatermarks(
        WatermarkStrategy.forBoundedOutOfOrderness('1m').withTimestampAssigner('ts'),
      ),
  );
  const orders = steps.where($('type').isEqual('order')).select($('id'), $('money'), $('ts'));
  const payments = steps
    .where($('type').isEqual('payment'))
    .select($('id').as('paidId'), $('ts').as('paidAt'));

  const isInTime = $('paidAt').between($('ts'), $('ts').plus(lit(10).minutes()));
  const unpaid = orders
    .leftOuterJoin(payments, and($('id').isEqual($('paidId')), isInTime))
    .where($('paidId').isNull())
    .select($('id'), $('money'), $('ts').as('orderedAt'));
  tables.toDataStream(unpaid).output('unpaid');
});
