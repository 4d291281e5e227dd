import * as fc from 'fast-check';
import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, run, start } from './support/jobs.ts';
import { assigners, events, pipelineJob, pipelines } from './support/pipelines.ts';
import { batchSizes, holds, seededRandom } from './support/property.ts';
import { byEndThenKey } from './support/reference.ts';

const asMultiset = (rows) => rows.map((row) => JSON.stringify(row)).sort();

describe('kernel windows equal the general operator', () => {
  const aggregates = {
    n: m.count(),
    total: m.sum('x'),
    least: m.min('x'),
    most: m.max('x'),
    mean: m.avg('x'),
  };
  const numbers = fc.oneof(
    { weight: 9, arbitrary: fc.integer({ min: -99, max: 99 }).map((n) => n / 4) },
    fc.constantFrom(null, undefined, -0, Number.NaN, Infinity, 'bad'),
  );

  /** Naming the default trigger changes nothing, except that it takes the general operator. */
  async function bothWays(records, assigner, { bound = 3, isAll = false, ...options } = {}) {
    const results = [];
    for (const isGeneral of [false, true]) {
      const job = m.defineJob((env) => {
        const stream = env.input('in').assignTimestampsAndWatermarks(byTs(bound));
        const windowed = isAll ? stream.windowAll(assigner) : stream.keyBy('key').window(assigner);
        (isGeneral ? windowed.trigger(m.EventTimeTrigger.create()) : windowed)
          .aggregate(aggregates)
          .name('subject')
          .process((row, ctx, out) =>
            out.collect({
              ...row,
              at: ctx.timestamp(),
              after: ctx.timerService().currentWatermark(),
            }),
          )
          .output('out');
      });
      const { rows, dead, operator } = await run(job, records, options);
      const { kernel, late, stateKeys } = await operator('subject');
      expect([kernel, stateKeys]).toEqual([!isGeneral, 0]);
      const ends = rows.map(({ end }) => end);
      expect(ends).toEqual(ends.toSorted((a, b) => a - b));
      results.push({ rows: byEndThenKey(rows), dead, late });
    }
    expect(results[0]).toEqual(results[1]);
    return results[0];
  }

  test('in rows, their timing, late records and dead letters', () =>
    holds(
      fc.asyncProperty(
        events,
        fc.array(numbers, { minLength: 50, maxLength: 50 }),
        assigners,
        batchSizes,
        fc.boolean(),
        async (records, xs, assigner, batchSize, isAll) => {
          const measured = records.map((record, index) => ({ ...record, x: xs[index] }));
          await bothWays(measured, assigner, { batchSize, isAll });
        },
      ),
      400,
    ));

  test('for sessions whose keys come and go, across sweeps of the key table', async () => {
    const random = seededRandom(7);
    const records = Array.from({ length: 60_000 }, (_, index) => ({
      key: `a rather long key ${Math.floor(index / 3 + random() * 9)}`,
      ts: index + Math.floor(random() * 40),
      x: index % 7,
    }));
    const { rows, late } = await bothWays(records, m.EventTimeSessionWindows.withGap(12), {
      bound: 20,
    });
    expect([rows.length > 20_000, late > 0]).toEqual([true, true]);
  });

  test('for one key with thousands of open sessions, in any order', async () => {
    const random = seededRandom(8);
    const records = Array.from({ length: 8000 }, () => ({
      key: 1,
      ts: Math.floor(random() * 20_000),
      x: 1,
    }));
    const { rows } = await bothWays(records, m.EventTimeSessionWindows.withGap(2), { bound: '1h' });
    expect(rows.length).toBeGreaterThan(2000);
  });
});

test.each(['sum', 'min', 'max', 'minBy', 'maxBy'])(
  'the kernel ends a rolling %s as batch mode does in JavaScript',
  (method) =>
    holds(
      fc.asyncProperty(
        fc.array(
          fc.tuple(fc.nat(2), fc.constantFrom(1, 2, 0, -0, -3, Number.NaN, Infinity), fc.nat()),
        ),
        fc.boolean(),
        async (records, first) => {
          const job = m.defineJob((env) =>
            env.input('in').keyBy(0)[method](1, first).output('out'),
          );
          const [streamed, batched] = [
            await run(job, records),
            await run(job, records, { mode: 'batch' }),
          ];
          expect([
            (await streamed.operator(method)).kernel,
            (await batched.operator(method)).kernel,
          ]).toEqual([true, false]);
          expect(new Map(streamed.rows.map((row) => [row[0], row]))).toEqual(
            new Map(batched.rows.map((row) => [row[0], row])),
          );
        },
      ),
      60,
    ),
);

describe('any chain of operators gives', () => {
  const rowsOf = async (steps, records, options) =>
    (await run(pipelineJob(steps), records, options)).rows;
  const modes = fc.constantFrom('streaming', 'streaming', 'batch');

  test('the same rows in the same order at any batch size', () =>
    holds(
      fc.asyncProperty(
        pipelines,
        events,
        batchSizes,
        fc.constantFrom(1, 3),
        modes,
        async (steps, records, batchSize, parallelism, mode) => {
          expect(await rowsOf(steps, records, { batchSize, parallelism, mode })).toEqual(
            await rowsOf(steps, records, { batchSize: 1, parallelism, mode }),
          );
        },
      ),
      300,
    ));

  test('the same multiset at parallelism 1, 2 and 7', () =>
    holds(
      fc.asyncProperty(
        pipelines,
        events,
        batchSizes,
        modes,
        async (steps, records, batchSize, mode) => {
          const expected = asMultiset(await rowsOf(steps, records, { mode }));
          for (const parallelism of [2, 7]) {
            expect(
              asMultiset(await rowsOf(steps, records, { batchSize, parallelism, mode })),
            ).toEqual(expected);
          }
        },
      ),
      300,
    ));

  test('the same rows as if a failed send had never been made', () =>
    holds(
      fc.asyncProperty(
        pipelines,
        events,
        events,
        fc.nat(50),
        fc.constantFrom(1, 3),
        modes,
        async (steps, records, doomed, cut, parallelism, mode) => {
          const onError = mode === 'batch' ? 'dead-letter' : 'fail';
          const options = { onError, batchSize: 4, parallelism, mode };
          const { running, rows } = await start(pipelineJob(steps), options);
          await running.send('in', records.slice(0, cut));
          function* breaking() {
            yield* [...doomed, 'poison'];
            throw new RangeError('broken off');
          }
          await expect(running.send('in', breaking())).rejects.toThrow(
            onError === 'fail' ? m.RecordError : RangeError,
          );
          await running.send('in', records.slice(cut));
          await running.finish();
          expect(rows).toEqual(await rowsOf(steps, records, options));
        },
      ),
      300,
    ));
});

test('two collections interleave by watermark, the same way at any batch size', async () => {
  const merged = (batchSize) => {
    const env = m.StreamExecutionEnvironment.getExecutionEnvironment();
    const [slow, fast] = [2, 3].map((step) =>
      env
        .fromCollection(Array.from({ length: 3000 }, (_, index) => ({ ts: index * step, step })))
        .assignTimestampsAndWatermarks(byTs()),
    );
    return slow.union(fast).executeAndCollect('merge', { batchSize });
  };
  const rows = await merged(4096);
  expect(rows.slice(0, 8).map(({ ts }) => ts)).toEqual([0, 0, 2, 3, 4, 6, 6, 8]);
  expect([await merged(1), await merged(7)]).toEqual([rows, rows]);
});
