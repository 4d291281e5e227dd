import { describe, isPlainObject, MillraceError } from '../base/errors.ts';
import { encodeKey } from '../batch/encoded-key.ts';
import type { Selector } from '../batch/selector.ts';
import type { BuiltInAggregate, Sketch } from '../operators/windows/measures.ts';
import { distinctSummary } from '../sketches/distinct.ts';
import { quantileSummary } from '../sketches/quantile.ts';
import { type FieldName, type FieldOf, type Key, selectorOf, type ValueOf } from './selectors.ts';

const RESERVED_NAMES = ['key', 'start', 'end', 'final', '__proto__'];

/**
 * A built-in aggregate over records of type `T`. One made from a field name carries it, to be checked
 * where it meets a stream: as `F` if the field must hold numbers, and otherwise as `AnyField`.
 */
export class Aggregate<
  in T = unknown,
  out F = never,
  out Result = number | null,
  out AnyField = never,
> {
  /** Never set: it only carries the types. */
  declare readonly types?: { record: (record: T) => void; field: F; result: Result; any: AnyField };
  /** @internal */
  readonly parts: Omit<BuiltInAggregate, 'name'>;

  /** @internal */
  constructor(statistic: string, selector?: Selector, sketch?: Sketch) {
    this.parts = { statistic, selector, sketch };
  }
}

/** Named aggregates that fit records of type `T`. */
export type Aggregates<T> = Record<
  string,
  Aggregate<T, FieldOf<T, number | bigint>, number | null, FieldOf<T, Key>>
>;

/** Null where the values can be null or missing, because a window may then have none. */
type ResultOver<Value> = [Value] extends [number | bigint] ? number : number | null;

type ResultOf<T, A> =
  A extends Aggregate<never, infer F, infer Result, unknown>
    ? [F] extends [never]
      ? Result
      : ResultOver<ValueOf<T, F>>
    : never;

/** What a window gives: its key if it has one, its bounds with `end` exclusive, and the aggregates. */
export type WindowRow<T, K, Named> = {
  [Name in
    | keyof Named
    | ([K] extends [never] ? never : 'key')
    | 'start'
    | 'end']: Name extends keyof Named ? ResultOf<T, Named[Name]> : Name extends 'key' ? K : number;
};

/** Makes an aggregate of the numbers that a selector gives. Null and missing values are skipped. */
export interface Statistic {
  <T, Value extends number | bigint | null | undefined>(
    selector: (record: T) => Value,
  ): Aggregate<T, never, ResultOver<Value>>;
  <const F extends FieldName>(field: F): Aggregate<unknown, F>;
}

/**
 * How many records a window has.
 *
 * @example
 * windowed.aggregate({ orders: count(), total: sum('money') });
 */
export function count(): Aggregate<unknown, never, number>;
export function count(...unexpected: unknown[]): Aggregate<unknown, never, number> {
  if (unexpected.length > 0) {
    throw new MillraceError(
      'count() counts records, and takes no field. To count only some, filter() first.',
    );
  }
  return new Aggregate('count');
}

export const sum: Statistic = (selector: unknown) => aggregateOf('sum', selector);
export const min: Statistic = (selector: unknown) => aggregateOf('min', selector);
export const max: Statistic = (selector: unknown) => aggregateOf('max', selector);
export const avg: Statistic = (selector: unknown) => aggregateOf('avg', selector);

/**
 * How many different values a window has, of any kind that can be a key. It is exact up to 1,024,
 * and beyond that has a standard error of 0.81%, in 16 KiB.
 */
export function approxDistinct<T>(
  selector: (record: T) => Key | null | undefined,
): Aggregate<T, never, number>;
export function approxDistinct<const F extends FieldName>(
  field: F,
): Aggregate<unknown, never, number, F>;
export function approxDistinct(selector: unknown): Aggregate<unknown, never, never> {
  return aggregateOf('approxDistinct', selector, { summary: distinctSummary(), check: encodeKey });
}

/**
 * The least value that a share `q` of a window's values are at or below. It is exact up to 256
 * different values, and beyond that within 0.79% of the true one.
 *
 * @example
 * windowed.aggregate({ median: quantile('latency', 0.5), p99: quantile('latency', 0.99) });
 */
export function quantile<T, Value extends number | bigint | null | undefined>(
  selector: (record: T) => Value,
  q: number,
): Aggregate<T, never, ResultOver<Value>>;
export function quantile<const F extends FieldName>(field: F, q: number): Aggregate<unknown, F>;
export function quantile(selector: unknown, q: number): Aggregate<unknown, never, never> {
  return aggregateOf('quantile', selector, { summary: quantileSummary(q) });
}

function aggregateOf(
  statistic: string,
  selector: unknown,
  sketch?: Sketch,
): Aggregate<unknown, never, never> {
  return new Aggregate(statistic, selectorOf(`${statistic}()`, selector), sketch);
}

/** @internal */
export function builtInAggregates(given: unknown): BuiltInAggregate[] {
  if (!isPlainObject(given) || Object.keys(given).length === 0) {
    throw new MillraceError(
      "aggregate() takes named aggregates, such as { total: sum('money') }, or an AggregateFunction " +
        'with createAccumulator(), add() and getResult().',
    );
  }
  return Object.entries(given).map(([name, aggregate]) => {
    if (RESERVED_NAMES.includes(name)) {
      throw new MillraceError(
        `An aggregate cannot be named ${describe(name)}, because window rows use key, start, end ` +
          'and final themselves. Choose another name.',
      );
    }
    if (!(aggregate instanceof Aggregate)) {
      throw new MillraceError(
        `Aggregate ${describe(name)} must be a call of count(), sum(), min(), max(), avg(), approxDistinct() or quantile(), not ${describe(aggregate)}.`,
      );
    }
    return { name, ...aggregate.parts };
  });
}
