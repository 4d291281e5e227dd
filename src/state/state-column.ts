import type { Journal } from './journal.ts';

/** Where one piece of state is kept, for whichever key or window is current. Undefined is empty. */
export interface Cell {
  /** The caller may change what it gets. */
  get(): unknown;
  set(stored: unknown): void;
}

/** One named state's JavaScript values, by key id. A page of keys is 64 neighbouring ids. */
export class StateColumn implements Cell {
  /** To look at, never to change. */
  readonly values: unknown[] = [];
  readonly #currentId: () => number;
  readonly #journal: Journal;
  readonly #copy: (stored: unknown) => unknown;
  /** The ids that have been set aside in the transaction numbered `#epoch`. */
  readonly #setAside = new Set<number>();
  #epoch = 0;

  constructor(currentId: () => number, journal: Journal, copy: (stored: unknown) => unknown) {
    this.#currentId = currentId;
    this.#journal = journal;
    this.#copy = copy;
  }

  get(): unknown {
    const id = this.#currentId();
    if (this.#journal.isOpen) this.#touch(id);
    return this.values[id];
  }

  set(stored: unknown, id = this.#currentId()): void {
    if (this.#journal.isOpen) this.#touch(id);
    // Growing without holes keeps the array out of the engine's slow dictionary mode.
    while (this.values.length < id) this.values.push(undefined);
    this.values[id] = stored;
  }

  #touch(id: number): void {
    if (this.#epoch !== this.#journal.epoch) this.#setAside.clear();
    this.#epoch = this.#journal.epoch;
    if (this.#setAside.has(id)) return;
    this.#setAside.add(id);
    const stored = this.values[id];
    const copy = stored === undefined ? undefined : this.#copy(stored);
    this.#journal.onRollback(() => this.set(copy, id));
  }
}
