import { deepCopy, UNCOPYABLE } from '../base/deep-copy.ts';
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

  /** A copy to go back to. `owner` is words for whose state it is. */
  copy(value: unknown, owner: string): unknown {
    const copy = deepCopy(value);
    if (copy === UNCOPYABLE) this.#uncopyable = owner;
    return copy;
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
        'function, a #private field or very deep nesting. Keep state and accumulators as plain data.',
    );
  }
}
