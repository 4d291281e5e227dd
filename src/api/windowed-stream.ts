import { describe, MillraceError } from '../base/errors.ts';
import {
  type AggregateFunction,
  type Creatable,
  type FoldFunction,
  type FunctionLike,
  hasMethod,
  isCreator,
  type ReduceFunction,
  type UserFunction,
  userFunction,
} from '../base/functions.ts';
import { callOn } from '../batch/selector.ts';
import type { ShapeOf } from '../functions/process-functions.ts';
import type { FoldSpec } from '../operators/folds.ts';
import type { AssignerLike } from '../windowing/assigners.ts';
import type {
  AllWindowFunction,
  ProcessAllWindowFunction,
  ProcessWindowFunction,
  WindowFunction,
} from '../windowing/window-functions.ts';
import type { TimeWindow, Window } from '../windowing/windows.ts';
import { type Aggregates, builtInAggregates, type WindowRow } from './aggregates.ts';
import type { DataStream } from './data-stream.ts';
import { byField, type FieldMethod, folding, reducing } from './folds.ts';
import type { Comparable, RollingField } from './selectors.ts';
import { WindowSettings } from './window-settings.ts';

type Unreserved = { [Reserved in 'key' | 'start' | 'end' | 'final']?: never };

// `K` is `never` for `windowAll`, whose functions take no key.
type Applier<T, R, K, W extends Window> = [K] extends [never]
  ? FunctionLike<AllWindowFunction<T, R, W>, 'apply'>
  : FunctionLike<WindowFunction<T, R, K, W>, 'apply'>;

type ProcessorShape<T, R, K, W extends Window> = ShapeOf<
  [K] extends [never] ? ProcessAllWindowFunction<T, R, W> : ProcessWindowFunction<T, R, K, W>
>;

type Processor<T, R, K, W extends Window> = [K] extends [never]
  ? FunctionLike<ShapeOf<ProcessAllWindowFunction<T, R, W>>, 'process'>
  : FunctionLike<ShapeOf<ProcessWindowFunction<T, R, K, W>>, 'process'>;

/** Takes an incremental function's one result. As in Java, a lambda is a `WindowFunction`. */
type Finisher<T, R, K, W extends Window> =
  Applier<T, R, K, W> | Creatable<ProcessorShape<T, R, K, W>>;

export type AllWindowedStream<T, W extends Window = TimeWindow> = WindowedStream<T, never, W>;

/** Each key's records, cut into windows. A result is stamped with its window's last millisecond. */
export class WindowedStream<T, K, W extends Window = TimeWindow> extends WindowSettings<T, W> {
  readonly #isAll: boolean;

  /** @internal */
  constructor(keyed: DataStream<T>, assigner: AssignerLike<T, W>, { isAll }: { isAll: boolean }) {
    super(keyed, assigner);
    this.#isAll = isAll;
  }

  /**
   * Gives one row for each key and window.
   *
   * @example
   * windowed.aggregate({ orders: count(), total: sum('money') }); // { key, start, end, orders, total }
   */
  aggregate<Named extends Aggregates<T>>(
    aggregates: Named & Unreserved,
  ): DataStream<WindowRow<T, K, Named>>;
  aggregate<Named extends Aggregates<T>, R>(
    aggregates: Named & Unreserved,
    finisher: Finisher<WindowRow<T, K, Named>, R, K, W>,
  ): DataStream<R>;
  aggregate<Accumulator, Result>(
    aggregateFunction: Creatable<AggregateFunction<T, Accumulator, Result>>,
  ): DataStream<Result>;
  aggregate<Accumulator, Result, R>(
    aggregateFunction: Creatable<AggregateFunction<T, Accumulator, Result>>,
    finisher: Finisher<Result, R, K, W>,
  ): DataStream<R>;
  // The compiler reports only a call's last overload, and the usual mistake is a misspelt field.
  aggregate(aggregates: Aggregates<T> & Unreserved): never;
  aggregate(given: unknown, finisher?: unknown): unknown {
    if (hasMethod(given, 'createAccumulator') || isCreator(given)) {
      const methods = ['createAccumulator', 'add', 'getResult'];
      return this.#fold(
        'an AggregateFunction',
        { aggregator: userFunction('aggregate()', given, ...methods) },
        finisher,
      );
    }
    const aggregates = builtInAggregates(given);
    const words = aggregates.map(
      ({ name, statistic, selector }) => `${name} = ${callOn(statistic, selector)}`,
    );
    return this.finish(words.join(', '), {
      isAll: this.#isAll,
      aggregates,
      fold: { aggregates, isAll: this.#isAll },
      windowFunction: finisherOf(finisher),
    });
  }

  reduce(reducer: FunctionLike<ReduceFunction<T>, 'reduce'>): DataStream<T>;
  reduce<R>(
    reducer: FunctionLike<ReduceFunction<T>, 'reduce'>,
    finisher: Finisher<T, R, K, W>,
  ): DataStream<R>;
  reduce(reducer: unknown, finisher?: unknown): unknown {
    return this.#fold('a ReduceFunction', reducing(reducer), finisher);
  }

  /** Sessions cannot be folded, because two folds do not merge. */
  fold<R>(initial: R, folder: FunctionLike<FoldFunction<T, R>, 'fold'>): DataStream<R> {
    return this.#fold('a FoldFunction', folding(initial, folder));
  }

  /** Gives the function all of a window's records. */
  apply<R>(windowFunction: Applier<T, R, K, W>): DataStream<R> {
    const user = userFunction('apply()', windowFunction, 'apply');
    return this.finish('a WindowFunction', {
      isAll: this.#isAll,
      method: 'apply',
      windowFunction: user,
    });
  }

  /** The same, with a context for time, state and side outputs. */
  process<R>(windowFunction: Processor<T, R, K, W>): DataStream<R> {
    const user = userFunction('process()', windowFunction, 'process');
    return this.finish('a ProcessWindowFunction', { isAll: this.#isAll, windowFunction: user });
  }

  /** The window's first record, with this field as the sum. */
  sum(field: RollingField<T, number | bigint>): DataStream<T> {
    return this.#byField('sum', field);
  }

  min(field: RollingField<T, Comparable>): DataStream<T> {
    return this.#byField('min', field);
  }

  max(field: RollingField<T, Comparable>): DataStream<T> {
    return this.#byField('max', field);
  }

  /** The window's whole record with the least value: of equals, the first or the last. */
  minBy(
    field: RollingField<T, Comparable> | ((record: T) => Comparable),
    first = true,
  ): DataStream<T> {
    return this.#byField('minBy', field, first);
  }

  maxBy(
    field: RollingField<T, Comparable> | ((record: T) => Comparable),
    first = true,
  ): DataStream<T> {
    return this.#byField('maxBy', field, first);
  }

  #byField(method: FieldMethod, field: unknown, first?: boolean): DataStream<T> {
    return this.#fold(`${method}(${describe(field)})`, byField(method, field, first));
  }

  #fold<R>(words: string, fold: FoldSpec, finisher?: unknown): DataStream<R> {
    return this.finish(words, {
      isAll: this.#isAll,
      fold,
      windowFunction: finisherOf(finisher),
    });
  }
}

function finisherOf(given: unknown): UserFunction | undefined {
  if (given === undefined) return undefined;
  const checked = (instance: unknown): UserFunction => {
    if (
      typeof instance === 'function' ||
      hasMethod(instance, 'apply') ||
      hasMethod(instance, 'process')
    ) {
      return userFunction(
        'A window',
        instance,
        hasMethod(instance, 'process') ||
          hasMethod((instance as { prototype?: unknown }).prototype, 'process')
          ? 'process'
          : 'apply',
      );
    }
    throw new MillraceError(
      `The second function of a window must have the method apply() or process(), unlike ${describe(instance)}.`,
    );
  };
  return isCreator(given)
    ? { isLambda: false, instance: () => checked(given.create()).instance() }
    : checked(given);
}
