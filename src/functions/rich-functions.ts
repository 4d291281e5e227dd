// Base classes that give a function a life cycle and `getRuntimeContext()`.

import { JobError } from '../base/errors.ts';
import type { Collector, Results } from '../base/functions.ts';
import type { Configuration } from '../base/parameters.ts';
import type { OperatorStateStore } from '../state/operator-store.ts';
import type { KeyedStateStore, RuntimeContext } from './runtime-context.ts';

export abstract class AbstractRichFunction {
  #context: RuntimeContext | undefined;

  /** Called before the first record, with what `withParameters` was given. */
  open(_parameters: Configuration): void | Promise<void> {}

  /** Called once the job has ended, whether it finished, failed or was closed. */
  close(): void | Promise<void> {}

  getRuntimeContext(): RuntimeContext {
    if (this.#context) return this.#context;
    throw new JobError(
      'getRuntimeContext() was called before the job started. Call it in open(), not in a ' +
        "constructor or a field's initializer.",
    );
  }

  /** The engine calls this. So may a function that wraps another, or a test. */
  setRuntimeContext(context: RuntimeContext): void {
    this.#context = context;
  }
}

export interface FunctionInitializationContext {
  isRestored(): boolean;
  getOperatorStateStore(): OperatorStateStore;
  getKeyedStateStore(): KeyedStateStore;
}

export interface FunctionSnapshotContext {
  getCheckpointId(): number;
  getCheckpointTimestamp(): number;
}

/** A function with operator state. `initializeState` comes before `open`. */
export interface CheckpointedFunction {
  initializeState(context: FunctionInitializationContext): void;
  snapshotState(context: FunctionSnapshotContext): void;
}

export interface CheckpointListener {
  /** The checkpoint is stored, as are all before it. A crash may swallow this call. */
  notifyCheckpointComplete(checkpointId: number): unknown;
}

export abstract class RichMapFunction<T, R> extends AbstractRichFunction {
  abstract map(value: T): R;
}

export abstract class RichFilterFunction<T> extends AbstractRichFunction {
  abstract filter(value: T): unknown;
}

export abstract class RichFlatMapFunction<T, R> extends AbstractRichFunction {
  abstract flatMap(value: T, out: Collector<R>): Results<R>;
}

export abstract class RichReduceFunction<T> extends AbstractRichFunction {
  abstract reduce(a: T, b: T): T;
}

export abstract class RichFoldFunction<T, R> extends AbstractRichFunction {
  abstract fold(accumulator: R, value: T): R;
}

export abstract class RichAggregateFunction<T, Accumulator, Result> extends AbstractRichFunction {
  abstract createAccumulator(): Accumulator;
  abstract add(value: T, accumulator: Accumulator): Accumulator;
  abstract getResult(accumulator: Accumulator): Result;
}

export abstract class RichCoMapFunction<A, B, R> extends AbstractRichFunction {
  abstract map1(value: A): R;
  abstract map2(value: B): R;
}

export abstract class RichCoFlatMapFunction<A, B, R> extends AbstractRichFunction {
  abstract flatMap1(value: A, out: Collector<R>): Results<R>;
  abstract flatMap2(value: B, out: Collector<R>): Results<R>;
}

export abstract class RichJoinFunction<A, B, R> extends AbstractRichFunction {
  abstract join(first: A, second: B): R;
}

export abstract class RichFlatJoinFunction<A, B, R> extends AbstractRichFunction {
  abstract join(first: A, second: B, out: Collector<R>): void;
}

export abstract class RichCoGroupFunction<A, B, R> extends AbstractRichFunction {
  abstract coGroup(first: A[], second: B[], out: Collector<R>): void;
}
