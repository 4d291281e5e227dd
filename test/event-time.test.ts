import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, environment, harness } from './support/jobs.ts';

const at = (ts, key = 'a') => ({ key, ts });
const row = (start, end, n, key = 'a') => ({ key, start, end, n });
const tens = m.TumblingEventTimeWindows.of(10);
const counted = (stream, assigner = tens) =>
  stream.keyBy('key').window(assigner).aggregate({ n: m.count() });
const stamped = (strategy, options) =>
  harness((input) => counted(input.assignTimestampsAndWatermarks(strategy)), options);
const twoInputs = (strategy, otherStrategy = strategy) =>
  harness((input, env) =>
    counted(
      input
        .assignTimestampsAndWatermarks(strategy)
        .union(env.input('other').assignTimestampsAndWatermarks(otherStrategy)),
    ),
  );

describe('watermarks', () => {
  class Trailing {
    latest = -Infinity;
    onEvent(_, timestamp) {
      this.latest = Math.max(this.latest, timestamp);
    }
    onPeriodicEmit(output) {
      output.emitWatermark(this.latest - 1);
    }
  }
  class Subclass extends m.WatermarkStrategy {
    createWatermarkGenerator() {
      return new Trailing();
    }
  }
  const strategies = [
    ['a bound', byTs()],
    [
      'forGenerator',
      m.WatermarkStrategy.forGenerator(() => new Trailing()).withTimestampAssigner('ts'),
    ],
    ['a subclass', new Subclass().withTimestampAssigner('ts')],
    [
      'an object',
      {
        createWatermarkGenerator: () => new Trailing(),
        createTimestampAssigner:
          () =>
          ({ ts }) =>
            ts,
      },
    ],
  ];

  test.each(strategies)('from %s come after every record', async (_, strategy) => {
    const job = await stamped(strategy);
    expect(await job.send(at(1), at(9), at(10), at(2))).toEqual([row(0, 10, 2)]);
  });

  test.each(strategies)('from %s come on a tick, if an interval is set', async (_, strategy) => {
    const job = await harness((input, env) => {
      env.getConfig().setAutoWatermarkInterval(200);
      return counted(input.assignTimestampsAndWatermarks(strategy));
    });
    await job.send(at(1), at(10), at(2));
    expect([await job.advance(199), await job.advance(1)]).toEqual([[], [row(0, 10, 2)]]);
  });

  test('a stream at Infinity holds nothing back, and still has records', async () => {
    const never = { onEvent: (_, __, output) => output.emitWatermark(Infinity) };
    const job = await harness((input, env) => {
      const rules = env
        .input('rules')
        .assignTimestampsAndWatermarks(
          m.WatermarkStrategy.forGenerator(() => never).withTimestampAssigner(() => 0),
        );
      return input
        .assignTimestampsAndWatermarks(byTs())
        .connect(rules)
        .process({
          processElement1: (_, ctx, out) => out.collect(ctx.timerService().currentWatermark()),
          processElement2: (rule, _, out) => out.collect(rule),
        });
    });
    await job.sendTo('rules', 'first');
    expect([await job.send(at(5), at(6)), await job.sendTo('rules', 'second')]).toEqual([
      [-Infinity, 4],
      ['second'],
    ]);
  });

  test('noWatermarks keeps every window open to the end', async () => {
    const job = await stamped(m.WatermarkStrategy.noWatermarks().withTimestampAssigner('ts'));
    expect([await job.send(at(99), at(1)), await job.finish()]).toEqual([
      [],
      [row(0, 10, 1), row(90, 100, 1)],
    ]);
  });
});

describe('withIdleness', () => {
  const idling = byTs().withIdleness('1s');

  test('lets time go on without a silent input, until that catches up', async () => {
    const job = await twoInputs(byTs(), idling);
    await job.send(at(1), at(15));
    expect([await job.advance(1000), await job.advance(1)]).toEqual([[], [row(0, 10, 1)]]);
    await job.sendTo('other', at(3));
    expect(await job.send(at(25))).toEqual([row(10, 20, 1)]);
    await job.sendTo('other', at(26));
    expect([await job.send(at(45)), await job.sendTo('other', at(30))]).toEqual([
      [],
      [row(20, 30, 2)],
    ]);
  });

  test('when all are idle, time goes to the furthest of them', async () => {
    const job = await twoInputs(idling);
    await job.send(at(1), at(15));
    await job.advance(500);
    await job.sendTo('other', at(2));
    expect([await job.advance(1000), await job.advance(1)]).toEqual([[], [row(0, 10, 2)]]);
  });

  test('an input that has ended does not end time for one that is idle', async () => {
    const job = await harness((input, env) =>
      counted(
        input
          .assignTimestampsAndWatermarks(idling)
          .union(env.fromElements(at(1)).assignTimestampsAndWatermarks(byTs())),
      ),
    );
    await job.advance('1h');
    expect(await job.send(at(2), at(10))).toEqual([row(0, 10, 2)]);
  });

  test('reaches through functions and subtasks to an operator with two inputs', async () => {
    const job = await harness(
      (input, env) => {
        const quiet = env
          .input('other')
          .assignTimestampsAndWatermarks(idling)
          .map((record) => record);
        return input
          .assignTimestampsAndWatermarks(byTs())
          .coGroup(quiet)
          .where('key')
          .equalTo('key')
          .window(tens)
          .apply((as, bs, out) => out.collect([as.length, bs.length]));
      },
      { parallelism: 3 },
    );
    await job.send(at(1), at(15));
    expect(await job.advance('2s')).toEqual([[1, 0]]);
  });
});

describe('withWallClockAdvance', () => {
  test("closes the last window, at the clock's pace once the silence is over", async () => {
    const job = await stamped(byTs(2).withWallClockAdvance('1s'));
    await job.send(at(5));
    // The watermark is 2, and the window needs 9.
    expect([await job.advance(1006), await job.advance(1)]).toEqual([[], [row(0, 10, 1)]]);
    await job.advance(100);
    await job.send(at(50), at(500));
    expect(await job.operator('window')).toMatchObject({ late: 1, watermark: 497 });
  });

  test('stands still while records come, and costs nothing over a long silence', async () => {
    const job = await stamped(byTs().withWallClockAdvance('1s'));
    for (let turn = 0; turn < 5; turn++)
      expect([await job.send(at(1)), await job.advance(999)]).toEqual([[], []]);
    expect(await job.advance('36500d')).toEqual([row(0, 10, 5)]);
  });
});

test('withMaxFutureSkew sends the year 2099 to onError, and makes nothing late', async () => {
  const now = Date.UTC(2026, 0, 1);
  const job = await stamped(byTs().withMaxFutureSkew('1m'), { startTime: now });
  expect(await job.send(at(now), at('2099-01-01'), at(now + 1), at(now + 60_000))).toEqual([
    row(now, now + 10, 2),
  ]);
  expect(job.running.take('$dead')).toMatchObject([
    { position: 2, error: expect.stringMatching(/2099-01-01.* more than 1m ahead of the clock/) },
  ]);
});

describe('status says why a window has not fired', () => {
  const why = async (job, name = 'window') => (await job.operator(name)).eventTime;

  test('naming the input that holds time back, and the timestamp that would do', async () => {
    const job = await twoInputs(byTs(), byTs(5));
    await job.send(at(1));
    expect(await why(job)).toBe(
      'The next window ends at 10. It fires when input "in" gives a record stamped 10 or later, or ends, and when input "other" gives a record stamped 15 or later, or ends.',
    );
    await job.send(at(99));
    expect(await why(job)).toMatch(
      /^[^"]*input "other" gives a record stamped 15[^"]*withIdleness/,
    );
    expect([await job.sendTo('other', at(14)), await job.sendTo('other', at(15))]).toEqual([
      [],
      [row(0, 10, 1)],
    ]);
  });

  test('or a timer, when an input has no watermarks at all', async () => {
    const job = await harness((input, env) =>
      input
        .assignTimestampsAndWatermarks(byTs())
        .connect(env.input('rules'))
        .keyBy('key', 'key')
        .process({
          processElement1: (_, ctx) => ctx.timerService().registerEventTimeTimer(7),
          processElement2() {},
        }),
    );
    await job.send(at(99));
    expect(await why(job, 'process')).toMatch(
      /^The next timer is set for 7. It fires when input "rules" ends. .*raise no watermarks/,
    );
  });

  test('in batch mode, and for a count window', async () => {
    const batch = await stamped(byTs(), { mode: 'batch' });
    const counting = await harness((input) => input.keyBy('key').countWindow(2).sum('ts'));
    for (const job of [batch, counting]) await job.send(at(1));
    expect([await why(batch), await why(counting)]).toEqual([
      'In batch mode, nothing fires until the input ends.',
      'Its windows have no end, and fire only when their trigger says.',
    ]);
  });
});

describe('runtime modes', () => {
  const lastMaxima = (env, mode) =>
    env
      .setRuntimeMode(mode)
      .fromElements(['bb', 1], ['c', 2], ['bb', 3])
      .keyBy(0)
      .max(1)
      .executeAndCollect();

  test('automatic is batch only if every source is bounded', async () => {
    expect(await lastMaxima(environment(), m.RuntimeExecutionMode.AUTOMATIC)).toEqual([
      ['c', 2],
      ['bb', 3],
    ]);
    const env = environment();
    env.addSource({ run() {} }).addSink(() => {});
    expect(await lastMaxima(env, m.RuntimeExecutionMode.AUTOMATIC)).toHaveLength(3);
  });

  test('batch loses nothing on unsorted input, and an error still names its record', async () => {
    const job = await stamped(byTs(), { mode: 'batch' });
    expect([await job.send(at(99), at(1)), await job.finish()]).toEqual([
      [],
      [row(0, 10, 1), row(90, 100, 1)],
    ]);

    const env = environment().setRuntimeMode('batch');
    const failing = env.fromElements(at(1, 'z'), at(null, 'a'), at(3, 'b')).keyBy('key').sum('ts');
    await expect(failing.executeAndCollect()).rejects.toThrow(
      'sum(ts) failed at the collection, record 2',
    );
  });
});

describe('a stream of rules needs no timestamps to come before a window', () => {
  const RULES = new m.MapStateDescriptor('rules');
  const ruled = (withRules) =>
    harness((input, env) =>
      counted(
        input
          .assignTimestampsAndWatermarks(byTs())
          .connect(withRules(env.input('rules')).broadcast(RULES))
          .process({
            processElement: (record, ctx, out) =>
              out.collect({ key: ctx.getBroadcastState(RULES).get(record.key) }),
            processBroadcastElement: ([from, to], ctx) =>
              ctx.getBroadcastState(RULES).put(from, to),
          }),
      ),
    );
  const under = (strategy) => (rules) => rules.assignTimestampsAndWatermarks(strategy);
  const neverBehind = m.WatermarkStrategy.forGenerator(() => ({
    onEvent: (_, __, output) => output.emitWatermark(Infinity),
  }));
  const [first, second] = [row(0, 10, 1, 'b'), row(10, 20, 1, 'b')];

  test.each([
    ['with no strategy', (rules) => rules, [[], [first, second]]],
    ['with noWatermarks', under(m.WatermarkStrategy.noWatermarks()), [[], [first, second]]],
    ['with a generator that lets time go on', under(neverBehind), [[first], [second]]],
  ])('%s', async (_, withRules, rows) => {
    const job = await ruled(withRules);
    await job.sendTo('rules', ['a', 'b']);
    expect([await job.send(at(1), at(11)), await job.finish()]).toEqual(rows);
  });
});
