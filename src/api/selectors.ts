// A selector is a function, a field's name or a tuple's position.

import { describe, MillraceError } from '../base/errors.ts';
import { lambdaOf } from '../base/functions.ts';
import type { Selector } from '../batch/selector.ts';

export interface KeySelector<T, K> {
  getKey(value: T): K;
}

export type KeyFunction<T, K> = KeySelector<T, K> | ((value: T) => K);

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

/** The key that field `F` of `T` gives. */
export type KeyIn<T, F> = unknown extends ValueOf<T, F> ? Key : NonNullable<ValueOf<T, F>>;

export type Comparable = number | bigint | string | boolean | Date;

/** A field for a rolling aggregate. As in Flink, position 0 of a plain value is that value. */
export type RollingField<T, Value> = [T] extends [Comparable] ? 0 : FieldOf<T, Value>;

export function selectorOf(where: string, given: unknown, method = 'getKey'): Selector {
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
