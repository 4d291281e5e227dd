// A time is epoch milliseconds, and its parts are those of UTC.

import { LATEST_TIME_MS } from '../../kernel/abi.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../time/duration.ts';
import { refuse, unboxed } from './values.ts';

export const TimeIntervalUnit = {
  YEAR: 'YEAR',
  QUARTER: 'QUARTER',
  MONTH: 'MONTH',
  DAY: 'DAY',
  HOUR: 'HOUR',
  MINUTE: 'MINUTE',
  SECOND: 'SECOND',
} as const;
export type TimeIntervalUnit = keyof typeof TimeIntervalUnit;

const MONTHS: Partial<Record<TimeIntervalUnit, number>> = { YEAR: 12, QUARTER: 3, MONTH: 1 };
const LENGTHS_MS: Record<string, number> = {
  DAY: DAY_MS,
  HOUR: HOUR_MS,
  MINUTE: MINUTE_MS,
  SECOND: SECOND_MS,
};
const YEAR_FIRST =
  /^(\d{4})[-/](\d\d)[-/](\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-]\d\d:?\d\d)?)?$/;
/** Where each of a format's fields is in an ISO date, counting from its end. */
const FIELDS: Record<string, [from: number, to: number]> = {
  yyyy: [0, -20],
  MM: [-19, -17],
  dd: [-16, -14],
  HH: [-13, -11],
  mm: [-10, -8],
  ss: [-7, -5],
  SSS: [-4, -1],
};

export function asTime(value: unknown): number {
  const time =
    typeof value === 'string'
      ? parsed(value)
      : value instanceof Date
        ? value.getTime()
        : unboxed(value);
  if (typeof time === 'number' && Math.abs(time) <= LATEST_TIME_MS) return Math.floor(time);
  return refuse(
    value,
    'a time',
    'Use epoch milliseconds, a Date, or text such as 2024-03-01 10:00:00.',
  );
}

export function extract(time: number, unit: TimeIntervalUnit): number {
  const date = new Date(time);
  const month = date.getUTCMonth();
  return {
    YEAR: date.getUTCFullYear(),
    QUARTER: Math.floor(month / 3) + 1,
    MONTH: month + 1,
    DAY: date.getUTCDate(),
    HOUR: date.getUTCHours(),
    MINUTE: date.getUTCMinutes(),
    SECOND: date.getUTCSeconds(),
  }[unit];
}

export function floorTime(time: number, unit: TimeIntervalUnit): number {
  const [months, lengthMs = DAY_MS] = [MONTHS[unit], LENGTHS_MS[unit]];
  const date = new Date(Math.floor(time / lengthMs) * lengthMs);
  return months
    ? date.setUTCMonth(date.getUTCMonth() - (date.getUTCMonth() % months), 1)
    : date.getTime();
}

/** How many whole units have passed. */
export function timestampDiff(unit: TimeIntervalUnit, from: number, to: number): number {
  if (to < from) return 0 - timestampDiff(unit, to, from);
  const months = MONTHS[unit];
  if (!months) return Math.floor((to - from) / LENGTHS_MS[unit]);
  const monthOf = (time: number): number => extract(time, 'YEAR') * 12 + extract(time, 'MONTH');
  const isShort = to - floorTime(to, 'MONTH') < from - floorTime(from, 'MONTH');
  return Math.floor((monthOf(to) - monthOf(from) - Number(isShort)) / months);
}

/** Letters that are not a field must be between single quotes. */
export function dateFormat(time: number, format: string): string {
  const iso = new Date(time).toISOString();
  return format.replace(/'([^']*)'|([A-Za-z])\2*/g, (field, quoted) => {
    if (quoted !== undefined) return quoted || "'";
    if (Object.hasOwn(FIELDS, field)) return iso.slice(...FIELDS[field]);
    return refuse(
      field,
      'a field of a date',
      `Use ${Object.keys(FIELDS).join(', ')}, or put it in single quotes.`,
    );
  });
}

function parsed(text: string): number {
  const [, year, month, day, minutes = '00:00', seconds = '', zone = 'Z'] =
    YEAR_FIRST.exec(text.trim()) ?? [];
  const date = `${year}-${month}-${day}`;
  // The platform's parser takes 30 February for 1 March.
  if (new Date(date).getUTCDate() !== Number(day)) return Number.NaN;
  return Date.parse(`${date}T${minutes}${seconds}${zone.replace(/(\d\d)(\d\d)/, '$1:$2')}`);
}
