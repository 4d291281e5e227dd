// Threads must never show in results. These tests keep them in one process, where they are cheap.

import * as fc from 'fast-check';
import * as m from 'millrace';
import { testJob } from 'millrace/testing';
import { describe, expect, test } from 'vitest';
import { byTs, ndjson, run, start, streamOf, windowJob } from './support/jobs.ts';
import { events, pipelineJob, pipelines } from './support/pipelines.ts';
import { batchSizes, holds, seededRandom } from './support/property.ts';
import { jitter, pretendThreads } from './support/threads.ts';

const jittery = (job, seed = 1, count = 2) =>
  pretendThreads(job, { count, delay: jitter(seededRandom(seed), 300) });
const jobOf = (build) => m.defineJob((env) => build(env.input('in'), env)?.output('out'));

async function outcome(job, data, options) {
  const { running, rows, dead, warnings } = await run(job, data, options);
  const { operators } = await running.status();
  // Where keys lie in memory depends on each run's seed.
  const counts = operators.map(({ stateBytes: _, ...rest }) => rest);
  // A stream is warned of as it flows, with the counts so far.
  const advice = new Set(warnings.map((one) => one.replace(/\d+ (late )?records?/, 'some')));
  return { rows, dead, advice, counts };
}

/** Gives the outcome, which is the same on two threads as on one. `data` makes it anew. */
async function sameOutcome(job, data, given = {}) {
  const options = { parallelism: 2, ...given };
  const alone = await outcome(job, data(), options);
  expect(await outcome(job, data(), { threads: jittery(job), ...options })).toStrictEqual(alone);
  return alone;
}

describe('any chain of operators gives', () => {
  const shapes = fc.record({
    batchSize: batchSizes,
    parallelism: fc.constantFrom(2, 3, 5),
    mode: fc.constantFrom('streaming', 'streaming', 'streaming', 'batch'),
  });
  const crews = fc.tuple(fc.nat(), fc.constantFrom(2, 3));

  test('the same rows in the same order, and the same status, as on one thread', () =>
    holds(
      fc.asyncProperty(pipelines, events, shapes, crews, async (steps, records, options, crew) => {
        const job = pipelineJob(steps);
        const data = records.toSpliced(7, 0, 'poison');
        const threads = jittery(job, ...crew);
        expect(await outcome(job, data, { ...options, threads })).toEqual(
          await outcome(job, data, options),
        );
      }),
    ));

  test('the same rows as if a failed send had never been made', () =>
    holds(
      fc.asyncProperty(pipelines, events, events, crews, async (steps, records, doomed, crew) => {
        const job = pipelineJob(steps);
        const options = { onError: 'fail', batchSize: 4, parallelism: 2 };
        const { running, rows } = await start(job, { ...options, threads: jittery(job, ...crew) });
        await running.send('in', records.slice(0, 20));
        const failing = running.send('in', [...doomed, 'poison', ...doomed]);
        await expect(failing).rejects.toMatchObject({ position: doomed.length + 1 });
        await running.send('in', records.slice(20));
        await running.finish();
        expect(rows).toEqual((await run(job, records, options)).rows);
      }),
      100,
    ));
});

describe('records cross between threads unchanged', () => {
  class Point {
    constructor(x) {
      this.x = x;
    }
  }
  const passing = jobOf((input, env) => {
    env.registerType(Point);
    return input.map((record) => record);
  });

  test.each([
    ['numbers', [1, -0, Number.NaN, 2 ** 60, 0.1, -Infinity]],
    ['primitives', ['a', '\ud800', 1n, null, undefined, true]],
    ['flat objects', [1, 'x', null, undefined, -0, 2n].map((a) => ({ a, b: 1.5 }))],
    ['objects of many shapes', [{ a: 1 }, { a: 1, b: 2 }, { a: 1 }, { b: 2, a: 1 }, {}, { a: 1 }]],
    ['a field named __proto__', [1, 2, 3, 4].map((n) => JSON.parse(`{"__proto__":${n}}`))],
    ['nested data', [[1], [2, [3]], new Date(5), new Map([[1, new Set()]]), {}, { a: [1] }]],
    ['registered classes', [1, 2, 3, 4].map((x) => new Point(x))],
  ])('%s', async (_, records) => {
    const { rows } = await sameOutcome(passing, () => records);
    expect(rows).toStrictEqual(records);
    expect(rows.map((row) => Object.keys(row ?? {}))).toEqual(
      records.map((row) => Object.keys(row ?? {})),
    );
  });

  test('even from JSON, once a function has changed them', async () => {
    const stamp = (record) => Object.assign(record, { at: record.ts + 1 }).at;
    const job = jobOf((input) =>
      input
        .assignTimestampsAndWatermarks(
          m.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(stamp),
        )
        .rebalance()
        .map(({ at }) => at),
    );
    const lines = ndjson([1, 2, 3, 4].map((ts) => ({ ts })));
    expect((await sameOutcome(job, () => lines, { format: 'ndjson' })).rows).toEqual([2, 3, 4, 5]);
  });

  test('or the job says what cannot', async () => {
    class Stranger {}
    const records = [{ at: new Stranger() }, { at: new Stranger() }];
    await expect(run(passing, records, { threads: jittery(passing) })).rejects.toThrow(
      'Cannot store a record of map for another thread or shard: value.at is an instance of Stranger. Call env.registerType(Stranger)',
    );
  });
});

describe('scanning is shared', () => {
  const random = seededRandom(3);
  const orders = Array.from({ length: 12_000 }, (_, index) => ({
    user: `${random() < 0.01 ? 'zoë\n' : 'user'} ${Math.floor(random() * 50)}`,
    ts: (index >> 4) - (random() < 0.01 ? 30 : 0),
    money: random() < 0.001 ? 'lots' : Math.floor(random() * 100),
    note: 'one\ntwo,"three"\n'.repeat(Math.floor(random() ** 4 * 9)),
  }));
  const quoted = (cell) => (/[\n"]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const csv = ['user,ts,money,note', ...orders.map((one) => Object.values(one).map(quoted))];
  const lines = ndjson(orders).replace('"ts":300,', '"ts":300,,');
  const files = {
    NDJSON: ['ndjson', lines],
    'NDJSON with CR LF': ['ndjson', lines.replaceAll('\n', '\r\n')],
    'CSV with quoted line breaks': ['csv', csv.join('\n')],
    'CSV in Windows-1252': ['csv', Buffer.from(csv.join('\n'), 'latin1')],
    'CSV in UTF-16': ['csv', Buffer.from(`\ufeff${csv.join('\n')}`, 'utf16le')],
    JSON: ['json', JSON.stringify(orders, null, 1)],
  };
  const jobs = [
    windowJob({ input: { types: { money: 'number' } } }),
    jobOf((input) =>
      input.keyBy('user').map(({ note, ...rest }) => ({ ...rest, size: note?.length })),
    ),
  ];

  test.each(Object.keys(files))('and %s gives the same rows and dead letters', async (name) => {
    const [format, text] = files[name];
    for (const job of jobs) {
      const { rows } = await sameOutcome(job, () => streamOf(text, [40_001, 17, 23_456]), {
        format,
      });
      expect(rows.length).toBeGreaterThan(1000);
    }
  });

  test.each([
    ['and is all that is, for a job in kernels', 0, undefined, false],
    ['with the subtasks of such a job, if it asks for some', 0, 2, true],
    ['with the subtasks of a job that has functions', 1, undefined, true],
  ])('%s', async (_, job, parallelism, areSubtasksShared) => {
    const calls = [];
    const threads = pretendThreads(jobs[job], { onMessage: (message) => calls.push(message[0]) });
    await run(jobs[job], streamOf(lines), { format: 'ndjson', parallelism, threads });
    expect([calls.includes('scan'), calls.includes('process')]).toEqual([true, areSubtasksShared]);
  });

  test.each([undefined, 'bytes'])(
    'from a stream of the type %s, whose source keeps what it may',
    async (type) => {
      const bytes = Buffer.from(lines);
      const chunks = [];
      const stream = new ReadableStream({
        type,
        pull(controller) {
          const at = chunks.length * 50_000;
          if (at >= bytes.length) return controller.close();
          chunks.push(new Uint8Array(bytes.subarray(at, at + 50_000)));
          controller.enqueue(chunks.at(-1));
        },
      });
      const options = { format: 'ndjson', threads: jittery(jobs[0]) };
      const { rows } = await run(jobs[0], stream, options);
      expect(rows).toEqual((await run(jobs[0], streamOf(lines), { format: 'ndjson' })).rows);
      expect(chunks.every(({ length }) => length > 0)).toBe(type === undefined);
    },
  );

  test('and closing does not wait for the chunks that were read ahead', async () => {
    const { running, operator } = await start(jobs[0], { threads: jittery(jobs[0]) });
    running.subscribe('out', () => running.close());
    const sending = running.send('in', streamOf(lines, [40_000]), { format: 'ndjson' });
    await expect(sending).rejects.toThrow('was closed');
    await running.close();
    expect((await operator('input')).recordsIn).toBeLessThanOrEqual(
      lines.slice(0, 80_000).split('\n').length,
    );
  });

  test('and a stream that is refused halfway is let go of, though it has fallen silent', async () => {
    let isCancelled = false;
    const stream = new ReadableStream({
      start: (controller) => controller.enqueue('{"user":1}\n'),
      cancel() {
        isCancelled = true;
      },
    });
    const { running } = await start(jobs[0], { onError: 'fail', threads: jittery(jobs[0]) });
    await expect(running.send('in', stream, { format: 'ndjson' })).rejects.toThrow('timestamp');
    await expect.poll(() => isCancelled).toBe(true);
  });
});

describe('in another thread', () => {
  const keys = ['a', 'b', 'c', 'd', 7, 8, true, [1, 'x'], [2, 'y'], { id: 1n }, new Date(3)];
  const records = keys.map((key) => ({ key }));

  class Counting extends m.KeyedProcessFunction {
    open() {
      const descriptor = new m.ValueStateDescriptor('count');
      descriptor.setQueryable('count');
      this.count = this.getRuntimeContext().getState(descriptor);
    }

    processElement(_, ctx) {
      this.count.update((this.count.value() ?? 0) + 1);
      ctx.timerService().registerProcessingTimeTimer(100);
    }

    onTimer(_, ctx, out) {
      out.collect([ctx.getCurrentKey(), this.count.value()]);
    }
  }
  const counting = jobOf((input) => input.keyBy('key').process(new Counting()));

  test('state can be queried, timers fire, and a savepoint goes to any other crew', async () => {
    let savepoint: Uint8Array | undefined;
    for (const [index, count] of [2, 1, 3, 2].entries()) {
      const running = await testJob(counting, { threads: jittery(counting, 1, count), savepoint });
      await running.send('in', records);
      for (const key of keys) expect(await running.query('count', key)).toBe(index + 1);
      expect((await running.status()).operators[2].stateKeys).toBe(keys.length);
      savepoint = await running.savepoint();
      await running.advanceClock(101);
      expect(new Set(running.take('out'))).toEqual(new Set(keys.map((key) => [key, index + 1])));
      await running.close();
    }
  });

  test("what a function throws is the error's cause, with its own fields", async () => {
    const job = jobOf((input) =>
      input.map((n) => {
        if (n % 2 === 1) throw Object.assign(new RangeError('odd'), { code: 'E_ODD' });
        return n;
      }),
    );
    await expect(
      run(job, [0, 1], { onError: 'fail', threads: jittery(job) }),
    ).rejects.toMatchObject({
      name: 'RecordError',
      record: 1,
      position: 2,
      cause: expect.objectContaining({ name: 'RangeError', message: 'odd', code: 'E_ODD' }),
    });
  });

  test('functions are opened, told of checkpoints and closed', async () => {
    const calls = [];
    class Noting extends m.RichMapFunction {
      #note(call) {
        if (this.getRuntimeContext().getIndexOfThisSubtask() === 1) calls.push(call);
      }
      open = () => this.#note('open');
      map = (record) => record;
      snapshotState = () => this.#note('snapshot');
      notifyCheckpointComplete = () => this.#note('notify');
      close = () => this.#note('close');
    }
    const job = jobOf((input) => input.map(new Noting()));
    await run(job, [1, 2], { threads: jittery(job), storage: m.memoryStorage() });
    expect([...new Set(calls)]).toEqual(['open', 'snapshot', 'notify', 'close']);
  });

  test('a window that refuses a record gives the whole of it to the dead letters', async () => {
    const job = jobOf((input) =>
      input
        .assignTimestampsAndWatermarks(byTs())
        .keyBy('key')
        .countWindow(1)
        .reduce((first) => first)
        .keyBy('key')
        .window(m.TumblingEventTimeWindows.of(10))
        .aggregate({ total: m.sum('money') }),
    );
    const data = keys.map((key) => ({ key, ts: 1, money: 2, note: 'kept' }));
    const { dead } = await sameOutcome(job, () => data);
    expect(dead.map(({ record }) => record)).toEqual(data);
  });
});

test('a slow sink holds the source back', async () => {
  let [given, written, mostAhead] = [0, 0, 0];
  const job = m.defineJob((env) => {
    function* numbers() {
      for (; given < 20_000; given++) yield given;
    }
    env
      .fromCollection({ [Symbol.iterator]: numbers })
      .map((n) => n)
      .addSink(async () => {
        mostAhead = Math.max(mostAhead, given - ++written);
        if (written % 10 === 0) await new Promise(setImmediate);
      });
  });
  await (await m.startJob(job, { batchSize: 100, threads: jittery(job) })).finish();
  expect(written).toBe(20_000);
  expect(mostAhead).toBeLessThan(1500);
});
