// Never run. The package test compiles this against the published declarations.

import {
  avg,
  count,
  type DeadLetter,
  Duration,
  defineJob,
  type Key,
  max,
  SlidingEventTimeWindows,
  StreamExecutionEnvironment,
  startJob,
  sum,
  Time,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import { holds } from './holds.ts';

interface Order {
  user: string;
  ts: number;
  money: number;
  tip?: number;
  paid: boolean;
}

const env = StreamExecutionEnvironment.getExecutionEnvironment();
const orders = env.input<Order>('orders');
const strategy = WatermarkStrategy.forBoundedOutOfOrderness('3s');
const tumbling = TumblingEventTimeWindows.of(Time.seconds(5));
const windowed = orders
  .assignTimestampsAndWatermarks(strategy.withTimestampAssigner('ts'))
  .keyBy('user')
  .window(tumbling);

// Rows infer, and an aggregate can be null only where its field can.
holds<{
  key: string;
  start: number;
  end: number;
  orders: number;
  total: number;
  tips: number | null;
}>()(windowed.aggregate({ orders: count(), total: sum('money'), tips: avg('tip') }));

// Lambdas need no annotations.
holds<{ key: boolean; start: number; end: number; most: number; tips: number | null }>()(
  orders
    .assignTimestampsAndWatermarks(
      WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((order) => order.ts),
    )
    .keyBy((order) => order.paid)
    .window(SlidingEventTimeWindows.of(Duration.ofMinutes(1), '5s'))
    .aggregate({ most: max((order) => order.money), tips: sum((order) => order.tip) }),
);

// Tuples are selected by position.
const pairs = env.fromElements<[string, number]>(['a', 1]);
holds<{ key: string; start: number; end: number; total: number }>()(
  pairs
    .assignTimestampsAndWatermarks(strategy.withTimestampAssigner(1))
    .keyBy(0)
    .window(tumbling)
    .aggregate({ total: sum(1) }),
);

// So are arrays, whose positions may each hold anything that the array does.
env
  .fromElements(['a', 1])
  .keyBy(0)
  .window(tumbling)
  .aggregate({ total: sum(1) });

// An input without a type takes any field name.
holds<{ key: Key; start: number; end: number; total: number | null }>()(
  env
    .input('any')
    .assignTimestampsAndWatermarks(strategy.withTimestampAssigner('when'))
    .keyBy('who')
    .window(tumbling)
    .aggregate({ total: sum('what') }),
);

holds<number>()(orders.map((order) => order.money));
holds<string>()(orders.map({ map: (order) => order.user }));
holds<string>()(orders.flatMap((order) => order.user.split(' ')));
holds<number>()(orders.flatMap<number>((order, out) => out.collect(order.ts)));
holds<number>()(orders.map((order) => order.tip).filter((tip) => tip !== undefined));
holds<string>()(
  windowed.aggregate({
    createAccumulator: () => 0,
    add: (order: Order, total: number) => total + order.money,
    getResult: (total: number) => total.toFixed(2),
  }),
);

// @ts-expect-error: the helper can fail
holds<string>()(orders.map((order) => order.money));
// @ts-expect-error: a misspelt timestamp field
orders.assignTimestampsAndWatermarks(strategy.withTimestampAssigner('tss'));
// @ts-expect-error: a field that cannot be a time
orders.assignTimestampsAndWatermarks(strategy.withTimestampAssigner('paid'));
// @ts-expect-error: a misspelt key
orders.keyBy('usr');
// @ts-expect-error: a key that may be missing
orders.keyBy((order) => order.tip);
// @ts-expect-error: a position past the tuple's end
pairs.keyBy(2);
// @ts-expect-error: a misspelt aggregate field
windowed.aggregate({ total: sum('mony') });
// @ts-expect-error: a sum of text
windowed.aggregate({ total: sum('user') });
// @ts-expect-error: a reserved name
windowed.aggregate({ start: count() });
// @ts-expect-error: a window without a key
orders.window(tumbling);

const running = await startJob(defineJob(() => {}));
await running.send('orders', 'user,ts', { format: 'csv' });
await running.send('orders', { ts: new Float64Array(), user: ['a'] }, { format: 'columns' });
interface Columns {
  ts: Float64Array;
}
await running.send('orders', {} as Columns, { format: 'columns' });
(await running.read('$dead')).rows satisfies DeadLetter[];
running.subscribe<Order>('large', (rows, cursor) => [rows[0].user, cursor] satisfies string[]);
// @ts-expect-error: an unknown format
await running.send('orders', '', { format: 'xml' });
