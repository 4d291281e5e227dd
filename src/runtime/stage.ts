import { type Batch, lastWatermark } from '../batch/batch.ts';
import type { Operator } from '../operators/operator.ts';
import type { Step } from '../plan/plan.ts';
import type { OperatorStatus } from './status.ts';

/** A step of a running job: its operator, and what has passed through it. */
export class Stage {
  readonly step: Step;
  /** Its place among the job's steps. */
  readonly rank: number;
  readonly operator: Operator;
  counts = { recordsIn: 0, recordsOut: 0, dead: 0, watermark: -Infinity };
  #countsAtBegin = this.counts;

  constructor(step: Step, rank: number, createOperator: (stage: Stage) => Operator) {
    this.step = step;
    this.rank = rank;
    this.operator = createOperator(this);
  }

  take(batch: Batch): void {
    this.counts.recordsIn += batch.records.length;
    this.operator.process(batch);
  }

  countOut(batch: Batch): void {
    this.counts.recordsOut += batch.records.length;
    this.counts.watermark = lastWatermark(batch) ?? this.counts.watermark;
  }

  begin(): void {
    this.#countsAtBegin = { ...this.counts };
    this.operator.begin?.();
  }

  rollback(): void {
    this.counts = this.#countsAtBegin;
    this.operator.rollback?.();
  }

  status(): OperatorStatus {
    const { name, inKernel } = this.step;
    const stateless = { late: 0, stateKeys: 0, stateBytes: 0 };
    return { name, ...this.counts, ...stateless, kernel: inKernel, ...this.operator.report?.() };
  }
}
