import { isGenerator, refusePromise } from '../base/checks.ts';
import { describe, JobError } from '../base/errors.ts';
import type { Collector } from '../base/functions.ts';
import { isolate } from '../base/isolate.ts';
import { BatchBuilder } from '../batch/builder.ts';
import type { OutputTag } from '../functions/process-functions.ts';
import type { OperatorContext } from './operator.ts';

/**
 * Gathers what an operator makes record by record. Nothing goes downstream until `flush`, so no
 * downstream function ever runs, or throws, inside a user's call of `collect`.
 */
export class Emitter {
  /** The source position and the timestamp that what is collected now will have. */
  position = 0;
  timestamp = Number.NaN;
  /** How many records have been collected. */
  count = 0;
  readonly #context: OperatorContext;
  readonly #main = new BatchBuilder();
  readonly #sides: ReadonlyMap<string, BatchBuilder>;
  #held = 0;
  #countBeforeCall = 0;

  constructor(context: OperatorContext) {
    this.#context = context;
    this.#sides = new Map(context.sideOutputs.map((id) => [id, new BatchBuilder()]));
  }

  /** All that a user's function sees of this. Its method works unbound, too. */
  readonly collector: Collector<unknown> = { collect: (value) => this.add(value) };

  add(value: unknown): void {
    this.#main.add(value, this.timestamp, this.position);
    this.count++;
    this.#held++;
  }

  addSide(tag: OutputTag, value: unknown, timestamp = this.timestamp): void {
    if (typeof tag?.id !== 'string') {
      throw new JobError(`output() takes an OutputTag and a value, not ${describe(tag)} first.`);
    }
    this.#sides.get(tag.id)?.add(value, timestamp, this.position);
    this.count++;
    this.#held++;
  }

  mark(watermark: number): void {
    this.#main.mark(watermark, this.position);
    for (const side of this.#sides.values()) side.mark(watermark, this.position);
  }

  /** Gives what `work` adds to the main output. */
  madeBy(work: () => void): unknown[] {
    const [from, made] = [this.#main.length, [] as unknown[]];
    work();
    this.#main.replaceFrom(from, (value) => {
      made.push(value);
      return value;
    });
    return made;
  }

  /** Ends one call of a user's function. */
  endCall(): void {
    const { loans } = this.#context;
    if (loans.areOut) {
      const detach = (value: unknown): unknown => (value === loans.record ? value : isolate(value));
      // Only this call's results need it, but an earlier one's would come to no harm.
      const made = this.count - this.#countBeforeCall;
      for (const builder of made > 0 ? [this.#main, ...this.#sides.values()] : []) {
        builder.replaceFrom(Math.max(0, builder.length - made), detach);
      }
      loans.areOut = false;
    }
    loans.record = undefined;
    this.#countBeforeCall = this.count;
    this.flushIfFull();
  }

  /** For a function that must collect its results, and may have returned them instead. */
  checkReturned(where: string, result: unknown): void {
    if (typeof result !== 'object' || result === null) return;
    refusePromise(where, result);
    const remedy = 'Its results must go to out.collect().';
    if (isGenerator(result))
      throw new JobError(`The function given to ${where} is a generator. ${remedy}`);
    if (this.count === this.#countBeforeCall && Array.isArray(result) && result[0] !== undefined) {
      this.#context.warn(
        'returned',
        `${this.#context.name} ignores the array that its function returned. ${remedy}`,
      );
    }
  }

  /** A function can give many times what it takes, so output goes on whenever a batch is full. */
  flushIfFull(): void {
    if (this.#held >= this.#context.batchSize) this.flush();
  }

  flush(): void {
    this.#held = 0;
    if (!this.#main.isEmpty) this.#context.emit(this.#main.take());
    for (const [id, side] of this.#sides) if (!side.isEmpty) this.#context.emit(side.take(), id);
  }
}
