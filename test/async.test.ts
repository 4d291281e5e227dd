import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, environment, harness } from './support/jobs.ts';

const { orderedWait, unorderedWait } = m.AsyncDataStream;
const turn = () => new Promise(setImmediate);

/** A job whose calls the test completes by hand. `futures` has those that have begun. */
async function manual(
  wait,
  { capacity, timeout = 0, before = (input) => input, extra, ...options } = {},
) {
  const futures = [];
  const calling = { asyncInvoke: (_, future) => futures.push(future), ...extra };
  const job = await harness((input) => wait(before(input), calling, timeout, capacity), options);
  const complete = async (index, ...results) => {
    futures[index].complete(results);
    await turn();
    return job.running.take('out');
  };
  return { ...job, futures, complete, post: (...records) => job.running.send('in', records) };
}

describe('async I/O', () => {
  test('in order waits for the oldest call, and only the first completion counts', async () => {
    const job = await manual(orderedWait);
    const sent = job.post(1, 2, 3);
    expect([
      await job.complete(1, 'b'),
      await job.complete(1, 'again'),
      await job.complete(0, 'a', 'A'),
      await job.complete(2),
    ]).toEqual([[], [], ['a', 'A', 'b'], []]);
    await sent;
  });

  test('out of order gives results as they come, but never across a watermark', async () => {
    const job = await manual(unorderedWait, {
      before: (input) => input.assignTimestampsAndWatermarks(byTs()),
    });
    const sent = job.post({ ts: 5 }, { ts: 1 }, { ts: 2 });
    expect([
      await job.complete(2, 'c'),
      await job.complete(0, 'a'),
      await job.complete(1, 'b'),
    ]).toEqual([[], ['a', 'c'], ['b']]);
    await sent;
  });

  test.each([orderedWait, unorderedWait])(
    'keeps timestamps, so windows after it lose nothing',
    async (wait) => {
      const records = Array.from({ length: 500 }, (_, ts) => ({ ts }));
      const slow = async ({ ts }) => {
        for (let left = ts % 3; left > 0; left--) await turn();
        return [ts % 2];
      };
      const rows = await wait(
        environment().fromCollection(records).assignTimestampsAndWatermarks(byTs()),
        slow,
        '1m',
        7,
      )
        .keyBy((odd) => odd)
        .timeWindow(100)
        .aggregate({ n: m.count() })
        .executeAndCollect('slow', { parallelism: 2, batchSize: 64 });
      expect(rows.map(({ n }) => n)).toEqual(Array(10).fill(50));
    },
  );

  test('has no more than its capacity in flight, and slows the source down', async () => {
    let [read, mostAhead, inFlight, mostInFlight, done] = [0, 0, 0, 0, 0];
    function* numbers() {
      while (read < 300) {
        mostAhead = Math.max(mostAhead, ++read - done);
        yield read;
      }
    }
    const call = async (n) => {
      mostInFlight = Math.max(mostInFlight, ++inFlight);
      await turn();
      [inFlight, done] = [inFlight - 1, done + 1];
      return [n];
    };
    const rows = await unorderedWait(
      environment().fromCollection(numbers()),
      call,
      0,
      5,
    ).executeAndCollect('capped', { batchSize: 10 });
    expect([rows.length, mostInFlight, mostAhead <= 15]).toEqual([300, 5, true]);
  });

  test('a send waits for its own records, and not for later ones', async () => {
    const job = await manual(orderedWait);
    const resolved = [];
    for (const n of [1, 2]) job.post(n).then(() => resolved.push(n));
    await turn();
    expect([job.futures.length, resolved]).toEqual([2, []]);
    await job.complete(0, 'a');
    expect(resolved).toEqual([1]);
    const finished = job.running.finish();
    expect(await job.complete(1, 'b')).toEqual(['b']);
    await finished;
  });

  test('a timeout meets onError with its line, unless the function handles it', async () => {
    const plain = await manual(orderedWait, { timeout: '1s' });
    const handled = await manual(orderedWait, {
      timeout: '1s',
      extra: { timeout: (n, future) => future.complete([-n]) },
    });
    const sends = [plain.post(1, 2), handled.post(1, 2)];
    for (const job of [plain, handled]) await job.complete(0, 'quick');
    expect([await plain.advance(999), await plain.advance(1), await handled.advance('1s')]).toEqual(
      [[], [], [-2]],
    );
    expect(plain.running.take('$dead')).toMatchObject([
      { position: 2, record: 2, error: expect.stringContaining('more than 1s') },
    ]);
    await Promise.all(sends);
  });

  test("under 'fail', a rejection rolls the send back, and a late answer to it is ignored", async () => {
    const job = await manual(unorderedWait, { onError: 'fail' });
    const sent = job.post(1, 2, 3);
    await job.complete(0, 'withheld');
    job.futures[1].completeExceptionally(new RangeError('no'));
    await expect(sent).rejects.toThrow(
      'unorderedWait failed at input "in", record 2: The function threw RangeError: no',
    );
    const next = job.post(4);
    expect([await job.complete(2, 'stale'), await job.complete(3, 'd')]).toEqual([[], ['d']]);
    await next;
  });

  test.each([async (n) => n, async (_) => {}, (n) => n * 2])(
    'results that are not an array get the remedy',
    (call) =>
      expect(
        orderedWait(environment().fromElements(1), call, '1m').executeAndCollect(),
      ).rejects.toThrow('Results must be an array, such as [result]'),
  );
});

describe('sources', () => {
  class Endless extends m.RichSourceFunction {
    calls = [];
    async open() {
      await turn();
      this.calls.push('open');
    }
    async run(ctx) {
      this.calls.push('run');
      for (let n = 0; !this.calls.includes('cancel'); n++) await ctx.collect(n);
    }
    cancel() {
      this.calls.push('cancel');
    }
    close() {
      this.calls.push('close');
    }
  }

  test('an endless one is cancelled and closed by a limit, by its client, by finish and by close', async () => {
    const sources = [new Endless(), new Endless(), new Endless(), new Endless()];
    expect(await environment().addSource(sources[0]).executeAndCollect(3)).toEqual([0, 1, 2]);

    const env = environment();
    const heard = new Promise((resolve) => env.addSource(sources[1]).addSink(resolve));
    const client = await env.executeAsync();
    await heard;
    await client.cancel();

    for (const [index, method] of ['finish', 'close'].entries()) {
      const { running } = await harness((_, own) =>
        own.addSource(sources[index + 2]).filter((n) => n < 2),
      );
      await running[method]();
      expect(running.take('out')).toEqual([0, 1]);
    }
    for (const { calls } of sources) expect(calls).toEqual(['open', 'run', 'cancel', 'close']);
  });

  test('one that keeps time itself needs no strategy, and can say that it is idle', async () => {
    const contexts = [];
    const lending = (ctx) => new Promise(() => contexts.push(ctx));
    const job = await harness((_, env) =>
      env
        .addSource(lending)
        .union(env.addSource(lending))
        .timeWindowAll(10)
        .aggregate({ n: m.count() }),
    );
    await contexts[0].collectWithTimestamp('a', 3);
    await contexts[0].collect('no timestamp');
    contexts[0].emitWatermark(9);
    await expect.poll(() => job.running.take('$dead')).toMatchObject([{ record: 'no timestamp' }]);
    expect(job.running.take('out')).toEqual([]);
    contexts[1].markAsTemporarilyIdle();
    await expect.poll(() => job.running.take('out')).toEqual([{ start: 0, end: 10, n: 1 }]);
  });

  test('a parallel one runs in each subtask, each with its own watermark', async () => {
    class Partition extends m.RichParallelSourceFunction {
      async run(ctx) {
        const index = this.getRuntimeContext().getIndexOfThisSubtask();
        for (let turns = index * 3; turns > 0; turns--) await turn();
        for (let ts = 0; ts < 30; ts++) await ctx.collect({ ts });
      }
    }
    const rows = await environment()
      .setParallelism(3)
      .addSource({ create: () => new Partition() })
      .assignTimestampsAndWatermarks(byTs())
      .timeWindowAll(10)
      .aggregate({ n: m.count() })
      .executeAndCollect();
    expect(rows.map(({ n }) => n)).toEqual([30, 30, 30]);
  });

  test('sequences and parallel collections give each subtask a run', async () => {
    const bySubtask = async (from) => {
      const tagging = () =>
        new (class extends m.RichMapFunction {
          map = (value) => `${this.getRuntimeContext().getIndexOfThisSubtask()}${value}`;
        })();
      return (
        await from(environment().setParallelism(3)).map({ create: tagging }).executeAndCollect()
      )
        .sort()
        .join(' ');
    };
    expect(await bySubtask((env) => env.fromSequence(1, 7))).toBe('01 02 03 14 15 26 27');
    expect(await bySubtask((env) => env.generateSequence(5, 5))).toBe('05');
    expect(await bySubtask((env) => env.fromParallelCollection(new Set('abcd')))).toBe(
      '0a 0b 1c 2d',
    );
    expect(
      await bySubtask((env) =>
        env.fromParallelCollection({ split: (parts) => [[parts], [], ['z']] }),
      ),
    ).toBe('03 2z');
  });

  test('fromData takes records, or one collection of them', async () => {
    const given = (...data) =>
      environment()
        .fromData(...data)
        .executeAndCollect();
    expect([await given('ab'), await given([1, 2]), await given([1], [2])]).toEqual([
      ['ab'],
      [1, 2],
      [[1], [2]],
    ]);
  });

  test('an async iterable is read to its end, even after finish is called', async () => {
    async function* slowly() {
      for (const n of [1, 2, 3]) yield await new Promise((resolve) => setTimeout(resolve, 2, n));
    }
    expect(await (await harness((_, env) => env.fromCollection(slowly()))).finish()).toEqual([
      1, 2, 3,
    ]);
  });

  test('an iterator that is left early is let go of', async () => {
    const released = [];
    function* sync() {
      try {
        for (;;) yield 1;
      } finally {
        released.push('sync');
      }
    }
    async function* unsync() {
      try {
        for (;;) yield 1;
      } finally {
        released.push('async');
      }
    }
    for (const records of [sync(), unsync()])
      await environment().fromCollection(records).executeAndCollect(1);
    await expect.poll(() => released).toEqual(['sync', 'async']);
  });

  test('what a source gave before it threw is processed, and then the job fails', async () => {
    const seen = [];
    const env = environment();
    env
      .addSource(async (ctx) => JSON.parse(await ctx.collect(1)), 'feed')
      .addSink((n) => seen.push(n));
    await expect(env.execute()).rejects.toThrow('feed failed: The function threw SyntaxError');
    expect(seen).toEqual([1]);
  });

  test('one that never awaits may give a little, and is refused when it overfills', async () => {
    const hasty = (count) =>
      environment().addSource((ctx) => {
        for (let n = 0; n < count; n++) ctx.collect(n);
      });
    expect(await hasty(5000).executeAndCollect()).toHaveLength(5000);
    await expect(hasty(1e6).executeAndCollect()).rejects.toThrow('await ctx.collect(record)');
  });
});

describe('sinks', () => {
  test('get records one at a time, and a send waits for them', async () => {
    const calls = [];
    const sink = {
      async invoke({ ts }, context) {
        calls.push(`begin ${context.timestamp()} at ${context.currentWatermark()}`);
        await turn();
        calls.push(`end ${ts}`);
      },
      finish: () => turn().then(() => calls.push('finish')),
      close: () => calls.push('close'),
    };
    const { running } = await harness(
      (input) => void input.assignTimestampsAndWatermarks(byTs()).addSink(sink),
    );
    await running.send('in', [{ ts: 5 }, { ts: 6 }]);
    expect(calls.splice(0)).toEqual(['begin 5 at -Infinity', 'end 5', 'begin 6 at 4', 'end 6']);
    await running.finish();
    expect(calls).toEqual(['finish', 'close']);
  });

  test('get nothing of a send that is rolled back', async () => {
    const seen = [];
    const { running } = await harness(
      (input) => void input.map((n) => n.toFixed()).addSink((n) => seen.push(n)),
      { onError: 'fail', batchSize: 1 },
    );
    await expect(running.send('in', [1, null])).rejects.toThrow('record 2');
    await running.send('in', [2]);
    expect(seen).toEqual(['2']);
  });

  test.each([() => JSON.parse('{'), async () => JSON.parse('{')])(
    'fail the job when they throw',
    async (invoke) => {
      const { running } = await harness((input) => void input.addSink(invoke).name('store'));
      await expect(running.send('in', [1])).rejects.toThrow(
        'store failed: The function threw SyntaxError',
      );
      expect((await running.status()).state).toBe('failed');
    },
  );

  test('can have keyed state', async () => {
    const seen = [];
    class FirstOnly extends m.RichSinkFunction {
      async invoke(word) {
        const state = this.getRuntimeContext().getState(new m.ValueStateDescriptor('seen'));
        await turn();
        if (!state.value()) seen.push(word);
        state.update(true);
      }
    }
    const env = environment();
    env
      .fromCollection([...'abab'])
      .keyBy((word) => word)
      .addSink(new FirstOnly());
    await env.execute();
    expect(seen).toEqual(['a', 'b']);
  });
});
