// The incremental functions, all in one shape, for windows and for rolling results alike.

import { refusePromise } from '../base/checks.ts';
import { deepCopy, UNCOPYABLE } from '../base/deep-copy.ts';
import { JobError, MillraceError } from '../base/errors.ts';
import type {
  AggregateFunction,
  FoldFunction,
  ReduceFunction,
  UserFunction,
} from '../base/functions.ts';
import { isolate } from '../base/isolate.ts';
import type { KeyedStore } from '../state/keyed-store.ts';
import type { Window } from '../windowing/windows.ts';
import type { OperatorContext } from './operator.ts';

/** An accumulator is never undefined, which stands for there being none yet. */
export interface Fold<Accumulator = unknown, Item = unknown> {
  /** What its accumulators are, for `Keyed.layout`. */
  readonly layout: string;
  /** What a record adds. A throw from here is that record's fault. */
  prepare?(record: unknown): Item;
  /** The accumulator of no records, for a function that has one. */
  create?(): Accumulator;
  add(accumulator: Accumulator | undefined, item: Item): Accumulator;
  merge?(a: Accumulator, b: Accumulator): Accumulator;
  /** The accumulator may be added to again, so the result must not be it. */
  result(accumulator: Accumulator, window?: Window): unknown;
}

export type FoldMaker = (context: OperatorContext, store: KeyedStore) => Fold;

/** For a layout, such as `sum(money)`. A function has no name that lasts. */
export function callOn(name: string, selector: unknown): string {
  return `${name}(${typeof selector === 'function' ? 'a function' : (selector ?? '')})`;
}

/** `where` is the method that took the function, and `what` is what it must return. */
function returned(value: unknown, where: string, what: string): unknown {
  refusePromise(where, value);
  if (value !== undefined) return value;
  throw new JobError(`The function given to ${where} must return the ${what}.`);
}

/** Flink's reducers often change their first argument, and keep parts of their second, so both are copies. */
export function reducing(userFunction: UserFunction<ReduceFunction<unknown>>): FoldMaker {
  return (context, store) => {
    const reducer = context.adopt(userFunction, store);
    const reduce = (a: unknown, b: unknown): unknown =>
      returned(reducer.reduce(a, b), 'reduce()', 'reduced value');
    return {
      layout: 'reduce',
      add: (held, value) => (held === undefined ? isolate(value) : reduce(held, isolate(value))),
      merge: reduce,
      result: (held) => isolate(held),
    };
  };
}

export function folding(
  initial: unknown,
  userFunction: UserFunction<FoldFunction<unknown, unknown>>,
): FoldMaker {
  if (initial === undefined || deepCopy(initial) === UNCOPYABLE) {
    throw new MillraceError('fold() takes a first value that is plain data, then a function.');
  }
  return (context, store) => {
    const folder = context.adopt(userFunction, store);
    return {
      layout: 'fold',
      create: () => deepCopy(initial),
      add: (held = deepCopy(initial), value) =>
        returned(folder.fold(held, value), 'fold()', 'accumulator'),
      result: (held) => isolate(held),
    };
  };
}

export function aggregating(
  userFunction: UserFunction<AggregateFunction<unknown, unknown, unknown>>,
): FoldMaker {
  return (context, store) => {
    const aggregator = context.adopt(userFunction, store);
    const kept = (value: unknown): unknown => returned(value, 'aggregate()', 'accumulator');
    const create = (): unknown => kept(aggregator.createAccumulator());
    return {
      layout: 'aggregate',
      create,
      add: (held = create(), value) => kept(aggregator.add(value, held)),
      merge: aggregator.merge && ((a, b) => kept(aggregator.merge?.(a, b))),
      result(held) {
        const result = aggregator.getResult(held);
        refusePromise('aggregate()', result);
        return typeof held === 'object' ? isolate(result) : result;
      },
    };
  };
}
