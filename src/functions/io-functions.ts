// The functions that may wait: sources, sinks and async I/O.

import { AbstractRichFunction } from './rich-functions.ts';
import type { DeserializationSchema } from './schemas.ts';
import type { TwoPhaseCommitSinkFunction } from './two-phase-sink.ts';

export interface SourceContext<T> {
  /** Await it: that is how a slow job slows its source down. */
  collect(value: T): Promise<void>;
  collectWithTimestamp(value: T, timestamp: number): Promise<void>;
  emitWatermark(watermark: number): void;
  /** Lets event time go on without this source, until it next gives something. */
  markAsTemporarilyIdle(): void;
  /**
   * For one part of the input that has an order of its own, such as a partition. Errors name it, and
   * under `fromSource()` it has its own watermark, which checkpoints keep by this name.
   */
  createOutputForSplit(name: string, unit?: string): SplitOutput<T>;
}

/** Messages as a server gave them. They must not be changed once collected. */
export interface Messages<T, Message> {
  readonly messages: readonly Message[];
  readonly schema: DeserializationSchema<T, Message>;
  /** Where each is in its split, for `onError` to say. */
  readonly positions: readonly number[];
  readonly timestamps?: readonly number[] | undefined;
}

export interface SplitOutput<T> {
  /** Await it, as you would `collect`. */
  collectMessages<Message>(messages: Messages<T, Message>): Promise<void>;
  /** Whether the server has nothing more for it now. Until then it is not silent, and cannot become idle. */
  setCaughtUp(isCaughtUp: boolean): void;
  /** It has ended, and holds event time back no more. */
  release(): void;
}

/** The source ends when `run` returns, or when the promise that it returns resolves. */
export interface SourceFunction<T> {
  run(ctx: SourceContext<T>): unknown;
  /** Should make `run` return. After it, `collect` rejects. */
  cancel?(): unknown;
  /** Whether it runs once in each subtask. */
  readonly isParallel?: boolean;
  /** Whether it ends by itself, so that `finish()` waits for it and batch mode can take it. */
  readonly isBounded?: boolean;
}

/** A connector's source. It makes a function for each subtask and each restart. */
export interface Source<T> {
  create(): SourceFunction<T>;
}

/** A connector's sink, likewise. */
export interface Sink<T> {
  create(): SinkFunction<T> | TwoPhaseCommitSinkFunction<T, unknown>;
  /** False if it must run as one subtask. */
  readonly isParallel?: boolean;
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
  /** Gives the function that sends this record to `onError`. Call that before the next checkpoint's hooks. */
  getRejecter(): (reason: string) => void;
}

export interface SinkFunction<T> {
  /** If it returns a promise, the next record waits for that. */
  invoke(value: T, context: SinkContext): unknown;
  /** Called once it has had the records at hand: the time to write them. The job waits for a promise. */
  endBatch?(): unknown;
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
