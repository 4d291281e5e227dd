// For `transform`: operators that see timestamps and watermarks as they are, and keep raw state.

import { JobError } from '../base/errors.ts';
import type { OutputTag } from './process-functions.ts';
import {
  AbstractRichFunction,
  type FunctionInitializationContext,
  type FunctionSnapshotContext,
} from './rich-functions.ts';
import type { StreamRecord } from './stream-record.ts';

export interface Output<R> {
  collect(record: StreamRecord<R>): void;
  collect<T>(tag: OutputTag<T>, record: StreamRecord<T>): void;
  emitWatermark(watermark: number): void;
}

export interface StateInitializationContext extends FunctionInitializationContext {
  /** What earlier subtasks wrote and this one inherits, one array for each. */
  getRawOperatorStateInputs(): Uint8Array[];
}

export interface StateSnapshotContext extends FunctionSnapshotContext {
  getRawOperatorStateOutput(): { write(bytes: Uint8Array): void };
}

/** @internal */
export interface OperatorWiring<R> {
  readonly output: Output<R>;
  currentKey(): unknown;
}

/** Extend it with `processElement`, or for two inputs `processElement1` and `processElement2`. */
export abstract class AbstractStreamOperator<R> extends AbstractRichFunction {
  /** @internal */
  wiring: OperatorWiring<R> | undefined;

  get output(): Output<R> {
    if (this.wiring) return this.wiring.output;
    throw new JobError("An operator's output is not there until the job starts. Use it in open().");
  }

  getCurrentKey(): unknown {
    return this.wiring?.currentKey();
  }

  /** With two inputs, this is the lower of their watermarks. An override must hand it on. */
  processWatermark(watermark: number): void {
    this.output.emitWatermark(watermark);
  }

  initializeState(_context: StateInitializationContext): void {}

  snapshotState(_context: StateSnapshotContext): void {}

  /** Called when an input has ended. It may still emit. */
  endInput(_inputId: 1 | 2): void {}

  /** Called when all input has ended. It may still emit. */
  finish(): void {}
}

export interface OneInputStreamOperator<T, R> extends AbstractStreamOperator<R> {
  processElement(record: StreamRecord<T>): void;
}

export interface TwoInputStreamOperator<A, B, R> extends AbstractStreamOperator<R> {
  processElement1(record: StreamRecord<A>): void;
  processElement2(record: StreamRecord<B>): void;
}
