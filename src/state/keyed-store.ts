import { deepCopy, UNCOPYABLE } from '../base/deep-copy.ts';
import { JobError } from '../base/errors.ts';
import { columnOf } from '../batch/column.ts';
import type { Cells } from '../kernel/instance.ts';
import type { Kernel } from '../kernel/kernel.ts';
import { KeyTable } from '../kernel/key-table.ts';
import { Timers } from '../kernel/timers.ts';
import { Catalog, type CatalogContext } from './catalog.ts';
import { checkSameState, type State, type StateDescriptor } from './descriptor.ts';
import type { StateColumn } from './state-column.ts';
import type { Expiry } from './ttl.ts';

export const NO_KEY = -1;
/** Room for one timer. */
const HOME_BYTES = 32;

export interface StoreContext extends CatalogContext {
  readonly kernel: Kernel;
  readonly maxParallelism: number;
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
  readonly catalog: Catalog;
  readonly #context: StoreContext;
  readonly #named = new Map<string, NamedState>();

  constructor(context: StoreContext) {
    this.#context = context;
    this.keys = new KeyTable(context.kernel, context.maxParallelism, HOME_BYTES);
    this.timers = new Timers(context.kernel, this.keys);
    this.catalog = new Catalog(context, this.currentId, (id) => this.keys.touch(id));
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
        if (stored === undefined) return;
        this.keys.touch(id);
        visit(this.currentKey);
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
        if (kept === stored) return;
        column.set(kept, id);
        this.keys.touch(id);
      });
    }
  }

  rollback(): void {
    this.keys.rollback();
    this.timers.afterRollback();
  }

  #register(descriptor: StateDescriptor): NamedState {
    const { column, expiry } = this.catalog.claim(descriptor, 'key');
    const named = { descriptor, column, expiry, state: descriptor.bind(column, expiry) };
    this.#named.set(descriptor.getName(), named);
    if (descriptor.queryableName !== undefined) {
      this.#context.publish(descriptor.queryableName, (key) => {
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
    const columns = this.catalog.listings.map(({ column }) => column.values);
    const areHeld = new Uint8Array(Math.max(0, ...columns.map(({ length }) => length)));
    for (const values of columns) {
      for (let id = 0; id < values.length; id++) if (values[id] !== undefined) areHeld[id] = 1;
    }
    for (let id = 0; id < areHeld.length; id++) if (areHeld[id]) ids.push(id);
    return ids;
  }
}
