import { deepCopy, UNCOPYABLE } from '../base/deep-copy.ts';
import { MinHeap } from '../base/min-heap.ts';

/** One key's share of one window. */
export interface Pane {
  accumulator: unknown;
  /** The transaction in which it was made, or last set aside for rollback. */
  epoch: number;
}

type Window = Map<unknown, Pane>;

/** The accumulators of open windows, by window end and key, with an undo log for transactions. */
export class Panes {
  readonly #windows = new Map<number, Window>();
  #ends = new MinHeap();
  /** Present within a transaction. */
  #undoLog: (() => void)[] | undefined;
  #canRollBack = true;
  #epoch = 0;

  get nextEnd(): number | undefined {
    return this.#ends.least;
  }

  get keyCount(): number {
    return new Set([...this.#windows.values()].flatMap((window) => [...window.keys()])).size;
  }

  /** A pane that the caller may change, made with `create` if need be. */
  edit(end: number, key: unknown, create: () => unknown): Pane {
    const window = this.#windows.get(end) ?? this.#open(end);
    let pane = window.get(key);
    if (pane) {
      this.#setAside(pane);
    } else {
      pane = { accumulator: create(), epoch: this.#epoch };
      window.set(key, pane);
      this.#undoLog?.push(() => window.delete(key));
    }
    return pane;
  }

  /** Removes the window that ends first, and gives its panes in the order they were made. */
  takeNext(): Iterable<Pane> {
    const end = this.#ends.least as number;
    const window = this.#windows.get(end) as Window;
    this.#ends.dropLeast();
    this.#windows.delete(end);
    this.#undoLog?.push(() => this.#windows.set(end, window));
    // A result may be the accumulator itself, which the next function is free to change.
    for (const pane of window.values()) this.#setAside(pane);
    return window.values();
  }

  begin(): void {
    this.#undoLog = [];
    this.#canRollBack = true;
    this.#epoch++;
  }

  commit(): void {
    this.#undoLog = undefined;
  }

  /** Says whether every accumulator is back as it was. */
  rollback(): boolean {
    for (const undo of this.#undoLog?.reverse() ?? []) undo();
    this.#undoLog = undefined;
    this.#ends = new MinHeap(this.#windows.keys());
    return this.#canRollBack;
  }

  #open(end: number): Window {
    const window: Window = new Map();
    this.#windows.set(end, window);
    this.#ends.push(end);
    this.#undoLog?.push(() => this.#windows.delete(end));
    return window;
  }

  #setAside(pane: Pane): void {
    if (!this.#undoLog || pane.epoch === this.#epoch) return;
    pane.epoch = this.#epoch;
    const accumulator = deepCopy(pane.accumulator);
    if (accumulator === UNCOPYABLE) this.#canRollBack = false;
    this.#undoLog.push(() => Object.assign(pane, { accumulator }));
  }
}
