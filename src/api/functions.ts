// A user function is a lambda, or an object with the method that Flink gives it.

import { describe, MillraceError } from '../base/errors.ts';
import type { Selector } from '../batch/selector.ts';
import type { Collector } from '../graph/nodes.ts';

export interface MapFunction<T, R> {
  map(value: T): R;
}

export interface FilterFunction<T> {
  filter(value: T): unknown;
}

/** Either collects its results or returns them. */
export interface FlatMapFunction<T, R> {
  // biome-ignore lint/suspicious/noConfusingVoidType: a function that collects returns nothing
  flatMap(value: T, out: Collector<R>): Iterable<R> | void;
}

export interface KeySelector<T, K> {
  getKey(value: T): K;
}

/** Epoch milliseconds, a `Date`, or a date as text. */
export type TimeValue = number | bigint | string | Date;

export interface TimestampAssigner<T> {
  /** `recordTimestamp` is the timestamp that the record has so far, or `-Infinity`. */
  extractTimestamp(value: T, recordTimestamp: number): TimeValue;
}

/** Keys are compared by value. An object must be a plain one, with keys as its members. */
export type Key = string | number | bigint | boolean | Date | object;

/** A field's name or a tuple's position. */
export type FieldName = string | number;

/** The fields of `T` that can hold a `Value`. If `T` is not known, any name will do. */
export type FieldOf<T, Value> = unknown extends T
  ? FieldName
  : [T] extends [readonly unknown[]]
    ? PositionOf<{ [P in keyof T]-?: NameIf<P, T[P], Value> }[number]>
    : { [P in keyof T]-?: NameIf<P, T[P], Value> }[keyof T] & FieldName;

type NameIf<Name, Held, Value> = unknown extends Held
  ? Name
  : [Extract<Held, Value>] extends [never]
    ? never
    : Name;

type PositionOf<Name> = Name extends `${infer Position extends number}` ? Position : Name & number;

/** What field `F` of `T` holds. */
export type ValueOf<T, F> = F extends keyof T ? T[F] : unknown;

type Lambda = (...parameters: unknown[]) => unknown;

/** The lambda itself, or the object's method. */
export function lambdaOf(where: string, given: unknown, method: string): Lambda {
  if (typeof given === 'function') {
    if (!Object.hasOwn(given.prototype ?? {}, method)) return given as Lambda;
    throw new MillraceError(
      `${where} was given the class ${given.name}. Give it an instance: new ${given.name}().`,
    );
  }
  const member = (given as Record<string, unknown> | null | undefined)?.[method];
  if (typeof member === 'function' && !Array.isArray(given)) return member.bind(given);
  throw new MillraceError(
    `${where} takes a function, or an object with the method ${method}(), not ${describe(given)}.`,
  );
}

export function selectorOf(where: string, given: unknown, method: string): Selector {
  if (typeof given === 'string') return given;
  if (Number.isInteger(given) && (given as number) >= 0) return `${given}`;
  if (
    typeof given === 'function' ||
    (typeof given === 'object' && given !== null && method in given)
  ) {
    return lambdaOf(where, given, method);
  }
  throw new MillraceError(
    `${where} takes a field name, a tuple position or a function, not ${describe(given)}.`,
  );
}
