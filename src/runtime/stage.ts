import type { Progress, Steps } from '../base/turns.ts';
import { type Batch, lastWatermark, withMarksAbove } from '../batch/batch.ts';
import type { Kernel } from '../kernel/kernel.ts';
import type { Operator } from '../operators/operator.ts';
import type { Step } from '../plan/plan.ts';
import type { Journal } from '../state/journal.ts';
import { Loans } from '../state/loans.ts';
import type { OperatorStore } from '../state/operator-store.ts';
import type { Remote } from './crew.ts';
import type { Host } from './host.ts';
import { general } from './parts.ts';
import type { Round } from './round.ts';

/** What all parts of a machine have in common. */
export interface Shared {
  readonly kernel: Kernel;
  readonly host: Host;
  readonly journal: Journal;
  readonly round: Round;
  readonly now: number;
}

export interface Receiver {
  take(batch: Batch): void;
  setIdle(isIdle: boolean): void;
}

/** Stands before a stage whose keys may be out of memory, and holds its work until they are in. */
export interface Gate {
  /** What it holds, in order. Each yields wherever it must wait, and after each call of the operator. */
  readonly queue: Steps[];
  take(batch: Batch): void;
  inOrder(work: () => void): void;
  fireDue(domain: number, upTo: number, fire: () => void, after?: () => void): void;
  /** Brings in one encoded key. The machine must be at rest. */
  load(key: unknown): Progress;
}

/** How far a source subtask has been read. */
export interface Reading {
  count: number;
  /** How many more records it gives before another source has a turn. */
  turnLeft: number;
  bookmark: unknown;
}

export const unranked = (position: number): number => position;

/** One subtask of a running step: its operator, and what has passed through it. */
export class Stage implements Receiver {
  readonly step: Step;
  readonly subtask: number;
  readonly operator: Operator;
  readonly counts = { recordsIn: 0, recordsOut: 0, dead: 0, watermark: -Infinity, isIdle: false };
  readonly loans = new Loans();
  readonly reading: Reading = { count: 0, turnLeft: 0, bookmark: undefined };
  gate: Gate | undefined;
  remote: Remote | undefined;
  /** The highest watermark that it has been given. */
  watermarkIn = -Infinity;
  /** What it had been given and had handed on when it was stored. A restore cannot take time back. */
  floors: readonly [number, number] = [-Infinity, -Infinity];
  /** Turns the positions in its batches, which may be an exchange's ranks, into source positions. */
  sourcePosition = unranked;
  readonly #shared: Shared;
  #operatorStore: OperatorStore | undefined;
  /** By side output, with undefined for the main one. */
  readonly #receivers = new Map<string | undefined, Receiver[]>();

  constructor(step: Step, subtask: number, shared: Shared, create: (stage: Stage) => Operator) {
    this.step = step;
    this.subtask = subtask;
    this.#shared = shared;
    this.operator = create(this);
  }

  get operatorStore(): OperatorStore {
    this.#operatorStore ??= new general.code.OperatorStore({
      name: this.step.name,
      journal: this.#shared.journal,
      loans: this.loans,
      now: () => this.#shared.now,
    });
    return this.#operatorStore;
  }

  connect(sideOutput: string | undefined, receiver: Receiver): void {
    this.#receivers.set(sideOutput, [...(this.#receivers.get(sideOutput) ?? []), receiver]);
  }

  take(given: Batch): void {
    const batch = withMarksAbove(given, this.floors[0]);
    if (this.gate) this.gate.take(batch);
    else this.process(batch);
  }

  process(batch: Batch): void {
    if (this.#shared.round.hasHalted(this)) return;
    this.counts.recordsIn += batch.records.length;
    this.watermarkIn = lastWatermark(batch) ?? this.watermarkIn;
    this.operator.process(batch);
  }

  emit(given: Batch, sideOutput?: string): void {
    const batch = withMarksAbove(given, this.floors[1]);
    this.counts.recordsOut += batch.records.length;
    this.counts.watermark = lastWatermark(batch) ?? this.counts.watermark;
    for (const receiver of this.#receivers.get(sideOutput) ?? []) receiver.take(batch);
  }

  /** A step that makes its own watermarks decides for itself whether it is idle. */
  setIdle(isIdle: boolean): void {
    if (this.step.node.watermarks) return;
    const holder = this.gate ?? this.remote;
    if (holder) holder.inOrder(() => this.announceIdle(isIdle));
    else this.announceIdle(isIdle);
  }

  announceIdle(isIdle: boolean): void {
    if (this.counts.isIdle === isIdle) return;
    this.counts.isIdle = isIdle;
    for (const receiver of [...this.#receivers.values()].flat()) receiver.setIdle(isIdle);
  }

  begin(): void {
    const [counts, watermarkIn] = [{ ...this.counts }, this.watermarkIn];
    this.#shared.journal.onRollback(() => {
      Object.assign(this.counts, counts);
      this.watermarkIn = watermarkIn;
    });
    this.operator.begin?.();
  }
}
