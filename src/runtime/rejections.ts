import { type Batch, firstIndices, pickBatch, splitMarks } from '../batch/batch.ts';
import type { Fault, Faults } from '../batch/faults.ts';
import type { Sifted } from '../operators/operator.ts';
import type { Stage } from './stage.ts';

export interface Rejection {
  readonly stage: Stage;
  /** The index of its source record in the parcel. */
  readonly position: number;
  readonly record: unknown;
  readonly fault: Fault;
}

/** The records that operators turn away during one push. */
export class Rejections {
  readonly #stopsAtFault: boolean;
  readonly #all: Rejection[] = [];

  constructor(stopsAtFault: boolean) {
    this.#stopsAtFault = stopsAtFault;
  }

  /** Under `'fail'` a stage takes nothing after its first fault, whatever the batch size. */
  hasHalted(stage: Stage): boolean {
    return this.#stopsAtFault && this.#all.some((rejection) => rejection.stage === stage);
  }

  /** Takes the faulty records out of a batch. Under `'fail'`, all that follows the first goes too. */
  sift(stage: Stage, batch: Batch, faults: Faults): Sifted {
    const { records, positions } = batch;
    for (const [index, fault] of faults.inOrder()) {
      this.#all.push({ stage, position: positions[index], record: records.at(index), fault });
      if (!this.#stopsAtFault) continue;
      const [marks] = splitMarks(batch.marks, index);
      const kept = firstIndices(index);
      return { batch: pickBatch({ ...batch, marks }, kept), kept };
    }
    const kept = firstIndices(records.length).filter((index) => !faults.has(index));
    return { batch: pickBatch(batch, kept), kept };
  }

  /** In source order, and for one source record in the order of the job's steps. */
  inOrder(): readonly Rejection[] {
    return this.#all.sort((a, b) => a.position - b.position || a.stage.rank - b.stage.rank);
  }
}
