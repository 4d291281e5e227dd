import { deepCopy, UNCOPYABLE } from '../base/deep-copy.ts';
import { describe, JobError } from '../base/errors.ts';
import { columnOf } from '../batch/column.ts';
import type { Cells, Kernel } from '../kernel/kernel.ts';
import { KeyTable } from '../kernel/key-table.ts';
import { Timers } from '../kernel/timers.ts';
import { checkSameState, type State, type StateDescriptor } from './descriptor.ts';
import type { Journal } from './journal.ts';
import { StateColumn } from './state-column.ts';
import type { Expiry } from './ttl.ts';

export const NO_KEY = -1;
/** Room for one timer. */
const HOME_BYTES = 32;

export interface StoreContext {
  readonly name: string;
  readonly kernel: Kernel;
  readonly journal: Journal;
  readonly maxParallelism: number;
  now(): number;
  /** Makes state queryable. `read` takes an encoded key. */
  publish(name: string, read: (key: unknown) => unknown): void;
}

interface NamedState {
  readonly descriptor: StateDescriptor;
  readonly column: StateColumn;
  readonly expiry: Expiry | undefined;
  readonly state: State;
}

/** One subtask's keyed state. Keys and timers are in the kernel, and values in columns beside it. */
export class KeyedStore {
  readonly keys: KeyTable;
  readonly timers: Timers;
  /** The id of the key whose record or timer is being processed. */
  current = NO_KEY;
  /** The objects in state that the user's function has had during its current call. */
  readonly lent = new Set<unknown>();
  readonly #context: StoreContext;
  readonly #columns: StateColumn[] = [];
  readonly #named = new Map<string, NamedState>();

  constructor(context: StoreContext) {
    this.#context = context;
    this.keys = new KeyTable(context.kernel, context.maxParallelism, HOME_BYTES);
    this.timers = new Timers(context.kernel, this.keys);
  }

  /** A key counts if it has state or a timer. */
  report(): { stateKeys: number; stateBytes: number } {
    const withoutTimers = this.#heldIds().filter((id) => !this.keys.hasState(id));
    return { stateKeys: this.keys.size + withoutTimers.length, stateBytes: this.keys.bytes };
  }

  readonly currentId = (): number => {
    if (this.current !== NO_KEY) return this.current;
    throw new JobError(
      `${this.#context.name} used keyed state or a timer where there is no current key. Get ` +
        'state in open(), but use it only for a keyed record or in a timer.',
    );
  };

  readonly lend = (value: unknown): void => {
    if (typeof value === 'object' && value !== null) this.lent.add(value);
  };

  get currentKey(): unknown {
    return this.keys.keyOf(this.currentId());
  }

  /** Ids are good until the next call. */
  idsOf(keys: Cells): Int32Array {
    if (this.keys.isCrowded) {
      this.dropExpired(true);
      this.timers.beforeSweep();
      this.keys.sweep(this.#heldIds());
    }
    return this.keys.idsOf(keys);
  }

  /** State for the operator's own use. `copy` is how a transaction sets a value aside. */
  column(owner: string, copy?: (stored: unknown) => unknown): StateColumn {
    const { journal } = this.#context;
    const column = new StateColumn(
      this.currentId,
      journal,
      copy ?? ((stored) => journal.copy(stored, owner)),
    );
    this.#columns.push(column);
    return column;
  }

  state<S extends State>(descriptor: StateDescriptor<S>): S {
    const named = this.#named.get(descriptor.getName()) ?? this.#register(descriptor);
    checkSameState(named.descriptor, descriptor);
    return named.state as S;
  }

  /** Makes each key that has this state current in turn. */
  forEachKeyIn(descriptor: StateDescriptor, visit: (key: unknown) => void): void {
    const before = this.current;
    try {
      this.#named.get(descriptor.getName())?.column.values.forEach((stored, id) => {
        this.current = id;
        if (stored !== undefined) visit(this.currentKey);
      });
    } finally {
      this.current = before;
    }
  }

  dropExpired(isRoomNeeded: boolean): void {
    // What is kept shares its items with what it replaces, which a rollback could not bring back.
    if (this.#context.journal.isOpen) return;
    for (const { column, expiry } of this.#named.values()) {
      if (!expiry?.startCleanup(isRoomNeeded)) continue;
      column.values.forEach((stored, id) => {
        const kept = stored && expiry.withoutExpired(stored);
        if (kept !== stored) column.set(kept, id);
      });
    }
  }

  rollback(): void {
    this.keys.rollback();
    this.timers.afterRollback();
  }

  #register(descriptor: StateDescriptor): NamedState {
    const { name, now, publish } = this.#context;
    const column = this.column(`the state ${describe(descriptor.getName())} of ${name}`);
    const expiry = descriptor.ttl?.expiryOn(now);
    column.lend = this.lend;
    const named = { descriptor, column, expiry, state: descriptor.bind(column, expiry) };
    this.#named.set(descriptor.getName(), named);
    if (descriptor.queryableName !== undefined) {
      publish(descriptor.queryableName, (key) => {
        // A copy, so that neither the reading nor the caller can change the state.
        const stored = column.values[this.idsOf(columnOf([key]))[0]];
        const copy = deepCopy(stored);
        const view = { get: () => (copy === UNCOPYABLE ? stored : copy), set() {} };
        return descriptor.contentsOf(descriptor.bind(view, expiry));
      });
    }
    return named;
  }

  #heldIds(): number[] {
    const ids: number[] = [];
    const columns = this.#columns;
    const limit = Math.max(0, ...columns.map(({ values }) => values.length));
    for (let id = 0; id < limit; id++) {
      if (columns.some(({ values }) => values[id] !== undefined)) ids.push(id);
    }
    return ids;
  }
}
