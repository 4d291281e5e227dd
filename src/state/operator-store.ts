import { describe, JobError } from '../base/errors.ts';
import { Catalog, type CatalogContext } from './catalog.ts';
import { checkDescriptor, checkSameState, type State, type StateDescriptor } from './descriptor.ts';
import type { ListState, ListStateDescriptor } from './list-state.ts';
import type { BroadcastState, MapStateDescriptor } from './map-state.ts';
import type { StateColumn } from './state-column.ts';

/** State that belongs to a subtask, not to a key. The kinds differ in how they are rescaled. */
export interface OperatorStateStore {
  /** The subtasks' lists are joined, and cut into even runs. */
  getListState<T>(descriptor: ListStateDescriptor<T>): ListState<T>;
  /** Every subtask gets every subtask's items. */
  getUnionListState<T>(descriptor: ListStateDescriptor<T>): ListState<T>;
  /** Every subtask has the same, and a new one gets a copy. */
  getBroadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): BroadcastState<K, V>;
}

type Distribution = 'split' | 'union' | 'broadcast';

interface NamedState {
  readonly descriptor: StateDescriptor;
  readonly distribution: Distribution;
  readonly state: State;
}

export class OperatorStore implements OperatorStateStore {
  readonly catalog: Catalog;
  /** Whether a checkpoint or savepoint had this step. */
  isRestored = false;
  readonly #owner: string;
  readonly #named = new Map<string, NamedState>();

  constructor(context: CatalogContext) {
    this.#owner = context.name;
    this.catalog = new Catalog(
      context,
      () => 0,
      () => {},
    );
  }

  /** A custom operator's bytes: a list, under a name that no descriptor can have. */
  get raw(): StateColumn {
    const format = {
      name: '',
      kind: 'list',
      scope: 'split',
      version: 0,
      isStamped: false,
    } as const;
    return this.catalog.listingOf(format).column;
  }

  getListState<T>(descriptor: ListStateDescriptor<T>): ListState<T> {
    checkDescriptor('getListState()', descriptor, 'list');
    return this.#state(descriptor, 'split');
  }

  getUnionListState<T>(descriptor: ListStateDescriptor<T>): ListState<T> {
    checkDescriptor('getUnionListState()', descriptor, 'list');
    return this.#state(descriptor, 'union');
  }

  getBroadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): BroadcastState<K, V> {
    checkDescriptor('getBroadcastState()', descriptor, 'map');
    return this.#state(descriptor, 'broadcast');
  }

  #state<S extends State>(descriptor: StateDescriptor<S>, distribution: Distribution): S {
    const name = descriptor.getName();
    const owner = `the state ${describe(name)} of ${this.#owner}`;
    if (descriptor.ttl || descriptor.queryableName !== undefined) {
      throw new JobError(`Only keyed state can expire or be queried, and ${owner} is not keyed.`);
    }
    let named = this.#named.get(name);
    if (!named) {
      const state = descriptor.bind(this.catalog.claim(descriptor, distribution).column);
      named = { descriptor, distribution, state };
      this.#named.set(name, named);
    }
    checkSameState(named.descriptor, descriptor, named.distribution === distribution);
    return named.state as S;
  }
}
