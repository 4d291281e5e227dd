import { JobError } from '../base/errors.ts';
import { imprintOf } from './imprint.ts';

/** The undo log of a transaction, for state that lives in JavaScript. Kernels keep their own. */
export class Journal {
  /** Counts transactions. */
  epoch = 0;
  #undoLog: (() => void)[] | undefined;
  #uncopyable: string | undefined;

  get isOpen(): boolean {
    return this.#undoLog !== undefined;
  }

  onRollback(undo: () => void): void {
    this.#undoLog?.push(undo);
  }

  /** Has work done once all that the transaction did has been undone. */
  afterRollback(work: () => void): void {
    this.#undoLog?.unshift(work);
  }

  /** Has a rollback put all of a value back as it is now. `owner` is words for whose state it is. */
  preserve<T>(value: T, owner: string): T {
    if (typeof value !== 'object' && typeof value !== 'function') return value;
    const putBack = imprintOf(value);
    if (putBack) this.onRollback(putBack);
    else this.#uncopyable = owner;
    return value;
  }

  begin(): void {
    this.epoch++;
    this.#undoLog = [];
    this.#uncopyable = undefined;
  }

  commit(): void {
    this.#undoLog = undefined;
  }

  rollback(): void {
    const undoLog = this.#undoLog ?? [];
    this.#undoLog = undefined;
    for (const undo of undoLog.reverse()) undo();
    if (this.#uncopyable === undefined) return;
    throw new JobError(
      `A send failed, and ${this.#uncopyable} cannot be rolled back, because it holds a ` +
        'function or a #private field. Keep state and accumulators as plain data.',
    );
  }
}
