import type { Batch } from '../batch/batch.ts';
import type { Faults } from '../batch/faults.ts';
import type { Kernel } from '../kernel/kernel.ts';

/** One step of a running job. It takes a batch, and emits what follows before it returns. */
export interface Operator {
  process(batch: Batch): void;
  /** An operator with state takes part in transactions, so that a failed send leaves no trace. */
  begin?(): void;
  commit?(): void;
  rollback?(): void;
  /** Called at a pause in the input: the time to warn of what has built up. */
  review?(): void;
  report?(): OperatorReport;
}

export interface OperatorReport {
  readonly late?: number;
  readonly stateKeys?: number;
  readonly stateBytes?: number;
  readonly eventTime?: string;
}

export interface Sifted {
  readonly batch: Batch;
  /** The index that each of its records had before. */
  readonly kept: Int32Array;
}

/** All that an operator may use of the job around it. */
export interface OperatorContext {
  readonly name: string;
  readonly kernel: Kernel;
  readonly batchSize: number;
  /** Whether a fault ends the batch, so that later records must not be touched. */
  readonly stopsAtFault: boolean;
  emit(batch: Batch): void;
  /** Hands faulty records to `onError`, and gives those that go on. */
  reject(batch: Batch, faults: Faults): Sifted;
  /** Warns, unless this operator has already warned on `topic`. */
  warn(topic: string, message: string): void;
}
