// The lengths of time that the dashboard offers.

import { DAY_MS, toMs } from '../../../src/time/duration.ts';

const DURATIONS = '100ms 1s 2s 5s 10s 30s 1m 5m 15m 1h 3h 6h 1d 7d'.split(' ');
const UNIT_NAMES = { ms: 'millisecond', s: 'second', m: 'minute', h: 'hour', d: 'day' };
const FEWEST_WINDOWS = 24;
const MOST_OVERLAP = 60;

export const SIZES = [...DURATIONS, 'month', 'year'];
export const WAITS = ['0s', ...DURATIONS];
/** 1970 began on a Thursday, and weeks begin on Monday. */
export const WEEK = { size: '7d', offset: '4d' };

export function isCalendar(size: string): size is 'month' | 'year' {
  return size === 'month' || size === 'year';
}

/** For a month or a year, the longest that it can be. */
export function lengthMsOf(size: string): number {
  if (isCalendar(size)) return (size === 'month' ? 31 : 366) * DAY_MS;
  return toMs('A window', size);
}

export function slidesOf(size: string): string[] {
  if (isCalendar(size)) return [];
  return DURATIONS.filter((slide) => {
    const overlap = lengthMsOf(size) / lengthMsOf(slide);
    return Number.isInteger(overlap) && overlap > 1 && overlap <= MOST_OVERLAP;
  });
}

/** The longest size that still shows a shape. */
export function sizeFor(spanMs: number, mayUseCalendar: boolean): string {
  const sizes = (mayUseCalendar ? SIZES : DURATIONS).slice(1);
  return sizes.findLast((size) => spanMs / lengthMsOf(size) >= FEWEST_WINDOWS) ?? sizes[0];
}

export function inWords(size: string): string {
  const [, amount, unit] = /^(\d+)(\w+)$/.exec(size) ?? [];
  if (!unit) return `1 ${size}`;
  return `${amount} ${UNIT_NAMES[unit as keyof typeof UNIT_NAMES]}${amount === '1' ? '' : 's'}`;
}
