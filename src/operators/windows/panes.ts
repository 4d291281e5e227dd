import type { State, StateDescriptor } from '../../state/descriptor.ts';
import type { KeyedStore } from '../../state/keyed-store.ts';
import type { StateColumn } from '../../state/state-column.ts';
import type { Window } from '../../windowing/windows.ts';
import type { OperatorContext } from '../operator.ts';

/** One key's share of one window. */
export interface Pane {
  readonly window: Window;
  /** An accumulator or a list of records. Undefined while it is empty. */
  contents?: unknown;
  /** What its trigger and its function keep, by name. */
  states?: Map<string, unknown> | undefined;
  /** When its next early result is due, if it has changed since the last. */
  earlyAt?: number | undefined;
}

/** The current key's panes, in order of end and then start. */
export class Panes {
  readonly #column: StateColumn;
  readonly #now: () => number;
  readonly #lend: KeyedStore['lend'];

  /** Records in a list are never changed, so a transaction need not copy them. */
  constructor(store: KeyedStore, holdsLists: boolean, { name, journal, now }: OperatorContext) {
    const owner = `an accumulator or state of ${name}`;
    this.#now = now;
    this.#lend = store.lend;
    this.#column = store.column(owner, (panes) =>
      (panes as Pane[]).map(({ contents, states, ...pane }) => ({
        ...pane,
        contents: holdsLists
          ? (contents as unknown[] | undefined)?.slice()
          : journal.copy(contents, owner),
        states: journal.copy(states, owner),
      })),
    );
  }

  /** Every key's. */
  *all(): Generator<Pane> {
    for (const panes of this.#column.values) yield* (panes ?? []) as Pane[];
  }

  find(window: Window): Pane | undefined {
    const panes = this.#panes();
    const pane: Pane | undefined = panes[seek(panes, window)];
    return pane?.window.end === window.end && pane.window.start === window.start ? pane : undefined;
  }

  /** Those that overlap or touch a window. Only for panes that do not overlap each other. */
  touching({ start, end }: Window): Pane[] {
    const panes = this.#panes();
    const first = seek(panes, { start: -Infinity, end: start });
    let last = first;
    while (last < panes.length && panes[last].window.start <= end) last++;
    return panes.slice(first, last);
  }

  add(pane: Pane): Pane {
    const panes = this.#panes();
    panes.splice(seek(panes, pane.window), 0, pane);
    this.#column.set(panes);
    return pane;
  }

  remove(pane: Pane): void {
    const panes = this.#panes();
    const index = seek(panes, pane.window);
    if (panes[index] !== pane) return;
    if (index === 0) panes.shift();
    else panes.splice(index, 1);
    if (panes.length === 0) this.#column.set(undefined);
  }

  /** State that lives in a pane. */
  stateIn<S extends State>(pane: () => Pane, descriptor: StateDescriptor<S>): S {
    const name = descriptor.getName();
    const cell = {
      lend: this.#lend,
      get: () => pane().states?.get(name),
      set(stored: unknown): void {
        const owner = pane();
        if (stored === undefined) owner.states?.delete(name);
        else owner.states = (owner.states ?? new Map()).set(name, stored);
      },
    };
    return descriptor.bind(cell, descriptor.ttl?.expiryOn(this.#now));
  }

  #panes(): Pane[] {
    return (this.#column.get() as Pane[] | undefined) ?? [];
  }
}

/** Moves one state of some panes into the pane that they are merged into. */
export function mergeStates(descriptor: StateDescriptor, panes: readonly Pane[], into: Pane): void {
  const name = descriptor.getName();
  const stored = panes.map(({ states }) => states?.get(name)).filter((one) => one !== undefined);
  for (const { states } of panes) states?.delete(name);
  if (stored.length === 0) return;
  into.states = (into.states ?? new Map()).set(
    name,
    (stored as unknown[]).reduce((a, b) => descriptor.merge(a, b)),
  );
}

/** The index of the first pane that is not before these bounds. */
function seek(panes: readonly Pane[], { start, end }: Pick<Window, 'start' | 'end'>): number {
  let low = 0;
  for (let high = panes.length; low < high; ) {
    const middle = (low + high) >> 1;
    const { window } = panes[middle];
    if (window.end < end || (window.end === end && window.start < start)) low = middle + 1;
    else high = middle;
  }
  return low;
}
