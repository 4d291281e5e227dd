import * as m from 'millrace';
import { jobs as suiteJobs } from '../conformance/jobs.ts';

const byTs = (bound) =>
  m.WatermarkStrategy.forBoundedOutOfOrderness(bound).withTimestampAssigner('ts');
const spendOf = (stream, strategy) =>
  stream
    .assignTimestampsAndWatermarks(strategy)
    .keyBy('user')
    .window(m.TumblingEventTimeWindows.of(10))
    .aggregate({ n: m.count(), total: m.sum('money') });

/** Two shuffles, and a second function whose result shows the order of its records. */
const twoStages = m.defineJob((env) => {
  const spend = spendOf(env.input('in'), byTs(3));
  spend.output('out');
  spend
    .keyBy(({ total }) => total % 5)
    .reduce((a, b) => ({ ...b, n: (a.n * 31 + b.n) % 1009 }))
    .output('mixed');
});

/** Gives each record's key again, `delay` later by the clock. */
const reminders = m.defineJob((env) => {
  env
    .input('in')
    .keyBy('user')
    .process({
      processElement({ delay }, ctx) {
        ctx
          .timerService()
          .registerProcessingTimeTimer(ctx.timerService().currentProcessingTime() + delay);
      },
      onTimer(time, ctx, out) {
        out.collect({
          user: ctx.getCurrentKey(),
          lateMs: ctx.timerService().currentProcessingTime() - time,
        });
      },
    })
    .output('out');
});

const followsClock = m.defineJob((env) =>
  spendOf(env.input('in'), byTs(0).withWallClockAdvance('20s')).output('out'),
);

const idles = m.defineJob((env) =>
  spendOf(env.input('in'), byTs(0).withIdleness('3s')).output('out'),
);

/** A timer throws for the user `bomb`. */
const fragile = m.defineJob((env) => {
  env
    .input('in')
    .assignTimestampsAndWatermarks(byTs(0))
    .keyBy('user')
    .process({
      processElement: ({ ts }, ctx) => ctx.timerService().registerEventTimeTimer(ts),
      onTimer(_time, ctx, out) {
        if (ctx.getCurrentKey() === 'bomb') throw new Error('a secret went off');
        out.collect(ctx.getCurrentKey());
      },
    })
    .name('odd "name"\\\n')
    .output('out');
});

const twoPorts = m.defineJob((env) => {
  for (const name of ['open', 'closed']) env.input(name).output(name);
});

export const jobs = { ...suiteJobs, twoStages, reminders, followsClock, idles, fragile, twoPorts };

/** Sends of `size` records each, slightly out of order. */
export function ordersIn(count, size, users = 40) {
  return Array.from({ length: count }, (_, send) =>
    Array.from({ length: size }, (_, at) => {
      const index = send * size + at;
      return {
        user: `u${(index * index + send) % users}`,
        ts: (index >> 2) + (index % 7),
        money: index % 9,
      };
    }),
  );
}
