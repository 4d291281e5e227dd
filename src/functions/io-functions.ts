// The functions that may wait: sources, sinks and async I/O.

import { AbstractRichFunction } from './rich-functions.ts';

export interface SourceContext<T> {
  /** Await it: that is how a slow job slows its source down. */
  collect(value: T): Promise<void>;
  collectWithTimestamp(value: T, timestamp: number): Promise<void>;
  emitWatermark(watermark: number): void;
  /** Lets event time go on without this source, until it next gives something. */
  markAsTemporarilyIdle(): void;
}

/** The source ends when `run` returns, or when the promise that it returns resolves. */
export interface SourceFunction<T> {
  run(ctx: SourceContext<T>): unknown;
  /** Should make `run` return. After it, `collect` rejects. */
  cancel?(): unknown;
}

export abstract class RichSourceFunction<T> extends AbstractRichFunction {
  abstract run(ctx: SourceContext<T>): unknown;
  cancel(): void {}
}

/** A source that runs once in each subtask. */
export abstract class ParallelSourceFunction<T> {
  readonly isParallel = true;
  abstract run(ctx: SourceContext<T>): unknown;
  cancel(): void {}
}

export abstract class RichParallelSourceFunction<T> extends RichSourceFunction<T> {
  readonly isParallel = true;
}

export interface SinkContext {
  /** Null for a record that has none. */
  timestamp(): number | null;
  currentWatermark(): number;
  currentProcessingTime(): number;
}

export interface SinkFunction<T> {
  /** If it returns a promise, the next record waits for that. */
  invoke(value: T, context: SinkContext): unknown;
  /** Called after the last record, if the input ended. */
  finish?(): unknown;
}

/** @internal What takes a sink's records: the sink, or the engine's companion to it. */
export function receiverOf(sink: object): SinkFunction<unknown> {
  return ('$companion' in sink ? sink.$companion : sink) as SinkFunction<unknown>;
}

export abstract class RichSinkFunction<T> extends AbstractRichFunction {
  abstract invoke(value: T, context: SinkContext): unknown;
}

/** Only the first call of either method counts. */
export interface ResultFuture<R> {
  complete(results: Iterable<R>): void;
  completeExceptionally(error: unknown): void;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a function that completes returns nothing
export type AsyncResults<R> = PromiseLike<(Iterable<R> & object) | void> | void;

/** Either completes the future, or returns a promise of an array of its results. */
export interface AsyncFunction<T, R> {
  asyncInvoke(input: T, resultFuture: ResultFuture<R>): AsyncResults<R>;
  /** Without this, a call that takes too long meets `onError`. */
  timeout?(input: T, resultFuture: ResultFuture<R>): AsyncResults<R>;
}

export abstract class RichAsyncFunction<T, R> extends AbstractRichFunction {
  abstract asyncInvoke(input: T, resultFuture: ResultFuture<R>): AsyncResults<R>;
}
