// Never run. The package test compiles this against the published declarations.

import * as m from 'millrace';
import { testJob } from 'millrace/testing';
import { holds } from './holds.ts';

interface Order {
  user: string;
  ts: number;
  money: number;
}
interface Rule {
  name: string;
  limit: number;
}

const env = m.StreamExecutionEnvironment.getExecutionEnvironment();
const orders = env.input<Order>('orders');
const rules = env.input<Rule>('rules');
const byUser = orders.keyBy('user');
const tens = m.TumblingEventTimeWindows.of(10);
const RULES = new m.MapStateDescriptor<string, Rule>('rules');

// Tuples infer, and rolling aggregates take only the positions that fit.
const pairs = orders.map((order) => [order.user, order.money]);
holds<[string, number]>()(pairs.keyBy(0).sum(1));
holds<[number, string]>()(pairs.project(1, 0));
holds<number>()(
  env
    .fromSequence(1, 9)
    .keyBy((n) => n % 2)
    .max(0),
);
holds<string[]>()(byUser.fold([] as string[], (all, order) => [...all, order.user]));
holds<Order>()(orders.union(orders.map((order) => ({ ...order, more: true }))));

// Contexts know their key.
holds<string>()(byUser.process<string>((_, ctx, out) => out.collect(ctx.getCurrentKey())));
holds<number>()(
  byUser
    .window(tens)
    .process<number>((key, context, all, out) =>
      out.collect(key.length + context.window().getEnd() + all[0].money),
    ),
);
holds<number>()(
  orders
    .windowAll(tens)
    .apply<number>((window, all, out) => out.collect(window.getStart() + all.length)),
);

// A class gives the result's type, directly or through a creator.
class Alerting extends m.KeyedProcessFunction<string, Order, Date> {
  processElement(_: Order, _ctx: m.KeyedProcessContext<string>, _out: m.Collector<Date>): void {}
}
class Labelling extends m.ProcessWindowFunction<Order, boolean, string> {
  process(
    _key: string,
    _context: m.WindowContext,
    _all: Order[],
    _out: m.Collector<boolean>,
  ): void {}
}
class Limiting extends m.KeyedBroadcastProcessFunction<string, Order, Rule, bigint> {
  processElement(_: Order, ctx: m.ReadOnlyContext, _out: m.Collector<bigint>): void {
    // @ts-expect-error: this side cannot change broadcast state
    ctx.getBroadcastState(RULES).put('a', { name: 'a', limit: 1 });
  }
  processBroadcastElement(_: Rule, _ctx: m.BroadcastContext, _out: m.Collector<bigint>): void {}
}
holds<Date>()(byUser.process(new Alerting()));
holds<Date>()(byUser.process({ create: () => new Alerting() }));
holds<boolean>()(byUser.window(tens).reduce((a) => a, new Labelling()));
holds<bigint>()(byUser.connect(rules.broadcast(RULES)).process(new Limiting()));

holds<{ start: number; end: number; users: number; median: number }>()(
  orders
    .windowAll(tens)
    .aggregate({ users: m.approxDistinct('user'), median: m.quantile('money', 0.5) }),
);
holds<number>()(
  orders.connect(rules).map({ map1: (order) => order.money, map2: (rule) => rule.limit }),
);
holds<boolean>()(
  orders
    .join(rules)
    .where('user')
    .equalTo('name')
    .window(tens)
    .apply((order, rule) => order.money > rule.limit),
);
holds<number>()(
  byUser
    .intervalJoin(rules.keyBy('name'))
    .between(0, '1h')
    .process<number>((order, rule, _, out) => out.collect(order.money - rule.limit)),
);
holds<string>()(m.AsyncDataStream.unorderedWait(orders, async (order) => [order.user], '1s'));
holds<[string, number]>()(
  env
    .fromElements(['a', 1], ['b', 2])
    .keyBy(0)
    .reduce((a, b) => [a[0], a[1] + b[1]]),
);
holds<string | number>()(
  orders.connect(rules).map({ map1: (order) => order.user, map2: (rule) => rule.limit }),
);
holds<number>()(
  orders
    .join(rules)
    .where('user')
    .equalTo('name')
    .window(tens)
    .apply<number>((order, _, out) => out.collect(order.ts)),
);
const strategy: m.WatermarkStrategy<Order> =
  m.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts');
orders.assignTimestampsAndWatermarks(strategy);
holds<Rule>()(orders.getSideOutput(new m.OutputTag<Rule>('rules')));
(await testJob(m.defineJob(() => {}))).take('$dead') satisfies m.DeadLetter[];

// @ts-expect-error: a sum of text
pairs.keyBy(0).sum(0);
// @ts-expect-error: a misspelt field
byUser.maxBy('mony');
// @ts-expect-error: a misspelt field in a sketch
byUser.window(tens).aggregate({ users: m.approxDistinct('usr') });
// @ts-expect-error: a misspelt join key
orders.join(rules).where('name');
// @ts-expect-error: a function for another kind of key
orders.keyBy('money').process(new Alerting());
// @ts-expect-error: a union of unlike streams
orders.union(rules);
// @ts-expect-error: a string is not a collection of results
orders.flatMap((order) => order.user);
// @ts-expect-error: a rolling aggregate without a key
orders.sum('money');
// @ts-expect-error: late records of another type
byUser.window(tens).sideOutputLateData(new m.OutputTag<Rule>('late'));
// @ts-expect-error: a keyed function on a stream with no key
orders.process(new Alerting());
// @ts-expect-error: a function that needs more than the records have
env.fromElements({ user: 'ada' }).map({ map: (order: Order) => order.money });
