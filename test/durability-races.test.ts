// Calls that meet each other, a restart or a failing storage halfway.

import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, echoJob, environment, windowJob } from './support/jobs.ts';
import { glassStorage, keyedJob, launch, swapping } from './support/storage.ts';
import { gate, lull, openStream, watched } from './support/waiting.ts';

const { fixedDelayRestart } = m.RestartStrategies;
const quiet = { onWarning() {} };
const summing = (env) => env.input('in').keyBy(0).sum(1).output('out');

test.each([
  ['a mutable offset', (state, place) => state.update([place]), () => {}],
  ['an offset that it stores as it goes', () => {}, (state, place) => state.update([{ ...place }])],
])('a source with %s loses nothing', async (_, atSnapshot, atRecord) => {
  const job = m.defineJob((env) => {
    const own = {};
    const source = {
      initializeState(context) {
        own.state = context
          .getOperatorStateStore()
          .getListState(new m.ListStateDescriptor('place'));
        own.place = own.state.get()[0] ?? { next: 0 };
      },
      snapshotState: () => atSnapshot(own.state, own.place),
      async run(ctx) {
        while (own.place.next < 200_000) {
          const number = own.place.next++;
          atRecord(own.state, own.place);
          await ctx.collect(number);
        }
      },
    };
    env.addSource(source).output('out');
  });
  const options = { storage: m.memoryStorage(), outputRetention: 200_000 };
  const first = await m.startJob(job, options);
  await first.savepoint();
  await first.close();
  expect((await first.read('out')).rows.length).toBeLessThan(200_000);
  const second = await m.startJob(job, options);
  while ((await second.status()).state === 'running') await lull(1);
  expect((await second.read('out')).rows.length).toBe(200_000);
});

describe.each([() => ({}), () => ({ storage: m.memoryStorage() })])(
  'a savepoint (%#)',
  (options) => {
    async function totalIn(savepoint) {
      const running = await launch(summing, { savepoint });
      await running.send('in', [['k', 0]]);
      return running.take('out')[0][1];
    }

    test('has the sends made before it, and none made after', async () => {
      const running = await m.startJob(m.defineJob(summing), options());
      const send = (n) => running.send('in', new Blob([`["k",${n}]`]), { format: 'ndjson' });
      const calls = [
        send(1),
        running.send('in', [['k', 10]]),
        running.savepoint(),
        running.send('in', [['k', 100]]),
      ];
      const [, , savepoint] = await Promise.all(calls);
      const [last] = await Promise.all([running.savepoint(), running.close()]);
      expect([await totalIn(savepoint), await totalIn(last)]).toEqual([11, 111]);
    });

    test('does not wait for a stream that flows, and can be put in a Blob', async () => {
      const running = await m.startJob(m.defineJob(summing), options());
      const { stream, controller } = openStream();
      const sending = running.send('in', stream, { format: 'ndjson' });
      controller.enqueue('["k",5]\n');
      await new Promise((resolve) => running.subscribe('out', resolve));
      expect(await totalIn(await new Blob([await running.savepoint()]).bytes())).toBe(5);
      controller.close();
      await sending;
      await running.close();
    });
  },
);

test('finish() after close() fires nothing, and a send after finish() is refused', async () => {
  const storage = m.memoryStorage();
  const first = await launch(windowJob(), { storage });
  await first.send('in', [{ user: 'a', ts: 1 }]);
  const [closed, finished] = await Promise.allSettled([first.close(), first.finish()]);
  expect([closed.status, finished.reason.message, first.take('out')]).toEqual([
    'fulfilled',
    expect.stringContaining('is closed'),
    [],
  ]);
  const second = await launch(windowJob(), { storage });
  const [, sent] = await Promise.allSettled([
    second.finish(),
    second.send('in', [{ user: 'a', ts: 2 }]),
  ]);
  expect([sent.reason.message, second.take('out')]).toMatchObject([
    expect.stringContaining('has finished'),
    [{ n: 1 }],
  ]);
});

test('a stream that stalls does not keep an earlier send from being acknowledged', async () => {
  const job = (env) => env.input('a').union(env.input('b')).output('out');
  const running = await launch(job, { storage: m.memoryStorage(), commit: 'checkpoint' });
  const earlier = running.send('a', [1]);
  const stalled = watched(running.send('b', openStream().stream, { format: 'ndjson', id: 'x' }));
  await earlier;
  expect(stalled.state).toBe('pending');
});

describe('during a restart', () => {
  test.each(['RETAIN_ON_CANCELLATION', 'DELETE_ON_CANCELLATION'])(
    'cancel() stops the job, and heeds %s',
    async (cleanup) => {
      const [storage, reopening] = [glassStorage(), gate()];
      let opens = 0;
      const slow = {
        open: async () => (++opens > 1 ? reopening.pass().then(storage.open) : storage.open()),
      };
      const env = environment().setStateBackend(slow).setRestartStrategy(fixedDelayRestart(3, 0));
      env.getCheckpointConfig().enableExternalizedCheckpoints(cleanup);
      env.fromElements(1).addSink(() => JSON.parse('{'));
      const client = await env.executeAsync('job', quiet);
      await reopening.reached;
      const cancelling = client.cancel();
      reopening.open();
      await cancelling;
      expect([opens, storage.values.size > 0]).toEqual([2, cleanup.startsWith('RETAIN')]);
    },
  );

  test.each([
    [undefined, 'failed'],
    [m.memoryStorage(), 'closed'],
  ])(
    'close() rejects only if no storage keeps what the job had taken (%#)',
    async (storage, state) => {
      const running = await launch(
        (env) => {
          env.setRestartStrategy(fixedDelayRestart(1, '1h'));
          env.input('in').addSink((text) => JSON.parse(text));
        },
        { storage },
      );
      const sends = await Promise.allSettled([
        running.send('in', ['1']),
        running.send('in', ['{']),
      ]);
      const [closed] = await Promise.allSettled([running.close()]);
      expect(sends.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
      expect([closed.status, (await running.status()).state]).toEqual([
        storage ? 'fulfilled' : 'rejected',
        state,
      ]);
    },
  );
});

describe('storage that', () => {
  test.each(['log', 'checkpoint'])(
    'never answers fails the job, and frees its callers (%s)',
    async (commit) => {
      const storage = glassStorage();
      const impatient = keyedJob(swapping(), (env) =>
        env.getCheckpointConfig().setCheckpointTimeout(500),
      );
      const running = await launch(impatient, { storage, commit });
      storage.beforeCommit = () => new Promise(() => {});
      await expect(running.send('in', [['k', 1]])).rejects.toThrow('may or may not be stored');
      await running.close();
      expect((await running.status()).state).toBe('failed');
    },
  );

  test('fails under a flowing stream says that some of its records may stand', async () => {
    const storage = glassStorage();
    const running = await launch(echoJob(), { storage });
    storage.beforeCommit = () => Promise.reject(new Error('EIO'));
    await expect(
      running.send('in', new Blob(['1\n']).stream(), { format: 'ndjson' }),
    ).rejects.toThrow('after 1 record, which may stand');
  });

  test('is slow holds back a source, and not its rows', async () => {
    const [storage, disk] = [glassStorage(), gate()];
    const job = m.defineJob((env) => env.fromSequence(1, 3e6).output('out'));
    const running = await m.startJob(job, { storage });
    storage.beforeCommit = disk.pass;
    await disk.reached;
    await lull(300);
    expect((await running.status()).operators[0].recordsOut).toBeLessThan(500_000);
    disk.open();
    await running.close();
  });

  test('stores a commit but reports a failure has its rows published after the restart', async () => {
    const storage = glassStorage();
    const job = (env) => env.enableCheckpointing('1h').input('in').output('out');
    const running = await launch(job, { storage, outputRetention: 2 });
    storage.beforeCommit = (changes) => {
      storage.beforeCommit = () => {};
      for (const [name, value] of changes) storage.values.set(name, value);
      throw new Error('timed out');
    };
    await expect(running.send('in', [1, 2, 3], { id: 'x' })).rejects.toThrow('timed out');
    await running.send('in', [1, 2, 3], { id: 'x' });
    expect(running.take('out')).toEqual([2, 3]);
    expect(running.warnings.at(-1)).toContain('have missed 1 row');
  });

  test.each(['log', 'checkpoint'])(
    'cannot read rows back does not make a stored send reject (%s)',
    async (commit) => {
      const storage = glassStorage();
      const failing = async () => {
        const opened = await storage.open();
        return {
          ...opened,
          read: (names) =>
            names[0]?.startsWith('out') ? Promise.reject(new Error('EIO')) : opened.read(names),
        };
      };
      const running = await launch(summing, {
        storage: { open: failing },
        commit,
        memoryBudget: 1,
        batchSize: 1,
      });
      await running.send('in', [
        ['k', 1],
        ['k', 2],
      ]);
      await lull();
      expect((await running.status()).error).toContain('EIO');
      expect((await (await launch(summing, { storage: storage.copy() })).read('out')).rows).toEqual(
        [
          ['k', 1],
          ['k', 3],
        ],
      );
    },
  );
});

test('a two-phase sink is not closed in the middle of a hook', async () => {
  const [calls, preparing] = [[], gate()];
  const create = () =>
    new (class extends m.TwoPhaseCommitSinkFunction {
      beginTransaction = () => calls.push('begin');
      invoke() {}
      preCommit = () => preparing.pass().then(() => calls.push('prepared'));
      commit = () => calls.push('commit');
      abort = () => calls.push('abort');
    })();
  const env = environment().enableCheckpointing(1);
  env.addSource(() => new Promise(() => {})).addSink({ create });
  const client = await env.executeAsync();
  await preparing.reached;
  const cancelling = client.cancel();
  await lull();
  preparing.open();
  await cancelling;
  expect(calls).toEqual(['begin', 'prepared', 'begin', 'abort']);
});

describe('crash()', () => {
  test('waits out a recovery that fails', async () => {
    let opens = 0;
    const flaky = { open: () => ++opens === 2 && JSON.parse('{'), map: (record) => record };
    const running = await launch((env) =>
      env
        .enableCheckpointing('1s')
        .input('in')
        .map({ ...flaky })
        .output('out'),
    );
    await running.crash();
    expect([opens, (await running.status()).state]).toEqual([3, 'running']);
  });

  test('without storage loses no send that was acknowledged', async () => {
    const job = (env) =>
      m.AsyncDataStream.orderedWait(env.input('in'), async (one) => [one], 0)
        .keyBy(0)
        .sum(1)
        .output('out');
    for (let delay = 0; delay < 40; delay++) {
      const running = await launch(job);
      const crashing = running.crash();
      for (let turn = 0; turn < delay; turn++) await undefined;
      const [sent] = await Promise.allSettled([running.send('in', [['k', 1]]), crashing]);
      await running.send('in', [['k', 0]]);
      if (sent.status === 'fulfilled') expect(running.take('out').at(-1)).toEqual(['k', 1]);
      else expect(sent.reason.message).toContain('crashed');
    }
  });

  test('keeps what timers did without giving rows', async () => {
    const noting = new m.ValueStateDescriptor('at');
    const create = () => ({
      setRuntimeContext(context) {
        this.at = context.getState(noting);
      },
      processElement(_record, ctx, out) {
        out.collect(this.at.value());
        ctx.timerService().registerProcessingTimeTimer(7);
      },
      onTimer(_time, ctx) {
        this.at.update(ctx.timerService().currentProcessingTime());
      },
    });
    const running = await launch(keyedJob({ create }));
    await running.send('in', [['k']]);
    await running.advanceClock(500);
    await running.crash();
    await running.send('in', [['k']]);
    expect(running.take('out')).toEqual([null, 8]);
  });
});

test('time in which a job was closed is not silence', async () => {
  const job = (env) =>
    env
      .input('in')
      .assignTimestampsAndWatermarks(byTs().withWallClockAdvance('1s'))
      .keyBy('user')
      .window(m.TumblingEventTimeWindows.of('1m'))
      .aggregate({ n: m.count() })
      .output('out');
  const storage = m.memoryStorage();
  for (const startTime of [0, 600_000]) {
    const running = await launch(job, { storage, startTime });
    await running.send('in', [{ user: 'a', ts: 1 }]);
    await (startTime ? running.advanceClock('2m') : running.close());
    expect(running.take('out').map(({ n }) => n)).toEqual(startTime ? [2] : []);
  }
});

test('rows that point back at themselves can be logged', async () => {
  const order = { items: [] };
  for (let item = 0; item < 3000; item++) order.items.push({ order });
  const running = await launch(echoJob());
  await running.send('in', [order]);
  await running.crash();
  const [row] = (await running.read('out')).rows;
  expect([row.items[2999].order === row, running.warnings]).toEqual([true, []]);
});
