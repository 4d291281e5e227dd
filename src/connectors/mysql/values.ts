import { MillraceError } from 'millrace';
import { describe } from '../../base/errors.ts';
import { toTaggedJson } from '../../base/tagged-json.ts';
import { bufferOf } from '../arguments.ts';

/** What a checkpoint can keep, and the client can send. */
export type Value = string | number | boolean | Uint8Array | null;

const NUMERIC_TYPE = /^(\w*int|decimal|float|double|bit|year)\b/;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/**
 * Makes values for a column of this SQL type, in the form that it keeps. Left to convert them, the server
 * would round what it stores and not what it compares, so that a deletion missed its row or hit another.
 */
export function converterFor(type: string): (given: unknown) => Value {
  const [, dateType, places = 0] = /^(date|datetime|timestamp)\b(?:\((\d)\))?/.exec(type) ?? [];
  if (dateType) {
    const length = dateType === 'date' ? 10 : 19 + (Number(places) && Number(places) + 1);
    return (given) =>
      given instanceof Date || typeof given === 'number'
        ? timeOf(new Date(given)).slice(0, length)
        : valueFor(given);
  }
  if (NUMERIC_TYPE.test(type)) {
    return (given) => {
      const value = valueFor(given);
      if (typeof value !== 'string' || NUMBER.test(value)) return value;
      throw new MillraceError(`A column of ${type} cannot hold ${describe(given)}.`);
    };
  }
  return (given) => {
    const value = valueFor(given);
    return typeof value === 'number' || typeof value === 'boolean' ? `${value}` : value;
  };
}

export function parameterOf(value: Value): Exclude<Value, Uint8Array> | Buffer {
  return value instanceof Uint8Array ? bufferOf(value) : value;
}

export function bytesIn(values: readonly Value[]): number {
  const bytesOf = (value: Value): number =>
    (value && typeof value === 'object') || typeof value === 'string'
      ? Buffer.byteLength(value)
      : 0;
  // Each also has a type and a length, or is a double.
  return values.reduce<number>((total, value) => total + 12 + bytesOf(value), 0);
}

export function valueFor(given: unknown): Value {
  if (given === undefined || given === null) return null;
  if (given instanceof Date) return timeOf(given);
  if (given instanceof Uint8Array) return new Uint8Array(given);
  if (typeof given === 'object') return toTaggedJson(given);
  if (typeof given === 'bigint') return `${given}`;
  if (typeof given === 'string' || typeof given === 'boolean' || Number.isFinite(given))
    return given as Value;
  throw new MillraceError(`A column cannot hold ${describe(given)}.`);
}

/** In UTC, as every connection is. */
function timeOf(date: Date): string {
  if (Number.isNaN(date.getTime())) throw new MillraceError('MySQL has no such date.');
  return date.toISOString().replace('T', ' ').slice(0, -1);
}
