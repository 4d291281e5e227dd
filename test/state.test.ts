import * as fc from 'fast-check';
import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, harness } from './support/jobs.ts';
import { holds, seededRandom } from './support/property.ts';

/** Each record is a function of one keyed state. What that gives is the row. */
function probing(getter, descriptor, options) {
  class Probe extends m.RichMapFunction {
    open() {
      this.state = this.getRuntimeContext()[getter](descriptor);
    }
    map(probe) {
      return probe(this.state) ?? null;
    }
  }
  return harness((input) => input.keyBy(({ key = 'a' }) => key).map(new Probe()), options);
}
const ttl = (configure = (builder) => builder) =>
  configure(m.StateTtlConfig.newBuilder('10s')).build();
const mean = {
  createAccumulator: () => [0, 0],
  add: (n, [sum, count]) => [sum + n, count + 1],
  getResult: ([sum, count]) => sum / count,
};

describe('keyed state', () => {
  test('a value is null until set, keeps falsy values, and is cleared by null', async () => {
    const job = await probing('getState', new m.ValueStateDescriptor('v'));
    const after = (value) => (state) => [state.update(value), state.value()][1];
    expect(await job.send((state) => state.value(), ...[0, false, '', null].map(after))).toEqual([
      null,
      0,
      false,
      '',
      null,
    ]);
    expect((await job.operator('map')).stateKeys).toBe(0);
  });

  test('a list gives a copy, and refuses null without changing', async () => {
    const job = await probing('getListState', new m.ListStateDescriptor('l'));
    await job.send(
      (list) => list.add(1),
      (list) => list.addAll(new Set([2, 3])),
      (list) => list.get().pop(),
      (list) => list.addAll([4, null]),
    );
    expect(
      await job.send(
        (list) => list.get(),
        (list) => list.update([]),
        (list) => list.get(),
      ),
    ).toEqual([[1, 2, 3], null, []]);
    expect(job.running.take('$dead')[0].error).toContain('The list state "l" cannot hold null');
  });

  test('a map compares keys by value, holds null, and may be changed while it is read', async () => {
    const job = await probing('getMapState', new m.MapStateDescriptor('m'));
    await job.send((map) =>
      map.putAll([
        [[1, 'x'], 'tuple'],
        [1, null],
        ['1', 'text'],
        ['\0[1,"x"]', 'lookalike'],
      ]),
    );
    const drain = (map) => {
      for (const [key] of map) map.remove(key);
      return map.isEmpty();
    };
    expect(
      await job.send(
        (map) => [map.get([1, 'x']), map.contains(1), map.contains(2), map.keys().length],
        drain,
      ),
    ).toEqual([['tuple', true, false, 4], true]);
    expect((await job.operator('map')).stateKeys).toBe(0);
  });

  test('reducing and aggregating state are null until something is added', async () => {
    const adding = (n) => (state) => [state.add(n), state.get()][1];
    const probes = [(state) => state.get(), adding(1), adding(4), adding(null)];
    const reducing = await probing(
      'getReducingState',
      new m.ReducingStateDescriptor('r', (a, b) => a + b),
    );
    const aggregating = await probing(
      'getAggregatingState',
      new m.AggregatingStateDescriptor('a', mean),
    );
    expect([await reducing.send(...probes), await aggregating.send(...probes)]).toEqual([
      [null, 1, 5, null],
      [null, 1, 2.5, null],
    ]);
  });
});

describe('a time to live', () => {
  const value = (config) =>
    probing('getState', new m.ValueStateDescriptor('v').enableTimeToLive(config));
  async function readsAfter(job, ...waits) {
    await job.send((state) => state.update('x'));
    const reads = [];
    for (const wait of waits)
      reads.push(...(await job.advance(wait)), ...(await job.send((state) => state.value())));
    return reads;
  }

  test('ends when it is over, unless reads renew it', async () => {
    expect(await readsAfter(await value(ttl()), 9999, 1)).toEqual(['x', null]);
    expect(
      await readsAfter(
        await value(ttl((builder) => builder.updateTtlOnReadAndWrite())),
        9999,
        9999,
        10_000,
      ),
    ).toEqual(['x', 'x', null]);
  });

  test('can give an expired value once', async () => {
    expect(
      await readsAfter(
        await value(ttl((builder) => builder.returnExpiredIfNotCleanedUp())),
        '1h',
        0,
      ),
    ).toEqual(['x', null]);
  });

  test.each([
    [
      'getListState',
      new m.ListStateDescriptor('l'),
      (n) => (list) => list.add(n),
      (list) => list.get(),
    ],
    [
      'getMapState',
      new m.MapStateDescriptor('m'),
      (n) => (map) => map.put(n, n),
      (map) => map.values(),
    ],
  ])('goes item by item (%s)', async (getter, descriptor, add, read) => {
    const job = await probing(getter, descriptor.enableTimeToLive(ttl()));
    for (const n of [1, 2]) {
      await job.send(add(n));
      await job.advance('6s');
    }
    expect(await job.send(read)).toEqual([[2]]);
  });

  test('leaves a map empty once its last entry is over', async () => {
    const job = await probing('getMapState', new m.MapStateDescriptor('m').enableTimeToLive(ttl()));
    const answers = [];
    for (const probe of [(map) => map.put(1, 1), (map) => map.put(2, null), () => {}]) {
      await job.send(probe);
      await job.advance('6s');
      answers.push(...(await job.send((map) => map.isEmpty())));
    }
    expect(answers).toEqual([false, false, true]);
  });

  test.each([
    ['by default', undefined],
    ['with cleanupFullSnapshot', (builder) => builder.cleanupFullSnapshot()],
    ['with cleanupIncrementally', (builder) => builder.cleanupIncrementally(10, true)],
  ])('frees the state of keys that never come back, %s', async (_, configure) => {
    const job = await value(ttl(configure));
    await job.send(...[1, 2, 3].map((key) => Object.assign((state) => state.update(key), { key })));
    expect((await job.operator('map')).stateKeys).toBe(3);
    await job.advance('20s');
    expect((await job.operator('map')).stateKeys).toBe(0);
  });
});

describe('timers', () => {
  const obeying = (options) =>
    harness(
      (input) =>
        input
          .assignTimestampsAndWatermarks(byTs())
          .keyBy('key')
          .process({
            processElement({ time, deletes }, ctx) {
              ctx.timerService()[deletes ? 'deleteEventTimeTimer' : 'registerEventTimeTimer'](time);
            },
            onTimer: (time, ctx, out) => out.collect([ctx.getCurrentKey(), time]),
          }),
      options,
    );

  /** A Map keeps the order of setting, which settles ties. */
  function plainTimers(commands) {
    const [timers, fired] = [new Map(), []];
    let watermark = -Infinity;
    for (const { key, time, deletes, ts } of [...commands, { ts: Infinity, deletes: true }]) {
      const id = JSON.stringify([key, time]);
      if (deletes) timers.delete(id);
      else timers.set(id, [key, time]);
      if (ts - 1 <= watermark) continue;
      watermark = ts - 1;
      for (const [due, timer] of [...timers]
        .filter(([, [, at]]) => at <= watermark)
        .sort(([, a], [, b]) => a[1] - b[1])) {
        fired.push(timer);
        timers.delete(due);
      }
    }
    return fired;
  }

  async function check(commands, options) {
    const job = await obeying(options);
    await job.running.send('in', commands);
    const rows = await job.finish();
    expect(rows).toEqual(plainTimers(commands));
    expect((await job.operator('process')).stateKeys).toBe(0);
    return rows;
  }

  test('fire as a plain model says, for keys of every kind', () =>
    holds(
      fc.asyncProperty(
        fc.array(
          fc.record({
            key: fc.constantFrom('a', 7, 1.5, false, '', [1, 'x']),
            time: fc.integer({ min: -5, max: 20 }),
            deletes: fc.boolean(),
            ts: fc.nat(12),
          }),
          { size: 'medium' },
        ),
        (commands) => check(commands).then(() => {}),
      ),
    ));

  test.each([
    [
      'ever-new keys',
      (index, random) => `the key numbered ${Math.floor(index / 2 + random() * 4)}`,
    ],
    ['one key', () => 'hot'],
  ])('by the ten thousand, many deleted, with %s', async (_, keyAt) => {
    const random = seededRandom(3);
    const commands = Array.from({ length: 60_000 }, (__, index) => ({
      key: keyAt(index, random),
      time: index - (index % 50) + Math.floor(random() * 4) * 2000,
      deletes: random() < 0.5,
      ts: index - (index % 3000),
    }));
    expect((await check(commands, { batchSize: 500 })).length).toBeGreaterThan(500);
  });
});

test('state survives sweeps of the key table, whose memory follows the live keys', async () => {
  class Visits extends m.RichFlatMapFunction {
    open() {
      this.first = this.getRuntimeContext().getState(new m.ValueStateDescriptor('first'));
    }
    flatMap([key, isLeaving], out) {
      if (isLeaving && this.first.value() !== key) out.collect(key);
      this.first.update(isLeaving ? null : key);
    }
  }
  const job = await harness((input) => input.keyBy(0).flatMap(new Visits()));
  const sizes = [];
  for (let round = 0; round < 40; round++) {
    const visits = (base, isLeaving) =>
      Array.from({ length: 5000 }, (_, index) => [base * 5000 + index, isLeaving]);
    await job.running.send('in', [
      ...visits(round, false),
      ...(round > 0 ? visits(round - 1, true) : []),
    ]);
    sizes.push((await job.operator('flatMap')).stateBytes);
  }
  expect([job.running.take('out'), (await job.operator('flatMap')).stateKeys]).toEqual([[], 5000]);
  expect(Math.max(...sizes.slice(20))).toBeLessThan(1.5 * Math.max(...sizes.slice(0, 20)));
});

describe('queryable state', () => {
  test('is the latest record, or what a descriptor makes of them, and a copy', async () => {
    const { running, send } = await harness(
      (input) => {
        input.keyBy(({ a, b }) => ({ a, b })).asQueryableState('latest');
        input
          .map(({ a }) => a)
          .keyBy(() => 'all')
          .asQueryableState('mean', new m.AggregatingStateDescriptor('mean', mean));
        return input;
      },
      { parallelism: 4 },
    );
    await send({ a: 1, b: 'x', n: 1 }, { a: 1, b: 'x', n: 2 }, { a: 4, b: 'x', n: 3 });
    (await running.query('latest', { b: 'x', a: 1 })).n = 99;
    await running.finish();
    expect([
      await running.query('latest', { b: 'x', a: 1 }),
      await running.query('mean', 'all'),
    ]).toEqual([{ a: 1, b: 'x', n: 2 }, 2]);
    await expect(running.query('latest', null)).rejects.toThrow('cannot be null');
  });
});

describe('operator state', () => {
  class Batching {
    initializeState(context) {
      this.restored = context.isRestored();
      this.held = context.getOperatorStateStore().getListState(new m.ListStateDescriptor('held'));
      this.all = context
        .getOperatorStateStore()
        .getUnionListState(new m.ListStateDescriptor('all'));
    }
    snapshotState() {}
    flatMap(n, out) {
      this.held.add(n.valueOf());
      this.all.add(n);
      if (this.held.get().length < 2) return;
      out.collect([this.restored, this.held.get(), this.all.get().length]);
      this.held.clear();
    }
  }

  test('belongs to a subtask, and a failed send leaves no trace in it', async () => {
    const job = await harness((input) => input.flatMap(new Batching()), {
      parallelism: 2,
      onError: 'fail',
    });
    await job.send(1);
    await expect(job.send(8, 9, null)).rejects.toThrow('record 3');
    expect(await job.send(2, 3, 4)).toEqual([
      [false, [1, 3], 2],
      [false, [2, 4], 2],
    ]);
  });
});

describe('broadcast state', () => {
  const RULES = new m.MapStateDescriptor('rules');
  const SEEN = new m.ValueStateDescriptor('seen');
  class Matching extends m.KeyedBroadcastProcessFunction {
    processElement(word, ctx, out) {
      this.getRuntimeContext().getState(SEEN).update(true);
      if (word === 'vandal') ctx.getBroadcastState(RULES).clear();
      if (ctx.getBroadcastState(RULES).contains(word))
        out.collect(`${ctx.getCurrentKey()} matches`);
    }
    processBroadcastElement(rule, ctx, out) {
      ctx.getBroadcastState(RULES).put(rule, true);
      ctx.applyToKeyedState(
        SEEN,
        (key, seen) => key === rule && out.collect(`${key} was seen: ${seen.value()}`),
      );
    }
  }
  const matching = (options) =>
    harness(
      (input, env) =>
        input
          .keyBy((word) => word)
          .connect(env.input('rules').broadcast(RULES))
          .process(new Matching()),
      options,
    );

  test('reaches every subtask, which can visit its keys', async () => {
    const job = await matching({ parallelism: 5 });
    const words = [...'abcdefgh'];
    expect(await job.send('a', 'b')).toEqual([]);
    expect(await job.sendTo('rules', ...words)).toEqual(['a was seen: true', 'b was seen: true']);
    expect(await job.send(...words, 'z')).toEqual(words.map((word) => `${word} matches`));
  });

  test('is read-only on the other side', async () => {
    await expect((await matching()).send('vandal')).rejects.toThrow(
      'outside processBroadcastElement()',
    );
  });

  test('comes first in batch mode, keyed or not', async () => {
    const plain = await harness(
      (input, env) =>
        input.connect(env.input('rules').broadcast(RULES)).process({
          processElement: (word, ctx, out) =>
            ctx.getBroadcastState(RULES).contains(word) && out.collect(`${word} matches`),
          processBroadcastElement: (rule, ctx) => ctx.getBroadcastState(RULES).put(rule, true),
        }),
      { mode: 'batch' },
    );
    for (const job of [plain, await matching({ mode: 'batch' })]) {
      await job.send('a', 'b');
      await job.sendTo('rules', 'b');
      expect(await job.finish()).toEqual(['b matches']);
    }
  });
});
