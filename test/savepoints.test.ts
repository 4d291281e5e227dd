// Stored state meets a job that has changed: its parallelism, its steps, or its state's shape.

import * as fc from 'fast-check';
import * as m from 'millrace';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { toTaggedJson } from '../src/base/tagged-json.ts';
import { byTs, windowJob } from './support/jobs.ts';
import { events, pipelineJob, pipelines } from './support/pipelines.ts';
import { holds } from './support/property.ts';
import { glassStorage, keeping, keyedJob, launch, swapping } from './support/storage.ts';

const order = (ts, user = 'a') => ({ user, ts, money: 1 });

async function savepointOf(job, records, options) {
  const running = await launch(job, options);
  await running.send('in', records);
  return running.savepoint();
}

async function rowsFrom(job, savepoint, records, options) {
  const running = await launch(job, { savepoint, ...options });
  await running.send('in', records);
  await running.finish();
  return running.take('out');
}

test('a job goes on from a savepoint at any parallelism, with or without storage', async () => {
  const hosts = fc.record({ parallelism: fc.constantFrom(1, 2, 7), isStored: fc.boolean() });
  const sorted = (rows) => rows.map(toTaggedJson).sort();
  await holds(
    fc.asyncProperty(
      pipelines,
      events,
      fc.nat(50),
      hosts,
      hosts,
      async (steps, all, cut, first, second) => {
        const job = pipelineJob(steps);
        const rows = [];
        const start = {};
        for (const [at, { parallelism, isStored }] of [first, second].entries()) {
          const storage = isStored ? m.memoryStorage() : undefined;
          const running = await m.startJob(job, {
            parallelism,
            storage,
            ...start,
            onWarning() {},
          });
          await running.send('in', at === 0 ? all.slice(0, cut) : all.slice(cut));
          if (at === 0) start.savepoint = await running.savepoint();
          await (at === 0 ? running.close() : running.finish());
          rows.push(...(await running.read('out')).rows);
        }
        expect(sorted(rows)).toEqual(sorted(await rowsFrom(job, undefined, all)));
      },
    ),
    100,
  );
});

describe('operator state', () => {
  /** What each subtask is given, when those before had these lists. */
  async function shared(method, lists, parallelism) {
    const found = [];
    const job = m.defineJob((env) => {
      const fn = new (class extends m.RichMapFunction {
        initializeState(context) {
          const subtask = this.getRuntimeContext().getIndexOfThisSubtask();
          const states = lists.map((_, name) =>
            context.getOperatorStateStore()[method](new m.ListStateDescriptor(`${name}`)),
          );
          if (context.isRestored())
            found[subtask] = states.map((state) => state.get().join('')).join(' ');
          else
            for (const [name, state] of states.entries()) state.update([...lists[name][subtask]]);
        }
        map = (record) => record;
      })();
      env.input('in').map(fn).output('out');
    });
    await launch(job, {
      parallelism,
      savepoint: await savepointOf(job, [], { parallelism: lists[0].length }),
    });
    return found;
  }

  test('in a list is cut into even runs, and left alone at the same parallelism', async () => {
    expect(await shared('getListState', [['abc', 'de']], 3)).toEqual(['ab', 'cd', 'e']);
    expect(await shared('getListState', [['abc', 'de']], 1)).toEqual(['abcde']);
    expect(await shared('getListState', [['abcd', '']], 2)).toEqual(['abcd', '']);
    expect(await shared('getListState', [['a'], ['b'], ['cd']], 3)).toEqual(['a  d', ' b ', '  c']);
  });

  test('in a union list goes to everyone, every time', async () => {
    expect(await shared('getUnionListState', [['ab', 'c']], 2)).toEqual(['abc', 'abc']);
    expect(await shared('getUnionListState', [['ab', 'c']], 3)).toEqual(['abc', 'abc', 'abc']);
  });

  test('that is broadcast is copied to new subtasks', async () => {
    const rules = new m.MapStateDescriptor('rules');
    const job = m.defineJob((env) => {
      const input = env.input('in');
      input
        .filter(Number.isInteger)
        .connect(input.filter(Array.isArray).broadcast(rules))
        .process({
          processElement: (_n, ctx, out) => out.collect(ctx.getBroadcastState(rules).get([1, 'x'])),
          processBroadcastElement: ([key, value], ctx) =>
            ctx.getBroadcastState(rules).put(key, value),
        })
        .output('out');
    });
    const savepoint = await savepointOf(job, [[[1, 'x'], 'rule']], { parallelism: 2 });
    expect(await rowsFrom(job, savepoint, [1, 2, 3, 4, 5], { parallelism: 5 })).toEqual(
      Array(5).fill('rule'),
    );
  });

  test("in a custom operator's raw bytes is inherited whole", async () => {
    class Counting extends m.AbstractStreamOperator {
      initializeState(context) {
        this.count = context
          .getRawOperatorStateInputs()
          .reduce((sum, [low, high]) => sum + low + 256 * high, 0);
      }
      snapshotState(context) {
        for (const byte of [this.count % 256, this.count >> 8])
          context.getRawOperatorStateOutput().write(Uint8Array.of(byte));
      }
      processElement(record) {
        this.output.collect(record.replace(++this.count));
      }
    }
    const job = m.defineJob((env) =>
      env.input('in').transform('count', new Counting()).output('out'),
    );
    expect(
      await rowsFrom(job, await savepointOf(job, Array(1000).fill(0), { parallelism: 3 }), [0]),
    ).toEqual([1001]);
  });
});

test('records that are held back go where their keys go', async () => {
  class Waiting extends m.RichCoMapFunction {
    open() {
      this.name = this.getRuntimeContext().getState(new m.ValueStateDescriptor('name'));
    }
    nextSelection = () => 'SECOND';
    map1 = ([, n]) => `${this.name.value()} ${n}`;
    map2 = ([, name]) => this.name.update(name);
  }
  const job = m.defineJob((env) => {
    const input = env.input('in');
    const [numbers, names] = ['number', 'string'].map((type) =>
      input.filter(([, value]) => typeof value === type),
    );
    numbers.connect(names).keyBy(0, 0).map(new Waiting()).filter(Boolean).output('out');
  });
  const savepoint = await savepointOf(
    job,
    [
      [['a'], 1],
      ['b', 2],
      [3, 3],
    ],
    { parallelism: 2 },
  );
  const rows = await rowsFrom(
    job,
    savepoint,
    [
      [['a'], 'A'],
      ['b', 'B'],
      [3, 'C'],
    ],
    { parallelism: 5 },
  );
  expect(rows.sort()).toEqual(['A 1', 'B 2', 'C 3']);
});

test('batch mode keeps its input, and is not taken for streaming', async () => {
  const job = (env) => env.input('in').keyBy(0).sum(1).output('out');
  const savepoint = await savepointOf(
    job,
    [
      ['a', 1],
      ['b', 2],
    ],
    { mode: 'batch' },
  );
  expect(await rowsFrom(job, savepoint, [['a', 3]], { mode: 'batch' })).toEqual([
    ['a', 4],
    ['b', 2],
  ]);
  await expect(launch(job, { savepoint })).rejects.toThrow('Run it in batch mode');
});

test('a parallel sequence that is rescaled halfway gives each number once', async () => {
  // On a clock that races, a source gives way after each batch, however fast the machine is.
  let now = Date.now();
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += 10));
  onTestFinished(() => clock.mockRestore());
  const [storage, seen] = [glassStorage(), []];
  let left = storage;
  for (const parallelism of [3, 2, 5]) {
    const job = m.defineJob((env) =>
      env
        .fromSequence(1, 300_000)
        .filter((n) => n % 1000 === 0)
        .output('out'),
    );
    const running = await m.startJob(job, { storage: left, parallelism });
    await (parallelism === 5 ? running.finish() : running.savepoint().then(() => running.close()));
    seen.push((await running.read('out')).rows);
    left = left.copy();
  }
  expect(seen[0].length).toBeLessThan(300);
  expect(seen[2].sort((a, b) => a - b)).toEqual(
    Array.from({ length: 300 }, (_, at) => 1000 * (at + 1)),
  );
});

describe('a job that has changed', () => {
  const spend = ({
    before = (stream) => stream,
    key = 'user',
    uid,
    aggregates = { n: m.count() },
  } = {}) =>
    m.defineJob((env) => {
      const windowed = before(env.input('in'))
        .assignTimestampsAndWatermarks(byTs())
        .keyBy(key)
        .window(m.TumblingEventTimeWindows.of(10))
        .aggregate(aggregates);
      (uid ? windowed.uid(uid) : windowed).output('out');
    });
  const counts = (rows) => rows.map(({ start, n }) => [start, n]);

  /** The error, once storage is seen to be untouched. */
  async function refusalOf(before, after, records = [order(1)]) {
    const storage = glassStorage();
    const running = await launch(before, { storage });
    await running.send('in', records);
    await running.close();
    const left = storage.copy();
    const error = await launch(after, { storage: left }).catch((thrown) => thrown);
    expect([error instanceof m.StoredStateError, left.commits]).toEqual([true, []]);
    return error.message;
  }

  test('keeps its state without uids, if it has only gained a filter or a map', async () => {
    const savepoint = await savepointOf(spend(), [order(1), order(12)]);
    const changed = spend({ before: (stream) => stream.filter(Boolean).map((record) => record) });
    expect(counts(await rowsFrom(changed, savepoint, [order(2), order(13)]))).toEqual([[10, 2]]);
  });

  test('is matched by uid whatever feeds it, and time does not go back', async () => {
    const savepoint = await savepointOf(spend({ uid: 'spend' }), [order(1), order(12)]);
    const changed = spend({
      uid: 'spend',
      before: (stream) => stream.process((record, _ctx, out) => out.collect(record)),
    });
    expect(counts(await rowsFrom(changed, savepoint, [order(2), order(3), order(13)]))).toEqual([
      [10, 2],
    ]);
  });

  test('is refused if state would be lost, and both remedies work', async () => {
    const message = await refusalOf(spend(), spend({ key: (record) => record.user }));
    expect(message).toMatch(
      /window\(out\) has keyed state stored, but the job has no step with its uid.*allowNonRestoredState/,
    );
    const [, uid] = /give it uid\("(.*?)"\)/.exec(message);
    const savepoint = await savepointOf(spend(), [order(1)]);
    const key = (record) => record.user;
    expect(counts(await rowsFrom(spend({ key, uid }), savepoint, [order(2)]))).toEqual([[0, 2]]);
    expect(
      counts(
        await rowsFrom(spend({ key }), savepoint, [order(2)], { allowNonRestoredState: true }),
      ),
    ).toEqual([[0, 1]]);
  });

  test.each([
    [{ window: m.TumblingEventTimeWindows.of(20) }, 'windows of 20 ms'],
    [{ window: m.EventTimeSessionWindows.withGap(5) }, 'sessions'],
    [{ aggregates: { top: m.max('money') } }, 'min and max(money)'],
    [{ aggregates: { half: m.quantile('money', 0.5) } }, 'quantile(money)'],
  ])('is refused if a step would misread its state: %#', async (change, words) => {
    const message = await refusalOf(windowJob(), windowJob(change));
    expect(message).toMatch(/window\(out\) has stored \[windows of 10 ms.*Change it back/);
    expect(message).toContain(words);
  });

  test('may gain an aggregate that needs nothing more', async () => {
    const changed = windowJob({ aggregates: { mean: m.avg('money') } });
    expect(await rowsFrom(changed, await savepointOf(windowJob(), [order(1)]), [])).toMatchObject([
      { mean: 1 },
    ]);
  });

  const at = (options) => keyedJob(swapping(new m.ValueStateDescriptor('held', options)));
  const listJob = keyedJob(keeping('getListState', new m.ListStateDescriptor('held'), () => {}));

  test.each([
    [at(), listJob, 'it was stored as value state, and is now list state'],
    [at(), at({ version: 1 }), 'Give its descriptor the option migrate'],
    [at({ version: 2 }), at({ version: 1, migrate: Number }), 'Run the newer job'],
    [at(), at({ version: 1, migrate: () => JSON.parse('{') }), 'its migrate() threw'],
    [at(), at({ version: 1, migrate() {} }), 'its migrate() must return'],
  ])("is refused if a state's descriptor does not fit: %#", async (before, after, words) => {
    const message = await refusalOf(before, after, [['k', 1]]);
    expect(message).toContain('Cannot restore the state "held" of process: ');
    expect(message).toContain(words);
  });

  test.each([undefined, 1])(
    'migrates each value once, under a budget of %s',
    async (memoryBudget) => {
      const storage = m.memoryStorage();
      const migrate = (value, from) => `${value} from ${from}`;
      const rows = [];
      for (const [version, records] of [
        [
          0,
          [
            ['a', 'A'],
            ['b', 'B'],
          ],
        ],
        [1, [['a']]],
        [1, [['a']]],
        [3, [['a']]],
      ]) {
        const running = await launch(at({ version, migrate }), { storage, memoryBudget });
        await running.send('in', records);
        rows.push(running.take('out'));
        await running.close();
      }
      expect(rows.slice(1).flat()).toEqual(['A from 0', 'A from 0', 'A from 0 from 1']);
    },
  );

  test('needs migrate no more once a checkpoint has the new values', async () => {
    const storage = m.memoryStorage();
    let running = null;
    for (const options of [undefined, { version: 1, migrate: (n) => n + 1 }, { version: 1 }]) {
      await running?.close();
      running = await launch(at(options), { storage });
      await running.send('in', [options ? ['other'] : ['k', 1]]);
    }
    await running.send('in', [['k']]);
    expect(running.take('out').at(-1)).toBe(2);
  });

  test.each([
    ['getListState', m.ListStateDescriptor, (state, n) => (n ? state.add(n) : state.get()), [20]],
    [
      'getMapState',
      m.MapStateDescriptor,
      (state, n) => (n ? state.put([n], n) : state.entries()),
      [
        [[1], null],
        [[2], 20],
      ],
    ],
  ])(
    'migrates item by item, and may gain a time to live: %s',
    async (getter, Descriptor, use, expected) => {
      const savepoint = await savepointOf(keyedJob(keeping(getter, new Descriptor('s'), use)), [
        ['k', 1],
        ['k', 2],
      ]);
      const descriptor = new Descriptor('s', {
        version: 1,
        migrate: (n) => (n === 1 ? null : n * 10),
      });
      descriptor.enableTimeToLive(m.StateTtlConfig.newBuilder('1m').build());
      const running = await launch(keyedJob(keeping(getter, descriptor, use)), { savepoint });
      await running.send('in', [['k']]);
      await running.advanceClock('1m');
      await running.send('in', [['k']]);
      expect(running.take('out')).toEqual([expected, []]);
    },
  );

  test('keeps state that it does not ask for, and migrates at first use, even in a send that fails', async () => {
    const savepoint = await savepointOf(at(), [['k', { n: 1 }]]);
    const unasked = await savepointOf(
      keyedJob(() => {}),
      [['k']],
      { savepoint },
    );
    const descriptor = new m.ValueStateDescriptor('held', {
      version: 1,
      migrate: (old) => Object.assign(old, { n: old.n + 1 }),
    });
    const lazy = new (class extends m.KeyedProcessFunction {
      processElement([, fails], _ctx, out) {
        out.collect(this.getRuntimeContext().getState(descriptor).value());
        if (fails) throw new Error('no');
      }
    })();
    const running = await launch(keyedJob(lazy), { savepoint: unasked, onError: 'fail' });
    await expect(running.send('in', [['k', true]])).rejects.toThrow('no');
    await running.send('in', [['k']]);
    expect(running.take('out')).toEqual([{ n: 2 }]);
  });

  test("migrates a window's own state", async () => {
    const job = (options, next) => (env) =>
      env
        .input('in')
        .keyBy(0)
        .window(m.GlobalWindows.create())
        .trigger(m.CountTrigger.of(1))
        .process((_key, context, _records, out) => {
          const state = context.windowState().getState(new m.ValueStateDescriptor('seen', options));
          state.update(next(state.value()));
          out.collect(state.value());
        })
        .output('out');
    const savepoint = await savepointOf(
      job(undefined, (n) => n + 1),
      [['k'], ['k']],
    );
    const changed = job({ version: 1, migrate: (n) => 'x'.repeat(n) }, (text) => `${text}y`);
    expect(await rowsFrom(changed, savepoint, [['k'], ['k']])).toEqual(['xxy', 'xxyy']);
  });
});

test('storage that began from a savepoint goes on, and storage with other state is not replaced', async () => {
  const job = keyedJob(swapping());
  const [savepoint, other] = [
    await savepointOf(job, [['k', 1]]),
    await savepointOf(job, [['k', 9]]),
  ];
  const storage = glassStorage();
  await (await launch(job, { savepoint, storage })).send('in', [['k', 2]]);
  expect(await rowsFrom(job, savepoint, [['k']], { storage: storage.copy() })).toEqual([2]);
  await expect(launch(job, { savepoint: other, storage: storage.copy() })).rejects.toThrow(
    'Give empty storage',
  );
});

test('a job that has finished has no savepoint to give, and one that cannot be stored goes on', async () => {
  const running = await m.startJob(keyedJob(swapping()));
  await running.send('in', [['k', () => {}]]);
  await expect(running.savepoint()).rejects.toThrow('is a function');
  await running.finish();
  await expect(running.savepoint()).rejects.toThrow('Take a savepoint before that');
});
