import * as fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { MillraceError } from '../src/base/errors.ts';
import { calendarPeriods } from '../src/time/calendar.ts';
import { holds } from './support/property.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const UNITS = ['day', 'week', 'month', 'year'];

test.each([
  ['day', 'UTC', '1969-12-31T00:00Z', '1970-01-01T00:00Z'],
  ['day', '+05:30', '2024-03-01T00:00+05:30', '2024-03-02T00:00+05:30'],
  ['day', 'Europe/Berlin', '2024-03-31T00:00+01:00', '2024-04-01T00:00+02:00'],
  ['day', 'Europe/Berlin', '2024-10-27T00:00+02:00', '2024-10-28T00:00+01:00'],
  ['day', 'America/Sao_Paulo', '2017-10-15T01:00-02:00', '2017-10-16T00:00-02:00'],
  ['day', 'America/Sao_Paulo', '2018-02-17T00:00-02:00', '2018-02-18T00:00-03:00'],
  ['day', 'America/Havana', '2023-03-12T01:00-04:00', '2023-03-13T00:00-04:00'],
  ['day', 'America/Havana', '2023-11-05T00:00-04:00', '2023-11-06T00:00-05:00'],
  ['day', 'Asia/Beirut', '2022-03-27T01:00+03:00', '2022-03-28T00:00+03:00'],
  ['day', 'Asia/Beirut', '2022-10-29T00:00+03:00', '2022-10-30T00:00+02:00'],
  ['day', 'Australia/Lord_Howe', '2023-10-01T00:00+10:30', '2023-10-02T00:00+11:00'],
  ['day', 'Pacific/Apia', '2011-12-29T00:00-10:00', '2011-12-31T00:00+14:00'],
  ['day', 'Pacific/Apia', '2011-12-31T00:00+14:00', '2012-01-01T00:00+14:00'],
  // The clocks jumped from 23:30 to 00:30.
  ['day', 'America/Toronto', '1919-03-31T00:30-04:00', '1919-04-01T00:00-04:00'],
  // The clocks went back from 00:01 to 23:01, and that hour stays in the day that had begun.
  ['day', 'America/St_Johns', '2006-10-29T00:00-02:30', '2006-10-30T00:00-03:30'],
  ['week', 'Pacific/Apia', '2011-12-26T00:00-10:00', '2012-01-02T00:00+14:00'],
  ['week', 'UTC', '1969-12-29T00:00Z', '1970-01-05T00:00Z'],
  ['month', 'America/Havana', '2020-11-01T00:00-04:00', '2020-12-01T00:00-05:00'],
  ['month', '-08:00', '1900-02-01T00:00-08:00', '1900-03-01T00:00-08:00'],
  ['month', 'UTC', '0004-02-01T00:00Z', '0004-03-01T00:00Z'],
  ['year', 'UTC', '0099-01-01T00:00Z', '0100-01-01T00:00Z'],
  ['year', 'UTC', '-000001-01-01T00:00Z', '0000-01-01T00:00Z'],
  ['year', 'Europe/Berlin', '0049-12-31T23:06:32Z', '0050-12-31T23:06:32Z'],
])('a %s in %s runs from %s to %s', (unit, zone, from, to) => {
  const [start, end] = [Date.parse(from), Date.parse(to)];
  const periodOf = calendarPeriods(unit, zone);
  for (const time of [end - 1, start, start + HOUR / 2, (start + end) / 2]) {
    expect(periodOf(time)).toEqual([start, end]);
  }
  expect(periodOf(start - 1)[1]).toBe(start);
  expect(periodOf(end)[0]).toBe(end);
});

const ZONES = [
  'UTC',
  'Europe/Berlin',
  'America/Sao_Paulo',
  'America/Havana',
  'Asia/Beirut',
  'Asia/Kathmandu',
  'Africa/Monrovia',
  'Australia/Lord_Howe',
  'Pacific/Apia',
  'Pacific/Kiritimati',
];

/** Names an instant's period from the date that Intl prints, with no use of offsets. */
function namer(unit, timeZone) {
  const formatter = new Intl.DateTimeFormat('en-US', { timeZone });
  return (time) => {
    const [month, day, year] = formatter.format(time).split('/').map(Number);
    const date = new Date(Date.UTC(year, month - 1, day));
    if (unit === 'week') date.setUTCDate(day - ((date.getUTCDay() + 6) % 7));
    return date.toISOString().slice(0, { year: 4, month: 7 }[unit] ?? 10);
  };
}

test('a period is all the instants that Intl puts in it, and meets its neighbours', () => {
  const days = fc.integer({ min: -40_000, max: 40_000 });
  const times = fc.tuple(days, fc.nat(DAY - 1)).map(([day, ms]) => day * DAY + ms);
  holds(
    fc.property(fc.constantFrom(...UNITS), fc.constantFrom(...ZONES), times, (unit, zone, time) => {
      const periodOf = calendarPeriods(unit, zone);
      const nameOf = namer(unit, zone);
      const [start, end] = periodOf(time);
      expect(start <= time && time < end).toBe(true);
      const isInside = [start - 1, start, end - 1, end].map((at) => nameOf(at) === nameOf(time));
      expect(isInside).toEqual([false, true, true, false]);
      expect([periodOf(start - 1)[1], periodOf(end)[0]]).toEqual([start, end]);
    }),
    1000,
  );
});

test.each(ZONES)('each day of 2005 to 2019 in %s starts as the date changes', (zone) => {
  const periodOf = calendarPeriods('day', zone);
  const nameOf = namer('day', zone);
  const wrong = [];
  for (let [time] = periodOf(Date.UTC(2005, 0)); time < Date.UTC(2020, 0); ) {
    const [start, end] = periodOf(time);
    if (start !== time || nameOf(start) !== nameOf(end - 1) || nameOf(end) <= nameOf(start)) {
      wrong.push(new Date(time));
    }
    time = end;
  }
  expect(wrong).toEqual([]);
});

test.each(UNITS)('the first and last times there are have a %s', (unit) => {
  const periodOf = calendarPeriods(unit, 'Europe/Berlin');
  for (const time of [-8.64e15, 8.64e15]) {
    const [start, end] = periodOf(time);
    expect(start <= time && time < end && end - start <= 366 * DAY).toBe(true);
  }
  for (const time of [Number.NaN, Infinity, 1e300]) {
    expect(() => periodOf(time)).toThrow('has no date');
  }
});

test('Intl is not asked again about days seen lately', () => {
  const periodOf = calendarPeriods('day', 'Europe/Berlin');
  const times = Array.from({ length: 1000 }, (_, index) => 1.7e12 + index * 7 * HOUR);
  const periods = times.map(periodOf);
  const format = vi.spyOn(Intl.DateTimeFormat.prototype, 'format', 'get');
  const again = times.toReversed().map(periodOf);
  const calls = format.mock.calls.length;
  format.mockRestore();
  expect(calls).toBe(0);
  expect(again).toEqual(periods.toReversed());
});

test.each([
  ['days', 'UTC', '"day", "week", "month", "year"'],
  [undefined, 'UTC', '"day", "week", "month", "year"'],
  ['day', 'Berlin', "such as 'Europe/Berlin'"],
  ['day', '+25:00', '"+25:00" is not known'],
  ['day', '+05:75', '"+05:75" is not known'],
  ['day', undefined, 'undefined is not known'],
])('%j in %j is refused at once', (unit, zone, message) => {
  expect(() => calendarPeriods(unit, zone)).toThrow(MillraceError);
  expect(() => calendarPeriods(unit, zone)).toThrow(message);
});
