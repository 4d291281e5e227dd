// The kinds of state that hold one value: plain, reduced and aggregated.

import { refusePromise } from '../base/checks.ts';
import { type AggregateFunction, lambdaOf, type Reducer } from '../base/functions.ts';
import { isolate } from '../base/isolate.ts';
import { type State, StateDescriptor, type StateVersion } from './descriptor.ts';
import type { Cell } from './state-column.ts';
import type { Expiry } from './ttl.ts';

export interface ValueState<T> extends State {
  /** Null until it is set. */
  value(): T | null;
  /** Null clears it. */
  update(value: T | null | undefined): void;
}

export interface AggregatingState<In, Out> extends State {
  /** Null until something is added. */
  get(): Out | null;
  /** Null clears it. */
  add(value: In): void;
}

export type ReducingState<T> = AggregatingState<T, T>;

/**
 * One value for each key.
 *
 * @example
 * this.seen = this.getRuntimeContext().getState(new ValueStateDescriptor<boolean>('seen'));
 */
export class ValueStateDescriptor<T = unknown> extends StateDescriptor<ValueState<T>, T> {
  /** @internal */
  readonly kind = 'value';

  /** @internal */
  bind(cell: Cell, expiry?: Expiry): ValueState<T> {
    return valueIn(cell, expiry);
  }

  /** @internal */
  contentsOf(state: ValueState<T>): unknown {
    return state.value();
  }
}

/** What an `AggregateFunction` has made of all that was added. */
export class AggregatingStateDescriptor<In, Accumulator, Out> extends StateDescriptor<
  AggregatingState<In, Out>,
  Accumulator
> {
  /** @internal */
  readonly kind: 'aggregating' | 'reducing' = 'aggregating';
  /** @internal */
  readonly function: AggregateFunction<In, Accumulator, Out>;

  constructor(
    name: string,
    aggregateFunction: AggregateFunction<In, Accumulator, Out>,
    options?: StateVersion<Accumulator>,
  ) {
    super(name, options);
    for (const method of ['createAccumulator', 'add', 'getResult']) {
      lambdaOf('An AggregatingStateDescriptor', aggregateFunction, method);
    }
    this.function = aggregateFunction;
  }

  /** @internal */
  bind(cell: Cell, expiry?: Expiry): AggregatingState<In, Out> {
    const held = valueIn<Accumulator>(cell, expiry);
    return {
      get: () => {
        const accumulator = held.value();
        return accumulator === null ? null : this.function.getResult(accumulator);
      },
      add: (value) => {
        if (value === null || value === undefined) return held.clear();
        const next = this.function.add(value, held.value() ?? this.function.createAccumulator());
        refusePromise('a state descriptor', next);
        if (next === undefined) throw new TypeError('It must return the new accumulator or value.');
        held.update(next);
      },
      clear: held.clear,
    };
  }

  /** @internal */
  contentsOf(state: AggregatingState<In, Out>): unknown {
    return state.get();
  }

  /** @internal */
  override merge(a: unknown, b: unknown): unknown {
    if (!this.function.merge || this.ttl) return super.merge(a, b);
    return this.function.merge(a as Accumulator, b as Accumulator);
  }
}

/** What a `ReduceFunction` has made of all that was added. */
export class ReducingStateDescriptor<T> extends AggregatingStateDescriptor<T, T | null, T> {
  /** @internal */
  override readonly kind = 'reducing';

  constructor(name: string, reducer: Reducer<T>, options?: StateVersion<T>) {
    const reduce = lambdaOf('A ReducingStateDescriptor', reducer, 'reduce') as (a: T, b: T) => T;
    super(
      name,
      {
        createAccumulator: () => null,
        // Copies, because a reducer may change its first argument, and keep parts of its second.
        add: (value, held) => (held === null ? isolate(value) : reduce(held, isolate(value))),
        getResult: (held) => isolate(held as T),
        merge: (a, b) => reduce(a as T, b as T),
      },
      options,
    );
  }
}

function valueIn<T>(cell: Cell, expiry: Expiry | undefined): ValueState<T> {
  return {
    value() {
      const stored = cell.get();
      if (expiry && stored !== undefined && expiry.isOver(stored)) cell.set(undefined);
      const value = expiry && stored !== undefined ? expiry.read(stored) : stored;
      cell.lend?.(value);
      return (value as T) ?? null;
    },
    update(value) {
      cell.lend?.(value);
      if (value === null || value === undefined) cell.set(undefined);
      else cell.set(expiry ? expiry.stamp(value) : value);
    },
    clear: () => cell.set(undefined),
  };
}
