import type { Journal } from './journal.ts';

/** Takes one change back. It is given the state as that change left it. */
export type Undo = (stored: never) => void;

/** Where one piece of state is kept, for whichever key or window is current. Undefined is empty. */
export interface Cell {
  /** The caller may change anything in what it gets, so a transaction first preserves all of it. */
  get(): unknown;
  set(stored: unknown): void;
  /** For large state: nothing is preserved, and the caller says with `remember` what it will change. */
  peek?(): unknown;
  /** Within a transaction, has `prepare` say how to take back the change that is about to be made. */
  remember?(prepare: (preserve: (value: unknown) => unknown) => Undo): void;
  /** Notes a value of the state that a user's function has in its hands. */
  lend?: ((value: unknown) => void) | undefined;
}

/** After this many changes to one key in a transaction, preserving all of its state is the cheaper. */
const MOST_UNDOS = 256;

/** One named state's JavaScript values, by key id. A page of keys is 64 neighbouring ids. */
export class StateColumn implements Cell {
  /** To look at, never to change. */
  readonly values: unknown[] = [];
  lend: Cell['lend'];
  readonly #currentId: () => number;
  readonly #journal: Journal;
  readonly #copy: (stored: unknown) => unknown;
  /** By id, how many undos the transaction numbered `#epoch` has, or `Infinity` once it has a copy. */
  readonly #undoCounts = new Map<number, number>();
  #epoch = 0;

  constructor(currentId: () => number, journal: Journal, copy: (stored: unknown) => unknown) {
    this.#currentId = currentId;
    this.#journal = journal;
    this.#copy = copy;
  }

  get(): unknown {
    const id = this.#currentId();
    if (this.#journal.isOpen) this.#needsUndo(id, MOST_UNDOS);
    return this.values[id];
  }

  peek(): unknown {
    return this.values[this.#currentId()];
  }

  set(stored: unknown, id = this.#currentId()): void {
    if (this.#journal.isOpen && this.#needsUndo(id, 1)) {
      const before = this.values[id];
      this.#journal.onRollback(() => this.set(before, id));
    }
    // Growing without holes keeps the array out of the engine's slow dictionary mode.
    while (this.values.length < id) this.values.push(undefined);
    this.values[id] = stored;
  }

  remember(prepare: (preserve: (value: unknown) => unknown) => Undo): void {
    const id = this.#currentId();
    if (!this.#journal.isOpen || !this.#needsUndo(id, 1)) return;
    const undo = prepare(this.#copy);
    this.#journal.onRollback(() => undo(this.values[id] as never));
  }

  /** Counts changes, and says whether this one needs an undo of its own, for want of a whole copy. */
  #needsUndo(id: number, changes: number): boolean {
    if (this.#epoch !== this.#journal.epoch) this.#undoCounts.clear();
    this.#epoch = this.#journal.epoch;
    const count = (this.#undoCounts.get(id) ?? 0) + changes;
    if (count === Infinity) return false;
    this.#undoCounts.set(id, count < MOST_UNDOS ? count : Infinity);
    if (count < MOST_UNDOS) return true;
    const stored = this.values[id];
    const copy = stored === undefined ? undefined : this.#copy(stored);
    this.#journal.onRollback(() => this.set(copy, id));
    return false;
  }
}
