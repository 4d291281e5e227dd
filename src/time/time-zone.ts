import { describe, MillraceError } from '../base/errors.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from './duration.ts';

/** Turns a wall-clock time, given as if it were UTC, into the instant it names in some zone. */
export type TimeZone = (wallClockMs: number) => number;

const CACHED_DAYS = 4096;
/** The furthest from 1970 that a Date can be, and so that Intl can be asked about. */
export const FURTHEST_MS = 8.64e15;

/**
 * A zone by its IANA name or fixed offset. As in Java, a time that happens twice is its first
 * occurrence, and one that the clocks skip is moved on by the length of the gap.
 */
export function timeZoneNamed(name: string): TimeZone {
  const offsetAt = offsetsOf(name);

  // Intl is slow, and offsets rarely change: ask it once a day, and again only near a change.
  const offsetsByDay = new Map<number, number>();
  const offsetOnDay = (day: number): number => {
    if (offsetsByDay.size > CACHED_DAYS) offsetsByDay.clear();
    if (!offsetsByDay.has(day)) offsetsByDay.set(day, offsetAt(day * DAY_MS));
    return offsetsByDay.get(day) as number;
  };

  return (wallClockMs) => {
    const day = Math.floor(wallClockMs / DAY_MS);
    const before = offsetOnDay(day - 1);
    const after = offsetOnDay(day + 2);
    const isBefore =
      before === after ||
      offsetAt(wallClockMs - before) === before ||
      offsetAt(wallClockMs - after) !== after;
    return wallClockMs - (isBefore ? before : after);
  };
}

/** How far a zone's clocks are ahead of UTC at each instant. Slow, unless the offset is fixed. */
export function offsetsOf(name: string): (instant: number) => number {
  if (/^[+-]([01]\d|2[0-3])(:?[0-5]\d)?$/.test(name)) {
    const fixedMs = offsetMsIn(name);
    return () => fixedMs;
  }
  const formatter = offsetFormatter(name);
  return (instant) => {
    const nearest = Math.max(-FURTHEST_MS, Math.min(instant, FURTHEST_MS));
    return offsetMsIn(formatter.format(nearest).split('GMT')[1] ?? '');
  };
}

/** The offset that text such as `+02:00`, `-0330` or `Z` stands for. */
export function offsetMsIn(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d\d/g)?.map(Number) ?? [];
  const sign = /[-−]/.test(text) ? -1 : 1;
  return sign * (hours * HOUR_MS + minutes * MINUTE_MS + seconds * SECOND_MS);
}

function offsetFormatter(timeZone: string): Intl.DateTimeFormat {
  try {
    // Given undefined, Intl would use the machine's zone.
    return new Intl.DateTimeFormat('en-US', {
      timeZone: `${timeZone}`,
      timeZoneName: 'longOffset',
    });
  } catch {
    throw new MillraceError(
      `The timeZone ${describe(timeZone)} is not known. Give a name such as 'Europe/Berlin', or ` +
        "an offset such as '+02:00'.",
    );
  }
}
