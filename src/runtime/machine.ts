// The machine runs a plan. It is synchronous and deterministic, and does no I/O: a host pushes
// parcels in, and every row they cause has been delivered by the time the push returns.

import { counted } from '../base/errors.ts';
import {
  type Batch,
  endOfInput,
  firstIndices,
  pickBatch,
  sourceBatch,
  truncateBatch,
} from '../batch/batch.ts';
import type { Fault, Faults } from '../batch/faults.ts';
import { describePlace, type Origin, type Parcel } from '../formats/parcel.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import { Kernel } from '../kernel/kernel.ts';
import type { OperatorContext } from '../operators/operator.ts';
import type { Plan, Source, Step } from '../plan/plan.ts';
import { createOperator } from './create-operator.ts';
import type { Host } from './host.ts';
import { type DeadLetter, RecordError } from './record-error.ts';
import { Stage } from './stage.ts';
import type { OperatorStatus } from './status.ts';

/** A record that an operator turned away during the current push. */
interface Rejection {
  readonly stage: Stage;
  /** The index of its source record in the parcel. */
  readonly position: number;
  readonly record: unknown;
  readonly fault: Fault;
}

export class Machine {
  readonly kernel: Kernel;
  readonly host: Host;
  readonly #stages = new Map<Step, Stage>();
  readonly #warnedTopics = new Set<string>();
  #rejections: Rejection[] = [];
  /** Under `'fail'`, the position of the earliest fault: nothing from there on goes any further. */
  #stopPosition = Infinity;
  #firstDeadLetter: RecordError | undefined;
  /** Within a transaction, the deliveries that wait for its commit. */
  #withheld: (() => void)[] | undefined;

  constructor(plan: Plan, host: Host) {
    this.kernel = new Kernel(host.seed);
    this.host = host;
    const outlet: Pick<Host, 'deliver' | 'print'> = {
      deliver: (output, rows) => this.#release(() => host.deliver(output, rows)),
      print: (lines) => this.#release(() => host.print(lines)),
    };
    for (const step of plan.steps) {
      this.#stages.set(
        step,
        new Stage(step, (stage) => createOperator(step, this.#contextFor(stage), outlet)),
      );
    }
  }

  /** Throws a `RecordError` at a faulty record under `'fail'`, once all before it is processed. */
  push(source: Source, parcel: Parcel, origin: Origin): void {
    const stage = this.#startAt(source);
    let batch = sourceBatch(parcel.records);
    if (parcel.faults.size > 0) batch = pickBatch(batch, this.#reject(stage, batch, parcel.faults));
    // A record that could not be read has still been taken in.
    stage.counts.recordsIn += parcel.records.length - batch.records.length;
    stage.take(batch);
    this.#settle(source, (index) => {
      const position = parcel.positionOf(index);
      return [position, describePlace(origin, position)];
    });
  }

  end(source: Source): void {
    this.#startAt(source).take(endOfInput());
    this.#settle(source, () => [null, `the end of ${source.label}`]);
  }

  /** Runs until `commit` or `rollback` as one unit, with its rows held back until then. */
  begin(): void {
    this.#withheld = [];
    for (const stage of this.#stages.values()) stage.begin();
  }

  commit(): void {
    const withheld = this.#withheld ?? [];
    this.#withheld = undefined;
    for (const stage of this.#stages.values()) stage.operator.commit?.();
    for (const delivery of withheld) delivery();
  }

  rollback(): void {
    this.#withheld = undefined;
    for (const stage of this.#stages.values()) stage.rollback();
  }

  /** Warns of what has built up. A host calls this at a pause in the input. */
  review(): void {
    let dead = 0;
    for (const stage of this.#stages.values()) {
      stage.operator.review?.();
      dead += stage.counts.dead;
    }
    if (!this.#firstDeadLetter) return;
    const first = this.#firstDeadLetter.message;
    this.#warn(
      'dead',
      `${counted(dead, 'record')} went to the output ${DEAD_LETTERS}. The first: ${first}`,
    );
  }

  status(): OperatorStatus[] {
    return [...this.#stages.values()].map((stage) => stage.status());
  }

  #contextFor(stage: Stage): OperatorContext {
    const { name, next } = stage.step;
    return {
      name,
      kernel: this.kernel,
      batchSize: this.host.batchSize,
      stopsAtFault: this.host.onError === 'fail',
      emit: (batch) => {
        stage.countOut(batch);
        for (const step of next) {
          const isCut = this.#stopPosition !== Infinity;
          this.#stages.get(step)?.take(isCut ? truncateBatch(batch, this.#stopPosition) : batch);
        }
      },
      reject: (batch, faults) => this.#reject(stage, batch, faults),
      warn: (topic, message) => this.#warn(`${name} ${topic}`, message),
    };
  }

  #startAt(source: Source): Stage {
    this.#rejections = [];
    this.#stopPosition = Infinity;
    return this.#stages.get(source.step) as Stage;
  }

  #reject(stage: Stage, { records, positions }: Batch, faults: Faults): Int32Array {
    const stops = this.host.onError === 'fail';
    for (const [index, fault] of faults.inOrder()) {
      this.#rejections.push({
        stage,
        position: positions[index],
        record: records.at(index),
        fault,
      });
      if (!stops) continue;
      this.#stopPosition = Math.min(this.#stopPosition, positions[index]);
      return firstIndices(index);
    }
    return firstIndices(records.length).filter((index) => !faults.has(index));
  }

  /** Applies `onError` to the push's rejections, in source order whatever the batch size. */
  #settle(
    source: Source,
    locate: (index: number) => [position: number | null, place: string],
  ): void {
    if (this.#rejections.length === 0) return;
    const order = [...this.#stages.values()];
    this.#rejections.sort(
      (a, b) => a.position - b.position || order.indexOf(a.stage) - order.indexOf(b.stage),
    );

    const letters = this.#rejections.map(
      ({ stage, position: index, record, fault }, rank): DeadLetter => {
        const [position, place] = locate(index);
        const letter = {
          operator: stage.step.name,
          input: source.name,
          position,
          record,
          error: fault.reason,
        };
        if (rank === 0) {
          const error = new RecordError(letter, place, fault.cause);
          if (this.host.onError === 'fail') throw error;
          this.#release(() => {
            this.#firstDeadLetter ??= error;
          });
        }
        stage.counts.dead++;
        return letter;
      },
    );
    this.#release(() => this.host.deliver(DEAD_LETTERS, letters));
  }

  #release(delivery: () => void): void {
    if (this.#withheld) this.#withheld.push(delivery);
    else delivery();
  }

  #warn(topic: string, message: string): void {
    if (this.#warnedTopics.has(topic)) return;
    this.#warnedTopics.add(topic);
    this.host.warn(message);
  }
}
