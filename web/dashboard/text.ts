// Numbers and times for people to read. Times are always UTC.

import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/time/duration.ts';

const PLAIN = new Intl.NumberFormat('en-US', { maximumFractionDigits: 2 });
const FIXED = new Intl.NumberFormat('en-US', {
  minimumFractionDigits: 2,
  maximumFractionDigits: 2,
});
const SMALL = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const COMPACT = new Intl.NumberFormat('en-US', {
  notation: 'compact',
  maximumSignificantDigits: 3,
});
const GAP_UNITS = Object.entries({ d: DAY_MS, h: HOUR_MS, min: MINUTE_MS, s: SECOND_MS });

/** `isAligned` gives whole numbers decimals too, for a column in which others have them. */
export function numberText(value: number | null, isAligned = false): string {
  if (value === null) return '–';
  if (value !== 0 && Math.abs(value) < 0.1) return SMALL.format(value);
  return (isAligned ? FIXED : PLAIN).format(value);
}

export function compactText(value: number): string {
  return COMPACT.format(value);
}

export function bytesText(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${SMALL.format(bytes / 1000 ** power)} ${['B', 'kB', 'MB', 'GB'][power]}`;
}

export function gapText(ms: number): string {
  const [unit, unitMs] = GAP_UNITS.find(([, length]) => ms >= length) ?? ['ms', 1];
  return `${Number((ms / unitMs).toFixed(unitMs === 1 ? 0 : 1))} ${unit}`;
}

export function timeText(ms: number): string {
  return (new Date(ms).toJSON() ?? `${ms}`).replace('T', ' ').replace(/\.\d+Z$/, '');
}
