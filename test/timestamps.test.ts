import * as fc from 'fast-check';
import { count, Duration, Time, TumblingEventTimeWindows, WatermarkStrategy } from 'millrace';
import { describe, expect, test } from 'vitest';
import { toMs } from '../src/time/duration.ts';
import { run, windowJob } from './support/jobs.ts';
import { holds } from './support/property.ts';

/** The time that a value is read as, or else the error that it meets. */
async function read(ts, timeOptions?) {
  const job = windowJob({
    timeOptions,
    window: TumblingEventTimeWindows.of(1),
    aggregates: { n: count() },
  });
  const { rows, dead, warnings } = await run(job, [{ user: 'a', ts }]);
  return { time: rows[0]?.start, error: dead[0]?.error, warnings };
}

const TEN = Date.UTC(2024, 2, 1, 10);
const berlin = { timeZone: 'Europe/Berlin' };

test.each([
  [TEN, undefined, TEN],
  [TEN + 0.9, undefined, TEN],
  [-0.5, undefined, -1],
  [new Date(TEN), undefined, TEN],
  [BigInt(TEN), undefined, TEN],
  [`${TEN}`, undefined, TEN],
  ['2024-03-01', undefined, Date.UTC(2024, 2, 1)],
  ['2024-03-01 10:00:00', undefined, TEN],
  ['2024/03/01 10:00', undefined, TEN],
  [' 2024.3.1 10:00 UTC', undefined, TEN],
  ['2024-03-01T10:00:00.123456789Z', undefined, TEN + 123],
  ['2024-03-01 10:00:00,5', undefined, TEN + 500],
  ['2024-03-01T15:30+05:30', undefined, TEN],
  ['2024-03-01 02:00:00 -0800', undefined, TEN],
  ['2024-03-01 10:00 AM', undefined, TEN],
  ['2024-03-01 12:00:00 am', undefined, Date.UTC(2024, 2, 1)],
  ['2024-03-01 1:00pm +03', undefined, TEN],
  ['20240301T100000Z', undefined, TEN],
  ['2024-02-29T24:00', undefined, Date.UTC(2024, 2, 1)],
  [TEN / 1000 + 0.001, { unit: 's' }, TEN + 1],
  [1.001, { unit: 'seconds' }, 1001],
  [TEN * 1000 + 999, { unit: 'us' }, TEN],
  [`${TEN}999999`, { unit: 'ns' }, TEN],
  [-1n, { unit: 'ns' }, -1],
  ['2024-03-01 11:00', berlin, TEN],
  ['2024-03-01T10:00Z', berlin, TEN],
  ['2024-03-31 02:30', berlin, Date.UTC(2024, 2, 31, 1, 30)],
  ['2024-03-31 03:00', berlin, Date.UTC(2024, 2, 31, 1)],
  ['2024-10-27 02:30', berlin, Date.UTC(2024, 9, 27, 0, 30)],
  ['2024-10-27 03:00', berlin, Date.UTC(2024, 9, 27, 2)],
  ['2024-03-01 05:00', { timeZone: 'America/New_York' }, TEN],
  ['2024-03-01 06:30', { timeZone: '-03:30' }, TEN],
  ['01/03/2024 10:00', { format: 'dd/MM/yyyy HH:mm' }, TEN],
  ['3/1/24 10:00 AM', { format: 'M/d/yy h:mm a' }, TEN],
  ['3/1/2024 12:00 am', { format: 'MM/DD/YYYY hh:mm a' }, Date.UTC(2024, 2, 1)],
  ['01/Mar/2024:11:00:00 +0100', { format: 'dd/MMM/yyyy:HH:mm:ss Z' }, TEN],
  ['1.3.2024 um 11', { format: "d.M.yyyy 'um' H", ...berlin }, TEN],
  [2024030110, { format: 'yyyyMMddHH' }, TEN],
])('%o with %o is a time', async (ts, options, time) => {
  expect(await read(ts, options)).toEqual({ time, error: undefined, warnings: [] });
});

test('any ISO date is read as Date reads it', () =>
  holds(
    fc.asyncProperty(
      fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
      async (date) => {
        expect((await read(date.toISOString())).time).toBe(date.getTime());
      },
    ),
  ));

test.each([
  ['03/04/2024', undefined, "{ format: 'dd/MM/yyyy' }"],
  ['2023-02-29', undefined, 'not a valid year-first date'],
  ['2024-13-01', undefined, 'not a valid year-first date'],
  ['2024-03-01 10:60', undefined, 'not a valid year-first date'],
  ['2024-03-01 10:00 EST', undefined, 'not a valid year-first date'],
  ['', undefined, 'Field "ts" holds ""'],
  ['31/04/2024', { format: 'dd/MM/yyyy' }, 'not a date in the format "dd/MM/yyyy"'],
  [1.7e18, undefined, "{ unit: 'ns' }"],
  [Number.NaN, undefined, 'holds NaN'],
  [true, undefined, 'holds true'],
  [new Date(Number.NaN), undefined, 'an invalid Date'],
  [undefined, undefined, 'Field "ts" is missing'],
])('%o with %o is refused', async (ts, options, message) => {
  expect((await read(ts, options)).error).toContain(message);
});

test.each([
  [TEN / 1000, "{ unit: 's' }"],
  [`${TEN / 1000}`, "{ unit: 's' }"],
  [TEN * 1000, "{ unit: 'us' }"],
  [20240301, "{ format: 'yyyyMMdd' }"],
  [20240301100000, "{ format: 'yyyyMMddHHmmss' }"],
  [45352.41667, "a spreadsheet's day number"],
])('%o draws a warning, unless the unit is given', async (ts, advice) => {
  expect((await read(ts)).warnings).toEqual([expect.stringContaining(advice)]);
  expect((await read(ts, { unit: 'ms' })).warnings).toEqual([]);
});

test.each([
  [{ timeZone: 'Berlin' }, "such as 'Europe/Berlin'"],
  [{ timezone: 'UTC' }, 'no option "timezone"'],
  [{ unit: 'days' }, 'cannot be "days"'],
  [{ format: 'dd/mm/yyyy' }, 'no month (MM)'],
  [{ format: 'yyyy-MM-dd HH:MM' }, 'a part twice'],
  [{ format: 'yyyy-MM-dd hh:mm' }, 'without a'],
  [{ format: 'HH:mm' }, 'no year'],
])('the options %o are refused when the job is built', (options, message) => {
  expect(() =>
    WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts', options),
  ).toThrow(message);
});

describe('a duration', () => {
  test.each([
    [250, 250],
    ['250ms', 250],
    ['1.1s', 1100],
    ['10m', 600_000],
    ['1h', 3_600_000],
    ['7d', 604_800_000],
    [Time.seconds(5), 5000],
    [Time.days(1), 86_400_000],
    [Duration.ofMinutes(2), 120_000],
    [Duration.ofMillis(7), 7],
  ])('%o is %i ms', (duration, ms) => expect(toMs('It', duration)).toBe(ms));

  test.each([['5'], ['5 weeks'], [0.5], [Infinity], [null], [1e15]])('cannot be %o', (duration) => {
    expect(() => toMs('It', duration)).toThrow(/^It cannot be .*'5s'/);
  });
});

test('a first timestamp of 0 does not hide epoch seconds', async () => {
  const { warnings } = await run(
    windowJob(),
    [0, TEN / 1000].map((ts) => ({ user: 'a', ts, money: 1 })),
  );
  expect(warnings).toEqual([expect.stringContaining('epoch seconds')]);
});

test("a duration has Duration's names and Time's", () => {
  expect([Duration.ZERO.toMillis(), Time.seconds(5).toMilliseconds()]).toEqual([0, 5000]);
});
