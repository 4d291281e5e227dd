import {
  count,
  defineJob,
  type Job,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import { $, StreamTableEnvironment, Tumble } from 'millrace/table';
import type { Order } from '../../examples/spend/job.ts';
import { BOUND_MS, orderColumns, orderLines, SIZE_MS } from '../events.ts';
import { millrace } from '../millrace.ts';
import type { Entrant } from '../race.ts';
import type { Row } from '../row.ts';

/** A fifth of the orders are below it. */
const LEAST_MONEY = 100;
const RATE = 2;

const strategy = WatermarkStrategy.forBoundedOutOfOrderness<Order>(BOUND_MS);

const asTable = defineJob((env) => {
  const tables = StreamTableEnvironment.create(env);
  const orders = env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(strategy.withTimestampAssigner('ts'));
  const spend = tables
    .fromDataStream(orders)
    .filter($('money').isGreaterOrEqual(LEAST_MONEY))
    .addColumns($('money').times(RATE).as('converted'))
    .window(Tumble.over(SIZE_MS).on($('ts')).as('w'))
    .groupBy($('w'), $('user'))
    .select(
      $('user').as('key'),
      $('w').start().as('start'),
      $('w').end().as('end'),
      $('*').count().as('orders'),
      $('converted').sum().as('total'),
    );
  tables.toDataStream(spend).output('spend');
});

// It keeps field names wherever the stream API takes them, so its windows run in the kernel too.
const withLambdas = defineJob((env) => {
  const orders = env
    .input<Order>('orders')
    .assignTimestampsAndWatermarks(strategy.withTimestampAssigner('ts'));
  orders
    .filter(({ money }) => money >= LEAST_MONEY)
    .map(({ user, money }) => ({ user, converted: money * RATE }))
    .keyBy('user')
    .window(TumblingEventTimeWindows.of(SIZE_MS))
    .aggregate({ orders: count(), total: sum('converted') })
    .output('spend');
});

export default {
  *contests({ events, keyCounts }) {
    for (const keys of keyCounts) {
      const bytes = orderLines(orderColumns(keys, events));
      const entrant = (job: Job): Entrant =>
        millrace(job, (running) => running.send('orders', bytes, { format: 'ndjson' }));
      yield {
        work: 'Table API on NDJSON',
        keys,
        ours: entrant(asTable),
        rivals: () => [{ ...entrant(withLambdas), name: 'the job with lambdas' }],
      };
    }
  },
} satisfies Row;
