import type { Catalog, Listing } from '../../state/catalog.ts';
import { checkSameState, type State, type StateDescriptor } from '../../state/descriptor.ts';
import { preserve } from '../../state/imprint.ts';
import type { KeyedStore } from '../../state/keyed-store.ts';
import type { StateColumn } from '../../state/state-column.ts';
import { readable, type StateFormat, tagOf } from '../../state/state-format.ts';
import { GlobalWindow, TimeWindow, type Window } from '../../windowing/windows.ts';
import type { OperatorContext } from '../operator.ts';
import type { Contents } from './contents.ts';

/** One key's share of one window. */
export interface Pane {
  readonly window: Window;
  /** An accumulator or a list of records. Undefined while it is empty. */
  contents?: unknown;
  /** What its trigger and its function keep, by format and name. */
  states?: Map<string, unknown> | undefined;
  /** When its next early result is due, if it has changed since the last. */
  earlyAt?: number | undefined;
}

type Packed = [number, number, Pane['contents'], Pane['states'], Pane['earlyAt']];

/** A state that panes have: its key in them, and the older formats that some may have it in. */
interface PaneState {
  readonly descriptor: StateDescriptor;
  readonly key: string;
  readonly predecessors: readonly Listing[];
}

export function windowOf(start: number, end: number): Window {
  return start === -Infinity && end === Infinity ? GlobalWindow.get() : new TimeWindow(start, end);
}

/** The current key's panes, in order of end and then start. */
export class Panes {
  readonly #column: StateColumn;
  readonly #catalog: Catalog;
  readonly #states = new Map<string, PaneState>();
  readonly #now: () => number;
  readonly #lend: OperatorContext['loans']['lend'];

  constructor(store: KeyedStore, held: Contents, { name, journal, loans, now }: OperatorContext) {
    const owner = `${held.isList ? 'a record' : 'an accumulator'} or state of ${name}`;
    this.#now = now;
    this.#lend = loans.lend;
    this.#catalog = store.catalog;
    this.#column = store.catalog.addOwn(owner, {
      // Records in a list are never changed, so a transaction need not copy them.
      copy: (panes) =>
        (panes as Pane[]).map(({ contents, states, ...pane }) => ({
          ...pane,
          contents: held.isList
            ? (contents as unknown[] | undefined)?.slice()
            : preserve(journal, contents, owner),
          states: preserve(journal, states, owner),
        })),
      pack: (panes) =>
        (panes as Pane[]).map(
          ({ window: { start, end }, contents, states, earlyAt }): Packed => [
            start,
            end,
            held.pack(contents),
            states,
            earlyAt,
          ],
        ),
      unpack: (panes) =>
        (panes as Packed[]).map(
          ([start, end, contents, states, earlyAt]): Pane => ({
            window: windowOf(start, end),
            contents: held.unpack(contents),
            states,
            earlyAt,
          }),
        ),
      ownSteps: 2,
    });
  }

  /** Every key's. */
  *all(): Generator<Pane> {
    for (const panes of this.#column.values) yield* (panes ?? []) as Pane[];
  }

  ofKey(): Pane[] {
    return (this.#column.get() as Pane[] | undefined) ?? [];
  }

  find(window: Window): Pane | undefined {
    const panes = this.ofKey();
    const pane: Pane | undefined = panes[seek(panes, window)];
    return pane?.window.end === window.end && pane.window.start === window.start ? pane : undefined;
  }

  /** Those that overlap or touch a window. Only for panes that do not overlap each other. */
  touching({ start, end }: Window): Pane[] {
    const panes = this.ofKey();
    const first = seek(panes, { start: -Infinity, end: start });
    let last = first;
    while (last < panes.length && panes[last].window.start <= end) last++;
    return panes.slice(first, last);
  }

  add(pane: Pane): Pane {
    const panes = this.ofKey();
    const index = seek(panes, pane.window);
    if (panes.length === 0) this.#column.set([pane]);
    else if (index === panes.length) panes.push(pane);
    else panes.splice(index, 0, pane);
    return pane;
  }

  remove(pane: Pane): void {
    const panes = this.ofKey();
    const index = seek(panes, pane.window);
    if (panes[index] !== pane) return;
    if (panes.length === 1) this.#column.set(undefined);
    else if (index === 0) panes.shift();
    else panes.splice(index, 1);
  }

  /** State that lives in a pane. */
  stateIn<S extends State>(pane: () => Pane, descriptor: StateDescriptor<S>): S {
    const state = this.#stateOf(descriptor);
    const cell = {
      lend: this.#lend,
      get: () => storedIn(pane(), state),
      set: (stored: unknown) => storeIn(pane(), state, stored),
    };
    return descriptor.bind(cell, descriptor.ttl?.expiryOn(this.#now));
  }

  readableStates({ states }: Pane): Record<string, unknown> {
    const formats = this.#catalog.listings.map(({ format }) => format);
    return Object.fromEntries(
      formats
        .filter((format) => format.scope === 'window' && states?.has(keyOf(format)))
        .map((format) => [format.name, readable(format, states?.get(keyOf(format)))]),
    );
  }

  /** Moves one state of some panes into the pane that they are merged into. */
  mergeStates(descriptor: StateDescriptor, panes: readonly Pane[], into: Pane): void {
    const state = this.#stateOf(descriptor);
    const stored = panes.map((pane) => storedIn(pane, state)).filter((one) => one !== undefined);
    for (const pane of panes) storeIn(pane, state, undefined);
    if (stored.length === 0) return;
    const merged = (stored as unknown[]).reduce((a, b) => descriptor.merge(a, b));
    storeIn(into, state, merged);
  }

  #stateOf(descriptor: StateDescriptor): PaneState {
    let state = this.#states.get(descriptor.getName());
    if (!state) {
      const { format } = this.#catalog.claim(descriptor, 'window');
      const predecessors = this.#catalog.predecessorsOf(format);
      state = { descriptor, key: keyOf(format), predecessors };
      this.#states.set(format.name, state);
    }
    checkSameState(state.descriptor, descriptor);
    return state;
  }
}

function keyOf(format: StateFormat): string {
  return `${tagOf(format)}:${format.name}`;
}

function storedIn(pane: Pane, state: PaneState): unknown {
  for (const { format, successor } of state.predecessors) {
    const old = pane.states?.get(keyOf(format));
    if (old !== undefined) storeIn(pane, state, successor?.convert(old));
  }
  return pane.states?.get(state.key);
}

function storeIn(pane: Pane, { key, predecessors }: PaneState, stored: unknown): void {
  for (const { format } of predecessors) pane.states?.delete(keyOf(format));
  if (stored === undefined) pane.states?.delete(key);
  else pane.states = (pane.states ?? new Map()).set(key, stored);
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
