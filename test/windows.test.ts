import * as fc from 'fast-check';
import {
  avg,
  count,
  defineJob,
  max,
  min,
  SlidingEventTimeWindows,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import { describe, expect, test } from 'vitest';
import { ndjson, run, start, streamOf, windowJob } from './support/jobs.ts';
import { batchSizes, chunkings, holds, seededRandom } from './support/property.ts';
import { byEndThenKey, referenceWindows } from './support/reference.ts';

const statistics = (money = 'money') => ({
  n: count(),
  total: sum(money),
  least: min(money),
  most: max(money),
  mean: avg(money),
});

function jobFor({ size, slide, offset = 0, bound }, settings = {}) {
  const window =
    size === slide
      ? TumblingEventTimeWindows.of(size, offset)
      : SlidingEventTimeWindows.of(size, slide, offset);
  return windowJob({ bound, window, aggregates: statistics(), ...settings });
}

const shapes = fc
  .record({
    size: fc.integer({ min: 1, max: 24 }),
    slide: fc.option(fc.integer({ min: 1, max: 12 })),
    offset: fc.integer({ min: -30, max: 30 }),
    bound: fc.oneof(fc.integer({ min: 0, max: 15 }), fc.constant(500)),
  })
  .map(({ size, slide, offset, bound }) => ({
    size,
    slide: slide ?? size,
    offset: (offset % (slide ?? size)) + 0,
    bound,
  }));

/** Quarters add up exactly in any order, so sums can be compared without a tolerance. */
const quarters = fc.option(fc.integer({ min: -400, max: 400 }).map((n) => n / 4));
const oddNumbers = fc.constantFrom(Number.NaN, Infinity, -Infinity, -0, 0, undefined);
const textKeys = fc.constantFrom(
  'a',
  'b',
  'fifteen bytes!!',
  'sixteen bytes!!!',
  'é 北京 😀 and a longer tail',
);
const anyKeys = fc.oneof(
  textKeys,
  fc.constantFrom(1, '1', 2.5, true, false, '', ['a', 1], { id: 7 }),
);

/** Time drifts forward, with stragglers and leaps. */
function streams(user, money) {
  const jitter = fc.oneof(
    { arbitrary: fc.integer({ min: -6, max: 6 }), weight: 8 },
    fc.integer({ min: -60, max: 30 }),
  );
  return fc
    .tuple(
      fc.constantFrom(-70, 0, 1.7e12),
      fc.array(fc.record({ user, jitter, money }), { maxLength: 80, size: 'max' }),
    )
    .map(([origin, events]) =>
      events.map(({ user, jitter, money }, index) => ({
        user,
        ts: origin + 2 * index + jitter,
        money,
      })),
    );
}

describe('against a naive reference', () => {
  test('rows and late counts are equal', () =>
    holds(
      fc.asyncProperty(
        shapes,
        streams(anyKeys, fc.oneof(quarters, quarters, oddNumbers)),
        batchSizes,
        async (shape, records, batchSize) => {
          const { rows, late, dead } = await run(jobFor(shape), records, { batchSize });
          const expected = referenceWindows(records, shape);
          expect(byEndThenKey(rows)).toEqual(byEndThenKey(expected.rows));
          expect(rows.map(({ end }) => end)).toEqual(expected.rows.map(({ end }) => end));
          expect([late, dead]).toEqual([expected.late, []]);
        },
      ),
      1000,
    ));

  test('each window fires on the very record that makes it due', () =>
    holds(
      fc.asyncProperty(shapes, streams(textKeys, quarters), async (shape, records) => {
        const { running, rows } = await start(jobFor(shape));
        const firedBy = [];
        for (const record of records) {
          await running.send('in', [record]);
          firedBy.push(rows.length);
        }
        expect(firedBy).toEqual(referenceWindows(records, shape).firedBy);
      }),
    ));

  test('an AggregateFunction sees the same windows', () =>
    holds(
      fc.asyncProperty(
        shapes,
        streams(anyKeys, quarters),
        batchSizes,
        async (shape, records, batchSize) => {
          const aggregates = {
            createAccumulator: () => [],
            add: (record, seen) => [...seen, record],
            getResult: (seen) => JSON.stringify([seen[0].user, seen.length]),
          };
          const { rows, late } = await run(jobFor(shape, { aggregates }), records, { batchSize });
          const expected = referenceWindows(records, shape);
          expect(rows).toEqual(expected.rows.map(({ key, n }) => JSON.stringify([key, n])));
          expect(late).toBe(expected.late);
        },
      ),
    ));

  test('a window over the rows of another takes them at their last millisecond', () =>
    holds(
      fc.asyncProperty(
        shapes,
        streams(textKeys, quarters),
        batchSizes,
        async (shape, records, batchSize) => {
          const job = defineJob((env) => {
            env
              .input('in')
              .assignTimestampsAndWatermarks(
                WatermarkStrategy.forBoundedOutOfOrderness(shape.bound).withTimestampAssigner('ts'),
              )
              .keyBy('user')
              .window(SlidingEventTimeWindows.of(shape.size, shape.slide, shape.offset))
              .aggregate({ money: count() })
              .keyBy('key')
              .window(TumblingEventTimeWindows.of(17))
              .aggregate(statistics())
              .output('out');
          });
          const first = referenceWindows(records, shape).rows.map(({ key, end, n }) => ({
            user: key,
            ts: end - 1,
            money: n,
          }));
          const { rows } = await run(job, records, { batchSize });
          expect(byEndThenKey(rows)).toEqual(
            byEndThenKey(referenceWindows(first, { size: 17 }).rows),
          );
        },
      ),
    ));

  test.each([
    [
      'tumbling, with keys that never return',
      { size: 500, slide: 500, bound: 100 },
      (index, random) => `a key of some length ${index - Math.floor(random() * 3)}`,
    ],
    [
      'sliding, with many keys',
      { size: 700, slide: 300, bound: 100 },
      (index, random) => Math.floor(index / 3 + random() * 3000),
    ],
  ])('%s, across sweeps of the key table', async (_, shape, keyAt) => {
    const random = seededRandom(1);
    const records = Array.from({ length: 80_000 }, (_, index) => ({
      user: keyAt(index, random),
      ts: Math.floor(index / 50) * 10 - Math.floor(random() * 160),
      money: Math.floor(random() * 100),
    }));
    const { rows, late } = await run(jobFor(shape), records);
    const expected = referenceWindows(records, shape);
    expect(JSON.stringify(byEndThenKey(rows))).toBe(JSON.stringify(byEndThenKey(expected.rows)));
    expect(late).toBe(expected.late);
  });

  test.each([
    ['newest first', (index) => 6000 - index],
    ['scattered', (index) => (index * 7919) % 6000],
  ])('a key with thousands of open windows, %s', async (_, timeAt) => {
    const shape = { size: 2, slide: 2, bound: 10_000 };
    const records = Array.from({ length: 6000 }, (_, index) => ({
      user: 'a',
      ts: timeAt(index),
      money: index,
    }));
    expect((await run(jobFor(shape), records)).rows).toEqual(referenceWindows(records, shape).rows);
  });
});

describe('results are the same, in the same order', () => {
  const csvOf = (records) =>
    `user,ts,money\n${records.map(({ user, ts, money }) => `${user},${ts},${money ?? ''}\n`).join('')}`;
  const columnsOf = (records) => ({
    user: records.map(({ user }) => user),
    ts: Float64Array.from(records, ({ ts }) => ts),
    money: records.map(({ money }) => money),
  });
  const lambdas = {
    time: ({ ts }) => ts,
    key: ({ user }) => user,
    aggregates: statistics(({ money }) => money),
  };

  test('at any batch size and chunking, in every format, by field name or lambda', () =>
    holds(
      fc.asyncProperty(
        shapes,
        streams(textKeys, quarters),
        batchSizes,
        chunkings,
        fc.boolean(),
        async (shape, records, batchSize, sizes, usesLambdas) => {
          const expected = await run(jobFor(shape), records);
          const forms = [
            [undefined, records.values()],
            ['columns', columnsOf(records)],
            ['ndjson', ndjson(records)],
            ['ndjson', streamOf(ndjson(records), sizes)],
            ['json', streamOf(JSON.stringify(records, null, 1), sizes)],
            ['csv', streamOf(csvOf(records), sizes)],
            ['csv', new Blob([csvOf(records)])],
          ];
          for (const [format, data] of forms) {
            const { rows, late } = await run(jobFor(shape, usesLambdas ? lambdas : {}), data, {
              format,
              batchSize,
            });
            expect({ format, rows, late }).toEqual({
              format,
              rows: expected.rows,
              late: expected.late,
            });
          }
        },
      ),
    ));

  test('dead letters included', () =>
    holds(
      fc.asyncProperty(
        shapes,
        streams(fc.option(textKeys), fc.oneof(quarters, fc.constant('much'))),
        batchSizes,
        async (shape, records, batchSize) => {
          const [whole, batched] = [
            await run(jobFor(shape), records),
            await run(jobFor(shape), ndjson(records), { format: 'ndjson', batchSize }),
          ];
          expect([batched.rows, batched.dead]).toEqual([whole.rows, whole.dead]);
          expect(whole.dead.length).toBe(
            records.filter(({ user, money }) => user === null || money === 'much').length,
          );
        },
      ),
    ));

  test('as if a failed send had never been made', () => {
    const mutating = {
      createAccumulator: () => ({ times: [] }),
      add(record, seen) {
        seen.times.push(record.ts);
        return seen;
      },
      getResult: (seen) => seen.times.splice(0).join(),
    };
    return holds(
      fc.asyncProperty(
        shapes,
        streams(anyKeys, quarters),
        streams(anyKeys, quarters),
        fc.nat(80),
        batchSizes,
        fc.boolean(),
        async (shape, records, doomed, split, batchSize, usesFunction) => {
          const job = jobFor(shape, usesFunction ? { aggregates: mutating } : {});
          const expected = await run(job, records);
          const { running, rows } = await start(job, { onError: 'fail', batchSize });
          await running.send('in', records.slice(0, split));
          await expect(running.send('in', [...doomed, { ts: 0 }])).rejects.toThrow('no key');
          await running.send('in', records.slice(split));
          await running.finish();
          expect(rows).toEqual(expected.rows);
          const counts = async (job) =>
            (await job.status()).operators.map(({ stateBytes: _, ...rest }) => rest);
          expect(await counts(running)).toEqual(await counts(expected.running));
        },
      ),
      400,
    );
  });

  test('as if a failed send had never been made, though it swept the key table', async () => {
    const records = (from, to) =>
      Array.from({ length: to - from }, (_, index) => ({
        user: `user number ${from + index} of many`,
        ts: Math.floor((from + index) / 100),
        money: 1,
      }));
    const job = jobFor({ size: 10, slide: 5, bound: 3 });
    const { running, rows } = await start(job, { onError: 'fail' });
    await running.send('in', records(0, 9000));
    await expect(running.send('in', [...records(9500, 60_000), {}])).rejects.toThrow(
      'no timestamp',
    );
    await running.send('in', records(9000, 30_000));
    await running.finish();
    expect(JSON.stringify(rows)).toBe(JSON.stringify((await run(job, records(0, 30_000))).rows));
  });
});

describe("Flink's worked examples", () => {
  const bounds = async (window, ...times) => {
    const { rows, late } = await run(
      windowJob({ window }),
      times.map((ts) => ({ user: 'a', ts })),
    );
    return { windows: rows.map(({ start, end }) => [start, end]), late };
  };

  test('negative times and offsets', async () => {
    expect((await bounds(TumblingEventTimeWindows.of(10), -1)).windows).toEqual([[-10, 0]]);
    expect((await bounds(TumblingEventTimeWindows.of(10, 4), 2)).windows).toEqual([[-6, 4]]);
    expect((await bounds(SlidingEventTimeWindows.of(10, 5), 7)).windows).toEqual([
      [0, 10],
      [5, 15],
    ]);
  });

  test('lateness goes by window, not by record', async () => {
    expect(await bounds(TumblingEventTimeWindows.of(10), 9, 2)).toEqual({
      windows: [[0, 10]],
      late: 0,
    });
    expect((await bounds(TumblingEventTimeWindows.of(10), 10, 9)).late).toBe(1);
  });

  test('a record in a gap is late only once the watermark has reached it', async () => {
    expect((await bounds(SlidingEventTimeWindows.of(2, 5), 4, 3)).late).toBe(1);
    expect((await bounds(SlidingEventTimeWindows.of(2, 5), 3, 3)).late).toBe(0);
  });

  test('with a bound of 3s, [0, 5000) fires on 8000 and not on 7999', async () => {
    const { running, rows } = await start(
      windowJob({ bound: '3s', window: TumblingEventTimeWindows.of('5s') }),
    );
    await running.send('in', [
      { user: 'a', ts: 1000, money: 2 },
      { user: 'a', ts: 7999 },
    ]);
    expect(rows).toEqual([]);
    await running.send('in', [{ user: 'a', ts: 8000 }]);
    expect(rows).toEqual([{ key: 'a', start: 0, end: 5000, n: 1, total: 2 }]);
  });
});

test('state follows the live keys, not all that were ever seen', async () => {
  const { running, operator } = await start(windowJob());
  const bytesAfter = async (from, to) => {
    const user = Int32Array.from({ length: to - from }, (_, index) => from + index);
    await running.send('in', { user, ts: user.map((id) => id / 100) }, { format: 'columns' });
    return (await operator('window')).stateBytes;
  };
  const early = await bytesAfter(0, 50_000);
  expect(await bytesAfter(50_000, 1_000_000)).toBeLessThan(2 * early);
  expect((await operator('window')).stateKeys).toBe(1000);
});

test('the warning about late records suggests a bound that keeps them all', async () => {
  const records = [5000, 100, 9000, 1200].map((ts) => ({ user: 'a', ts, money: 1 }));
  const { warnings, late } = await run(windowJob({ bound: '1s' }), records);
  expect(late).toBe(2);
  expect(warnings).toEqual([
    expect.stringMatching(/^window\(out\) dropped 2 late records.*\('10s'\)/),
  ]);
  expect((await run(windowJob({ bound: '10s' }), records)).late).toBe(0);
});

test('aggregates take numbers and safe bigints, and name any other value', async () => {
  const { rows, dead } = await run(
    windowJob(),
    [1, 2n, '3', true, 2n ** 60n].map((money) => ({ user: 'a', ts: 0, money })),
  );
  expect(rows).toMatchObject([{ n: 2, total: 3 }]);
  expect(dead.map(({ error }) => error.split(',')[0])).toEqual([
    'Field "money" holds "3"',
    'Field "money" holds true',
    'Field "money" holds 1152921504606846976n',
  ]);
});

test('an aggregate of a field that never holds a number draws a warning', async () => {
  const { rows, warnings } = await run(windowJob(), [{ user: 'a', ts: 0, mony: 1 }]);
  expect(rows).toMatchObject([{ n: 1, total: null }]);
  expect(warnings).toEqual([expect.stringContaining('no number in field "money"')]);
});
