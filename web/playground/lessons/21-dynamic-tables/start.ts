import { defineJob } from 'millrace';
import { $, StreamTableEnvironment } from 'millrace/table';

type Order = { user: string; money: number };

export default defineJob((env) => {
  const tables = StreamTableEnvironment.create(env);

  const totals = tables
    .fromDataStream(env.input<Order>('orders'))
    .groupBy($('user'))
    .select($('user'), $('money').sum().as('total'));
  // Keep only the leader.

  tables
    .toChangelogStream(totals)
    .map(
      ({ kind, row }) => `${kind} ${row.user} ${row.total}`,
    )
    .output('changes');
});
