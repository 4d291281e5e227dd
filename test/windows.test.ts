import * as fc from 'fast-check';
import {
  count,
  defineJob,
  SlidingEventTimeWindows,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import { describe, expect, test } from 'vitest';
import { run, start, windowJob } from './support/jobs.ts';
import { batchSizes, holds, seededRandom } from './support/property.ts';
import { byEndThenKey, referenceWindows } from './support/reference.ts';
import {
  anyKeys,
  jobFor,
  oddNumbers,
  quarters,
  shapes,
  statistics,
  streams,
  textKeys,
} from './support/window-cases.ts';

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
