// Flink's controls: checkpoints and their hooks, restarts, and two-phase commits.

import * as m from 'millrace';
import { describe, expect, test, vi } from 'vitest';
import { environment } from './support/jobs.ts';
import { glassStorage, keyedJob, launch, swapping } from './support/storage.ts';
import { gate, lull } from './support/waiting.ts';

const { fixedDelayRestart, failureRateRestart, exponentialDelayRestart, noRestart } =
  m.RestartStrategies;
const quiet = { onWarning() {} };

describe('a checkpoint', () => {
  function watching(events, configure) {
    return launch((env) => {
      configure(env);
      const hooks = {
        map: (record) => record,
        initializeState: (context) => events.push(`restored ${context.isRestored()}`),
        snapshotState: (context) =>
          events.push(
            `snapshot ${context.getCheckpointId()} at ${context.getCheckpointTimestamp()}`,
          ),
        notifyCheckpointComplete: async (id) => events.push(`complete ${id}`),
      };
      env.input('in').map(hooks).output('out');
    });
  }

  test('comes at each interval, and its hooks in order', async () => {
    const events = [];
    const running = await watching(events, (env) => env.enableCheckpointing(500));
    await running.advanceClock(1200);
    await running.crash();
    await running.finish();
    expect(events).toEqual([
      'restored false',
      ...['snapshot 1 at 500', 'complete 1', 'snapshot 2 at 1000', 'complete 2'],
      ...['restored true', 'snapshot 3 at 1200', 'complete 3'],
    ]);
    expect((await running.status()).checkpoint).toEqual({
      id: 3,
      time: 1200,
      bytes: expect.any(Number),
    });
  });

  test('keeps the least pause', async () => {
    const events = [];
    const running = await watching(events, (env) =>
      env.enableCheckpointing(100).getCheckpointConfig().setMinPauseBetweenCheckpoints(400),
    );
    await running.advanceClock(600);
    expect(events.filter((event) => event.startsWith('snapshot'))).toEqual([
      'snapshot 1 at 100',
      'snapshot 2 at 500',
    ]);
  });

  test('that takes too long fails the job', async () => {
    const hook = gate();
    const running = await launch((env) => {
      env
        .enableCheckpointing(100)
        .setRestartStrategy(noRestart())
        .getCheckpointConfig()
        .setCheckpointTimeout(1);
      env.input('in').addSink({ invoke() {}, snapshotState: hook.pass });
    });
    await expect(running.savepoint()).rejects.toThrow('A checkpoint took more than 1ms');
    hook.open();
  });

  test("holds back the rows of a job's own source, and waits for async calls", async () => {
    const call = gate();
    const running = await launch((env) => {
      env.enableCheckpointing('1s');
      const idle = env.addSource(async (ctx) => {
        for (const n of [1, 2]) await ctx.collect(n);
        await new Promise(() => {});
      });
      m.AsyncDataStream.orderedWait(
        idle,
        async (n) => (n === 1 ? [n] : call.pass().then(() => [n])),
        0,
      ).output('out');
    });
    await running.advanceClock('1s');
    expect(running.take('out')).toEqual([]);
    call.open();
    await running.advanceClock(0);
    await running.advanceClock(0);
    expect(running.take('out')).toEqual([1, 2]);
  });

  test.each([1000, 50_000])('writes what has changed, and not all of %i keys', async (keyCount) => {
    const running = await launch(keyedJob(swapping()), {
      storage: m.memoryStorage(),
      commit: 'checkpoint',
      outputRetention: 1,
    });
    await running.send(
      'in',
      Array.from({ length: keyCount }, (_, key) => [key, key]),
    );
    await running.send(
      'in',
      Array.from({ length: 10 }, (_, key) => [key * 97, 0]),
    );
    expect((await running.status()).checkpoint.bytes).toBeLessThan(2500);
  });

  test('writes large operator state only when it has changed', async () => {
    const rules = new m.MapStateDescriptor('rules');
    const running = await launch(
      (env) => {
        env
          .input('in')
          .connect(env.input('rules').broadcast(rules))
          .process({
            processElement: (key, ctx, out) => out.collect(ctx.getBroadcastState(rules).get(key)),
            processBroadcastElement: (key, ctx) =>
              ctx.getBroadcastState(rules).put(key, `rule ${key}`),
          })
          .output('out');
      },
      { storage: glassStorage(), commit: 'checkpoint' },
    );
    await running.send(
      'rules',
      Array.from({ length: 20_000 }, (_, key) => key),
    );
    await running.send('in', [1]);
    expect((await running.status()).checkpoint.bytes).toBeLessThan(2500);
    await running.crash();
    await running.send('in', [7]);
    expect(running.take('out')).toEqual(['rule 1', 'rule 7']);
  });

  test('has the settings that Flink has', () => {
    const config = environment().getCheckpointConfig();
    expect([config.isCheckpointingEnabled(), config.getCheckpointInterval()]).toEqual([false, -1]);
    config
      .setCheckpointInterval('2s')
      .setCheckpointingMode(m.CheckpointingMode.AT_LEAST_ONCE)
      .setMaxConcurrentCheckpoints(1);
    expect([config.getCheckpointInterval(), config.getCheckpointingMode()]).toEqual([
      2000,
      'AT_LEAST_ONCE',
    ]);
    expect(() => config.setMaxConcurrentCheckpoints(2)).toThrow('one at a time');
    expect(() => environment().setStateBackend('file:///state')).toThrow('directoryStorage(path)');
    expect(() => environment().setRestartStrategy(3)).toThrow('RestartStrategies');
  });
});

describe('a restart strategy', () => {
  test('that never gives up does not hang a test of a job that cannot open', async () => {
    const broken = {
      open() {
        throw new Error('broken');
      },
      map: (record) => record,
    };
    const starting = launch((env) =>
      env
        .enableCheckpointing('1s')
        .input('in')
        .map({ ...broken })
        .output('out'),
    );
    await expect(starting).rejects.toThrow('broken');
  });

  /** The times at which a source that always fails was started, and how the job ended. */
  async function attemptsUnder(configure, duration = '1h') {
    const times = [];
    const running = await launch((env) => {
      configure(env);
      env
        .input('in')
        .keyBy(0)
        .process({
          processElement: (_record, ctx) => ctx.timerService().registerProcessingTimeTimer(0),
          onTimer(_time, ctx) {
            times.push(ctx.timerService().currentProcessingTime());
            throw new Error('broken');
          },
        })
        .output('out');
    });
    await running.send('in', [['k']]);
    await running.advanceClock(duration).catch(() => {});
    return { times, ...(await running.status()), warnings: running.warnings };
  }
  const using = (strategy) => (env) => env.setRestartStrategy(strategy);

  test('is none without checkpointing', async () => {
    expect(await attemptsUnder(() => {})).toMatchObject({ times: [1], state: 'failed' });
  });

  test('of a fixed delay gives up after its attempts, with the cause', async () => {
    const outcome = await attemptsUnder(using(fixedDelayRestart(2, '3s')));
    expect(outcome).toMatchObject({ times: [1, 3001, 6001], state: 'failed', restarts: 2 });
    expect(outcome.error).toBe('process failed: The function threw Error: broken');
    expect(outcome.warnings[0]).toBe(
      'The job has failed, and restarts in 3s. process failed: The function threw Error: broken.',
    );
  });

  test('of a failure rate gives up only when failures come too close', async () => {
    expect(await attemptsUnder(using(failureRateRestart(2, '25s', '10s')))).toMatchObject({
      times: [1, 10_001, 20_001],
      state: 'failed',
    });
    expect(await attemptsUnder(using(failureRateRestart(2, '15s', '10s')), '1m')).toMatchObject({
      state: 'restarting',
      restarts: 5,
    });
  });

  test('of an exponential delay grows to its limit, and is the default with checkpointing', async () => {
    const { times } = await attemptsUnder(
      using(exponentialDelayRestart(100, 500, 2, '1h', 0)),
      2000,
    );
    expect(times).toEqual([1, 101, 301, 701, 1201, 1701]);
    const usual = await attemptsUnder((env) => env.enableCheckpointing('1s'), '10m');
    const delays = usual.times.slice(1).map((time, at) => time - usual.times[at]);
    expect([Math.round(delays[0] / 500), Math.round(delays.at(-1) / 20_000), usual.state]).toEqual([
      2,
      3,
      'restarting',
    ]);
  });

  test('starts its delay over after a quiet time', () => {
    const backoff = exponentialDelayRestart(100, 500, 2, 1000, 0).createBackoff();
    expect([0, 200, 500, 5000].map(backoff)).toEqual([100, 200, 400, 100]);
  });

  test('rejects the send that failed the job, keeps the others, and takes more', async () => {
    const running = await launch((env) => {
      env.setRestartStrategy(fixedDelayRestart(1, '1m'));
      const held = env.input('in').keyBy(0).process(swapping());
      held.output('out');
      held.addSink((before) => before === 'poison' && Promise.reject(new Error('choked')));
    });
    await running.send('in', [['k', 'first']]);
    await expect(
      running.send('in', [
        ['k', 'poison'],
        ['k', 'after'],
      ]),
    ).rejects.toThrow('choked');
    await running.send('in', [['k']]);
    expect([running.take('out'), running.now()]).toEqual([[null, 'first'], 60_000]);
  });

  test('covers open(), and close() ends its wait', async () => {
    let opens = 0;
    const job = m.defineJob((env) => {
      env.setRestartStrategy(fixedDelayRestart(5, '1h'));
      env
        .input('in')
        .addSink({ open: () => ++opens < 3 && JSON.parse('{'), invoke: () => JSON.parse('{') });
    });
    const running = await launch(job);
    await expect(running.send('in', [1])).rejects.toThrow('sink failed');
    await expect(running.close()).rejects.toThrow('sink failed');
    expect([opens, running.now()]).toEqual([3, 7_200_000]);
  });

  describe('in a script', () => {
    const failingOnce = (at) => {
      let hasFailed = false;
      return (n) => {
        if (n !== at || hasFailed) return n;
        hasFailed = true;
        throw new Error('hiccup');
      };
    };
    const restarting = () => environment().setRestartStrategy(fixedDelayRestart(1, 0));

    test('collects each record once', async () => {
      const numbers = restarting().fromSequence(1, 5).map(failingOnce(4));
      expect(await numbers.executeAndCollect('once', quiet)).toEqual([1, 2, 3, 4, 5]);
    });

    test('cannot reuse an instance, nor an iterator', async () => {
      const stateful = new (class extends m.RichMapFunction {
        map = failingOnce(1);
      })();
      await expect(
        restarting().fromElements(1).map(stateful).executeAndCollect('', quiet),
      ).rejects.toThrow(/cannot restart.*\{ create: .*It had failed: .*hiccup/);
      await expect(
        restarting()
          .fromCollection([1, 2].values())
          .map(failingOnce(2))
          .executeAndCollect('', quiet),
      ).rejects.toThrow('cannot be read again after a restart');
    });
  });
});

test.each([
  ['RETAIN_ON_CANCELLATION', true],
  ['DELETE_ON_CANCELLATION', false],
])('under %s, whether checkpoints outlast cancel() is %s', async (cleanup, isKept) => {
  const storage = glassStorage();
  const env = environment().enableCheckpointing('1h').setStateBackend(storage);
  env.getCheckpointConfig().enableExternalizedCheckpoints(m.ExternalizedCheckpointCleanup[cleanup]);
  env.addSource(() => new Promise(() => {})).print();
  const client = await env.executeAsync();
  await client.savepoint();
  await client.cancel();
  expect(storage.values.size > 0).toBe(isKept);
});

describe('a two-phase sink', () => {
  function recording(calls, failures = {}) {
    const note = async (call) => {
      calls.push(call);
      await lull(1);
      if (failures[call]-- > 0) throw new Error(`${call} failed`);
    };
    return new (class extends m.TwoPhaseCommitSinkFunction {
      async beginTransaction() {
        const id = calls.filter((call) => call.startsWith('begin')).length + 1;
        await note(`begin ${id}`);
        return id;
      }
      invoke = (id, value) => note(`write ${value} to ${id}`);
      preCommit = (id) => note(`prepare ${id}`);
      commit = (id) => note(`commit ${id}`);
      abort = (id) => note(`abort ${id}`);
      // A subclass need not call super.
      snapshotState() {}
      close() {}
    })();
  }
  const start = (calls, failures) =>
    launch((env) => {
      env.enableCheckpointing('1s');
      env.input('in').addSink(recording(calls, failures));
    });

  test('commits at each checkpoint and at the end', async () => {
    const calls = [];
    const running = await start(calls);
    await running.send('in', ['a']);
    await running.advanceClock('1s');
    await running.send('in', ['b']);
    await running.finish();
    expect(calls.join(', ')).toBe(
      'begin 1, write a to 1, prepare 1, begin 2, commit 1, write b to 2, prepare 2, commit 2',
    );
  });

  test('after a failed commit, commits again and aborts what was open', async () => {
    const calls = [];
    const running = await start(calls, { 'commit 1': 1 });
    await running.send('in', ['a']);
    await running.advanceClock('1s');
    await running.send('in', ['b']);
    expect(calls.slice(4).join(', ')).toBe(
      'commit 1, abort 2, commit 1, abort 2, begin 3, write b to 3',
    );
  });

  test('is written to again from the log, and commits on close', async () => {
    const calls = [];
    const running = await start(calls);
    await running.send('in', ['a']);
    await running.crash();
    await running.close();
    expect(calls.slice(2).join(', ')).toBe(
      'begin 2, write a to 2, prepare 2, begin 3, commit 2, abort 3',
    );
  });

  test('without checkpoints commits at the end, and warns if there may be none', async () => {
    const [calls, onWarning] = [[], vi.fn()];
    const running = await m.startJob(
      m.defineJob((env) => env.input('in').addSink(recording(calls))),
      { onWarning },
    );
    await running.send('in', ['a']);
    await running.finish();
    expect(calls.join(', ')).toBe('begin 1, write a to 1, prepare 1, commit 1');
    expect(onWarning.mock.calls).toEqual([
      [expect.stringContaining('Call env.enableCheckpointing()')],
    ]);
  });
});
