// Days, weeks, months and years as a zone's clocks show them.
//
// A day starts when the clocks first show its date or a later one, and ends when the next starts. So
// periods tile time whatever the clocks do: of two midnights the first counts, a day without one
// starts at the jump, and a skipped day is empty. Days are numbered from 1970-01-01.

import { checkChoice } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import { DAY_MS } from './duration.ts';
import { FURTHEST_MS, offsetsOf, timeZoneNamed } from './time-zone.ts';

export type CalendarUnit = 'day' | 'week' | 'month' | 'year';

type Period = readonly [start: number, end: number];

const CACHED_DAYS = 4096;
const DAYS_IN_400_YEARS = 146_097;
const A_MONDAY = 4;

/** Finds the local day, ISO week, month or year that holds an instant. Its end is exclusive. */
export function calendarPeriods(unit: CalendarUnit, timeZone: string): (time: number) => Period {
  checkChoice('A calendar unit', `${unit}`, ['day', 'week', 'month', 'year']);
  const startOf = dayStartsIn(timeZone);

  const periodsByDay = new Map<number, Period>();
  const periodOn = (day: number): Period => {
    let period = periodsByDay.get(day);
    if (period === undefined) {
      if (periodsByDay.size >= CACHED_DAYS) periodsByDay.clear();
      const [first, next] = daysAround(day, unit);
      period = [startOf(first), startOf(next)];
      periodsByDay.set(day, period);
    }
    return period;
  };

  return (time) => {
    if (!(Math.abs(time) <= FURTHEST_MS)) {
      throw new MillraceError(`The time ${describe(time)} has no date. Give epoch milliseconds.`);
    }
    // The local date is next to UTC's, and stepping to it is far cheaper than asking Intl.
    let day = Math.floor(time / DAY_MS);
    let period = periodOn(day);
    while (time < period[0]) period = periodOn(--day);
    while (time >= period[1]) period = periodOn(++day);
    return period;
  };
}

/** The first day of the period that holds a day, and that of the next. */
function daysAround(day: number, unit: CalendarUnit): Period {
  if (unit === 'day') return [day, day + 1];
  if (unit === 'week') {
    const monday = Math.floor((day - A_MONDAY) / 7) * 7 + A_MONDAY;
    return [monday, monday + 7];
  }
  // The calendar repeats, so work near 1970: Date.UTC misreads years below 100, and has a last one.
  const nearDay = day % DAYS_IN_400_YEARS;
  const date = new Date(nearDay * DAY_MS);
  const firstOf = (month: number): number =>
    Date.UTC(date.getUTCFullYear(), month) / DAY_MS + day - nearDay;
  const month = date.getUTCMonth();
  return unit === 'month' ? [firstOf(month), firstOf(month + 1)] : [firstOf(0), firstOf(12)];
}

function dayStartsIn(timeZone: string): (day: number) => number {
  const instantOf = timeZoneNamed(timeZone);
  const offsetAt = offsetsOf(timeZone);
  return (day) => {
    const midnight = day * DAY_MS;
    // These two are the same instant unless the clocks skip midnight. Then the jump is between them.
    let late = instantOf(midnight);
    let early = midnight - offsetAt(late);
    while (early < late) {
      const middle = early + Math.floor((late - early) / 2);
      if (middle + offsetAt(middle) < midnight) early = middle + 1;
      else late = middle;
    }
    return late;
  };
}
