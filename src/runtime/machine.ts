// The machine runs a plan. It is synchronous and deterministic, and does no I/O: a host pushes
// parcels in, and every row they cause has been delivered by the time the push returns.

import { counted } from '../base/errors.ts';
import { endOfInput, sourceBatch } from '../batch/batch.ts';
import { describePlace, type Origin, type Parcel } from '../formats/parcel.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import { Kernel } from '../kernel/kernel.ts';
import type { OperatorContext } from '../operators/operator.ts';
import type { Plan, Source, Step } from '../plan/plan.ts';
import { createOperator, type Outlet } from './create-operator.ts';
import type { Host } from './host.ts';
import { type DeadLetter, RecordError } from './record-error.ts';
import { type Rejection, Rejections } from './rejections.ts';
import { Stage } from './stage.ts';
import type { OperatorStatus } from './status.ts';

interface PrintedLine {
  readonly text: string;
  readonly position: number;
  readonly stage: Stage;
}

/** Where the source record at an index of the current parcel came from. */
type Locate = (index: number) => { position: number | null; place: string; file?: string };

export class Machine {
  readonly kernel: Kernel;
  readonly host: Host;
  readonly #stages = new Map<Step, Stage>();
  readonly #warnedTopics = new Set<string>();
  #firstDeadLetter: RecordError | undefined;
  /** Within a transaction, the deliveries that wait for its commit. */
  #withheld: (() => void)[] | undefined;

  // What the current push has gathered. Each is put in source order at its end, because the branches
  // of a job take a batch one after another.
  #rejections = new Rejections(false);
  #printed: PrintedLine[] = [];

  constructor(plan: Plan, host: Host) {
    this.kernel = new Kernel(host.seed);
    this.host = host;
    for (const [rank, step] of plan.steps.entries()) {
      const stage = new Stage(step, rank, (self) =>
        createOperator(step, this.#contextFor(self), this.#outletFor(self)),
      );
      this.#stages.set(step, stage);
    }
  }

  /** Throws a `RecordError` at a faulty record under `'fail'`, once all before it is processed. */
  push(source: Source, parcel: Parcel, origin: Origin): void {
    const stage = this.#startAt(source);
    let batch = sourceBatch(parcel.records);
    if (parcel.faults.size > 0) ({ batch } = this.#rejections.sift(stage, batch, parcel.faults));
    // A record that could not be read has still been taken in.
    stage.counts.recordsIn += parcel.records.length - batch.records.length;
    stage.take(batch);
    this.#settle(source, (index) => {
      const position = parcel.positionOf(index);
      const file = origin.label === source.label ? undefined : origin.label;
      return { position, place: describePlace(origin, position), file };
    });
  }

  end(source: Source): void {
    this.#startAt(source).take(endOfInput());
    this.#settle(source, () => ({ position: null, place: `the end of ${source.label}` }));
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
    this.warn(
      'dead',
      `${counted(dead, 'record')} went to the output ${DEAD_LETTERS}. The first: ${first}`,
    );
  }

  /** Warns, unless the job has already warned on `topic`. */
  warn(topic: string, message: string): void {
    if (this.#warnedTopics.has(topic)) return;
    this.#warnedTopics.add(topic);
    this.host.warn(message);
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
          const receiver = this.#stages.get(step) as Stage;
          if (!this.#rejections.hasHalted(receiver)) receiver.take(batch);
        }
      },
      reject: (batch, faults) => this.#rejections.sift(stage, batch, faults),
      warn: (topic, message) => this.warn(`${name} ${topic}`, message),
    };
  }

  #outletFor(stage: Stage): Outlet {
    return {
      deliver: (output, rows) => this.#release(() => this.host.deliver(output, rows)),
      print: (text, position) => this.#printed.push({ text, position, stage }),
    };
  }

  #startAt(source: Source): Stage {
    this.#rejections = new Rejections(this.host.onError === 'fail');
    return this.#stages.get(source.step) as Stage;
  }

  /** Ends a push: prints its lines, and applies `onError` to its rejections. */
  #settle(source: Source, locate: Locate): void {
    const rejections = this.#rejections.inOrder();
    const [first] = rejections;
    const isFailing = first !== undefined && this.host.onError === 'fail';
    this.#print(isFailing ? first.position : Infinity);
    if (!first) return;

    const letterOf = ({ stage, position, record, fault }: Rejection): DeadLetter => ({
      operator: stage.step.name,
      input: source.name,
      position: locate(position).position,
      record,
      error: fault.reason,
    });
    const { place, file } = locate(first.position);
    const error = new RecordError(letterOf(first), place, first.fault.cause);
    if (isFailing) throw error;

    for (const { stage } of rejections) stage.counts.dead++;
    // A position alone does not say which of an input's files is meant.
    const letters = rejections
      .map(letterOf)
      .map((letter) => (file ? { ...letter, error: `${file}: ${letter.error}` } : letter));
    this.#release(() => {
      this.#firstDeadLetter ??= error;
      this.host.deliver(DEAD_LETTERS, letters);
    });
  }

  #print(lastPosition: number): void {
    if (this.#printed.length === 0) return;
    const lines = this.#printed
      .filter(({ position }) => position <= lastPosition)
      .sort((a, b) => a.position - b.position || a.stage.rank - b.stage.rank)
      .map(({ text }) => text);
    this.#printed = [];
    this.#release(() => this.host.print(lines));
  }

  #release(delivery: () => void): void {
    if (this.#withheld) this.#withheld.push(delivery);
    else delivery();
  }
}
