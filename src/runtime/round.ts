import type { Steps } from '../base/turns.ts';
import { type Batch, firstIndices, pickBatch, splitMarks } from '../batch/batch.ts';
import type { Fault, Faults } from '../batch/faults.ts';
import type { Place, Sifted } from '../operators/operator.ts';
import type { Stage } from './stage.ts';

interface Ordered {
  readonly stage: Stage;
  /** That of its source record. */
  readonly position: number;
  /** Its position as the stage saw it. */
  readonly rank: number;
}

export interface Rejection extends Ordered {
  readonly record: unknown;
  readonly fault: Fault;
}

export interface PrintedLine extends Ordered {
  readonly text: string;
  readonly isError: boolean;
}

export interface Cause {
  readonly ticket: number;
  /** Words for where things come from that have no place. */
  readonly words: string;
  locate?(position: number): Place | undefined;
}

/**
 * All that one cause sets going: a parcel, a move of the clock, or an end. The branches of a job
 * take a batch one after another, so what they reject and print is put in source order at the end.
 */
export class Round {
  readonly ticket: number;
  /** Whether it may be under way together with the rounds before and after it. */
  mayOverlap = false;
  /** Work that other threads are doing for it. Each waits for its answer, and hands that on. */
  readonly errands: Steps[] = [];
  readonly #cause: Cause;
  readonly #stopsAtFault: boolean;
  readonly #rejections: Rejection[] = [];
  readonly #lines: PrintedLine[] = [];

  constructor(stopsAtFault: boolean, cause: Cause) {
    this.ticket = cause.ticket;
    this.#stopsAtFault = stopsAtFault;
    this.#cause = cause;
  }

  /** Under `'fail'`, the source position of the first fault. Nothing after it should count. */
  get limit(): number {
    return (this.#stopsAtFault ? this.rejections[0]?.position : undefined) ?? Infinity;
  }

  get rejections(): readonly Rejection[] {
    return this.#rejections.sort(inOrder);
  }

  get lines(): readonly PrintedLine[] {
    const { limit } = this;
    return this.#lines.filter(({ position }) => position <= limit).sort(inOrder);
  }

  /** `position` is a source position. */
  placeOf(stage: Stage, position: number): Place {
    const [{ node, name }] = stage.step.sources;
    return (
      this.#cause.locate?.(position) ?? {
        input: node.port ?? name,
        origin: { label: this.#cause.words, unit: 'record' },
        position: null,
      }
    );
  }

  /** Under `'fail'` a stage takes nothing after its first fault, whatever the batch size. */
  hasHalted(stage: Stage): boolean {
    return this.#stopsAtFault && this.#rejections.some((rejection) => rejection.stage === stage);
  }

  /** Takes the faulty records out of a batch. Under `'fail'`, all that follows the first goes too. */
  sift(stage: Stage, batch: Batch, faults: Faults): Sifted {
    const { records, positions } = batch;
    for (const [index, fault] of faults.inOrder()) {
      this.reject(stage, positions[index], records.at(index), fault);
      if (!this.#stopsAtFault) continue;
      const [marks] = splitMarks(batch.marks, index);
      const kept = firstIndices(index);
      return { batch: pickBatch({ ...batch, marks }, kept), kept };
    }
    const kept = firstIndices(records.length).filter((index) => !faults.has(index));
    return { batch: pickBatch(batch, kept), kept };
  }

  reject(stage: Stage, rank: number, record: unknown, fault: Fault): void {
    this.#rejections.push({ stage, position: stage.sourcePosition(rank), rank, record, fault });
    if (this.#stopsAtFault) this.mayOverlap = false;
  }

  print(stage: Stage, text: string, rank: number, isError: boolean): void {
    this.#lines.push({ stage, position: stage.sourcePosition(rank), rank, text, isError });
  }
}

function inOrder(a: Ordered, b: Ordered): number {
  return (
    a.position - b.position ||
    a.stage.step.rank - b.stage.step.rank ||
    a.rank - b.rank ||
    a.stage.subtask - b.stage.subtask
  );
}
