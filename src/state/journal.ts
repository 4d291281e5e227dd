import { JobError } from '../base/errors.ts';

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

  /** Makes a rollback fail. `owner` is words for whose state cannot be put back. */
  forfeit(owner: string): void {
    this.#uncopyable = owner;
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
