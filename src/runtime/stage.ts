import { type Batch, lastWatermark } from '../batch/batch.ts';
import type { Kernel } from '../kernel/kernel.ts';
import type { Operator } from '../operators/operator.ts';
import type { Step } from '../plan/plan.ts';
import type { Journal } from '../state/journal.ts';
import type { Host } from './host.ts';
import type { Round } from './round.ts';

/** What all parts of a machine have in common. */
export interface Shared {
  readonly kernel: Kernel;
  readonly host: Host;
  readonly journal: Journal;
  readonly round: Round;
}

export interface Receiver {
  take(batch: Batch): void;
  setIdle(isIdle: boolean): void;
}

/** One subtask of a running step: its operator, and what has passed through it. */
export class Stage implements Receiver {
  readonly step: Step;
  readonly subtask: number;
  readonly operator: Operator;
  readonly counts = { recordsIn: 0, recordsOut: 0, dead: 0, watermark: -Infinity, isIdle: false };
  /** Turns the positions in its batches, which may be an exchange's ranks, into source positions. */
  sourcePosition = (position: number): number => position;
  readonly #shared: Shared;
  /** By side output, with undefined for the main one. */
  readonly #receivers = new Map<string | undefined, Receiver[]>();

  constructor(step: Step, subtask: number, shared: Shared, create: (stage: Stage) => Operator) {
    this.step = step;
    this.subtask = subtask;
    this.#shared = shared;
    this.operator = create(this);
  }

  connect(sideOutput: string | undefined, receiver: Receiver): void {
    this.#receivers.set(sideOutput, [...(this.#receivers.get(sideOutput) ?? []), receiver]);
  }

  take(batch: Batch): void {
    if (this.#shared.round.hasHalted(this)) return;
    this.counts.recordsIn += batch.records.length;
    this.operator.process(batch);
  }

  emit(batch: Batch, sideOutput?: string): void {
    this.counts.recordsOut += batch.records.length;
    this.counts.watermark = lastWatermark(batch) ?? this.counts.watermark;
    for (const receiver of this.#receivers.get(sideOutput) ?? []) receiver.take(batch);
  }

  /** A step that makes its own watermarks decides for itself whether it is idle. */
  setIdle(isIdle: boolean): void {
    if (!this.step.node.watermarks) this.announceIdle(isIdle);
  }

  announceIdle(isIdle: boolean): void {
    if (this.counts.isIdle === isIdle) return;
    this.counts.isIdle = isIdle;
    for (const receiver of [...this.#receivers.values()].flat()) receiver.setIdle(isIdle);
  }

  begin(): void {
    const before = { ...this.counts };
    this.#shared.journal.onRollback(() => Object.assign(this.counts, before));
    this.operator.begin?.();
  }
}
