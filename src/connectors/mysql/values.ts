import { MillraceError } from 'millrace';
import { describe } from '../../base/errors.ts';
import { toTaggedJson } from '../../base/tagged-json.ts';
import { bufferOf } from '../arguments.ts';

/** What a checkpoint can keep, and the client can send. */
export type Value = string | number | boolean | Uint8Array | null;

/** `isTime` is for a column of dates, where a number is epoch milliseconds. */
export function valueFor(given: unknown, isTime = false): Value {
  if (given === undefined || given === null) return null;
  if (given instanceof Date || (isTime && typeof given === 'number'))
    return timeOf(new Date(given));
  if (typeof given === 'number' && !Number.isFinite(given))
    throw new MillraceError(`MySQL has no ${given}.`);
  if (given instanceof Uint8Array) return new Uint8Array(given);
  if (typeof given === 'object') return toTaggedJson(given);
  if (typeof given === 'bigint') return `${given}`;
  if (typeof given === 'function' || typeof given === 'symbol')
    throw new MillraceError(`A column cannot hold ${describe(given)}.`);
  return given as Value;
}

export function parameterOf(given: unknown): Exclude<Value, Uint8Array> | Buffer {
  const value = valueFor(given);
  return value instanceof Uint8Array ? bufferOf(value) : value;
}

/** In UTC, as every connection is. */
function timeOf(date: Date): string {
  if (Number.isNaN(date.getTime())) throw new MillraceError('MySQL has no such date.');
  return date.toISOString().replace('T', ' ').slice(0, -1);
}
