import { describe, isPlainObject, MillraceError } from '../base/errors.ts';
import type { Selector } from '../batch/selector.ts';
import type { BuiltInAggregate } from '../graph/nodes.ts';
import { type FieldName, selectorOf, type ValueOf } from './functions.ts';

const RESERVED_NAMES = ['key', 'start', 'end', 'final', '__proto__'];

/**
 * A built-in aggregate over records of type `T`. One made from a field name carries it as `F`, to be
 * checked where it meets a stream.
 */
export class Aggregate<in T = unknown, out F = never, out Result = number | null> {
  /** Never set: it only carries the types. */
  declare readonly types?: { record: (record: T) => void; field: F; result: Result };
  /** @internal */
  readonly statistic: BuiltInAggregate['statistic'];
  /** @internal */
  readonly selector: Selector | undefined;

  /** @internal */
  constructor(statistic: BuiltInAggregate['statistic'], selector?: Selector) {
    this.statistic = statistic;
    this.selector = selector;
  }
}

/** Null where the values can be null or missing, because a window may then have none. */
type ResultOver<Value> = [Value] extends [number | bigint] ? number : number | null;

type ResultOf<T, A> =
  A extends Aggregate<never, infer F, infer Result>
    ? [F] extends [never]
      ? Result
      : ResultOver<ValueOf<T, F>>
    : never;

/** What a window gives for each key: its bounds, with `end` exclusive, and the aggregates. */
export type WindowRow<T, K, Aggregates> = {
  [Name in keyof Aggregates | 'key' | 'start' | 'end']: Name extends keyof Aggregates
    ? ResultOf<T, Aggregates[Name]>
    : Name extends 'key'
      ? K
      : number;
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

function aggregateOf(
  statistic: BuiltInAggregate['statistic'],
  selector: unknown,
): Aggregate<unknown, never, never> {
  return new Aggregate(statistic, selectorOf(`${statistic}()`, selector, 'getKey'));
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
        `Aggregate ${describe(name)} must be a call of count(), sum(), min(), max() or avg(), not ${describe(aggregate)}.`,
      );
    }
    return { name, statistic: aggregate.statistic, selector: aggregate.selector };
  });
}
