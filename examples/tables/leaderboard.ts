// The three users who have spent most, kept up to date: an aggregate, and a ranking of its changing rows.

import { defineJob } from 'millrace';
import { $, StreamTableEnvironment } from 'millrace/table';

interface Order {
  user: string;
  money: number;
}

export default defineJob((env) => {
  const tables = StreamTableEnvironment.create(env);
  const leaders = tables
    .fromDataStream(env.input<Order>('orders'))
    .groupBy($('user'))
    .select($('user'), $('money').sum().as('total'))
    .orderBy($('total').desc())
    .fetch(3);
  tables.toChangelogStream(leaders).output('leaders');
});
