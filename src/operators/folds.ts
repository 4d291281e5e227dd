// The incremental functions, all in one shape, for windows and for rolling results alike.

import { refusePromise } from '../base/checks.ts';
import { deepCopy } from '../base/deep-copy.ts';
import { JobError } from '../base/errors.ts';
import type {
  AggregateFunction,
  FoldFunction,
  ReduceFunction,
  UserFunction,
} from '../base/functions.ts';
import { isolate } from '../base/isolate.ts';
import type { KeyedStore } from '../state/keyed-store.ts';
import type { Window } from '../windowing/windows.ts';
import { FieldFold, type FieldRule } from './field-fold.ts';
import type { OperatorContext } from './operator.ts';
import { builtInFold } from './windows/built-ins.ts';
import type { BuiltInAggregate } from './windows/measures.ts';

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

/** A fold as the API describes it. */
export type FoldSpec =
  | { readonly reducer: UserFunction<ReduceFunction<unknown>> }
  | { readonly folder: UserFunction<FoldFunction<unknown, unknown>>; readonly initial: unknown }
  | { readonly aggregator: UserFunction<AggregateFunction<unknown, unknown, unknown>> }
  | { readonly aggregates: readonly BuiltInAggregate[]; readonly isAll: boolean }
  | FieldRule;

export function foldOf(spec: FoldSpec, context: OperatorContext, store: KeyedStore): Fold {
  if ('reducer' in spec) return reducing(context.adopt(spec.reducer, store));
  if ('folder' in spec) return folding(spec.initial, context.adopt(spec.folder, store));
  if ('aggregator' in spec) return aggregating(context.adopt(spec.aggregator, store));
  if ('aggregates' in spec) return builtInFold(spec.aggregates, spec.isAll, store);
  return new FieldFold(spec);
}

/** `where` is the method that took the function, and `what` is what it must return. */
function returned(value: unknown, where: string, what: string): unknown {
  refusePromise(where, value);
  if (value !== undefined) return value;
  throw new JobError(`The function given to ${where} must return the ${what}.`);
}

/** Flink's reducers often change their first argument, and keep parts of their second, so both are copies. */
function reducing(reducer: ReduceFunction<unknown>): Fold {
  const reduce = (a: unknown, b: unknown): unknown =>
    returned(reducer.reduce(a, b), 'reduce()', 'reduced value');
  return {
    layout: 'reduce',
    add: (held, value) => (held === undefined ? isolate(value) : reduce(held, isolate(value))),
    merge: reduce,
    result: (held) => isolate(held),
  };
}

function folding(initial: unknown, folder: FoldFunction<unknown, unknown>): Fold {
  return {
    layout: 'fold',
    create: () => deepCopy(initial),
    add: (held = deepCopy(initial), value) =>
      returned(folder.fold(held, value), 'fold()', 'accumulator'),
    result: (held) => isolate(held),
  };
}

function aggregating(aggregator: AggregateFunction<unknown, unknown, unknown>): Fold {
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
}
