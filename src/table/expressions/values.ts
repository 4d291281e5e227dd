// Columns have no declared types, so each function checks the values that it is given.

import { describe } from '../../base/errors.ts';
import { Refusal } from '../../batch/faults.ts';

export function refuse(
  value: unknown,
  wanted: string,
  remedy = 'Convert it with cast(), or filter such rows out.',
): never {
  throw new Refusal(`${describe(value)} is not ${wanted}. ${remedy}`);
}

/** Arrow's integers are bigints, and JSON's are numbers. */
export function unboxed(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function asNumber(value: unknown, remedy?: string): number {
  const number = unboxed(value);
  return typeof number === 'number' ? number : refuse(value, 'a number', remedy);
}

export function asText(value: unknown): string {
  return typeof value === 'string' ? value : refuse(value, 'text');
}

export function asTruth(value: unknown): boolean | null {
  return value === null || typeof value === 'boolean'
    ? value
    : refuse(value, 'true or false', 'Compare it with something.');
}

/** Negative, zero or positive, or NaN if either is NaN. Neither may be null. */
export function compare(a: unknown, b: unknown): number {
  if (typeof a === 'string' && typeof b === 'string') return compareTexts(a, b);
  const family = familyOf(a);
  if (!family || family !== familyOf(b)) refuse(a, `comparable with ${describe(b)}`);
  const [x, y] = [a, b] as number[];
  return x < y ? -1 : x > y ? 1 : x <= y ? 0 : Number.NaN;
}

/** For sorting, where NaN is above all numbers, and as in Flink null is above all else. */
export function order(a: unknown, b: unknown): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  const outcome = compare(a, b);
  // An invalid Date is as NaN is.
  const rankOf = (value: unknown): number => Number(Number.isNaN(Number(value)));
  return Number.isNaN(outcome) ? rankOf(a) - rankOf(b) : outcome;
}

function familyOf(value: unknown): string | undefined {
  if (typeof value === 'boolean') return 'truth';
  return typeof value === 'number' || typeof value === 'bigint' || value instanceof Date
    ? 'quantity'
    : undefined;
}

/** By code point, as in SQL engines and the kernel. JavaScript's own order puts surrogates too early. */
function compareTexts(a: string, b: string): number {
  if (a === b) return 0;
  let at = 0;
  while (a.charCodeAt(at) === b.charCodeAt(at)) at++;
  const first = (text: string, from: number): number => text.codePointAt(from) ?? -1;
  return (at > 0 && first(a, at - 1) - first(b, at - 1)) || first(a, at) - first(b, at);
}
