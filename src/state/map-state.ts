import { isIterable } from '../base/checks.ts';
import { messageOf } from '../base/errors.ts';
import { identityOf } from '../batch/encoded-key.ts';
import { type State, StateDescriptor } from './descriptor.ts';
import type { Cell } from './state-column.ts';
import type { Expiry } from './ttl.ts';

/** Its keys are compared by value, as a stream's are. Arrays that it gives are new ones. */
export interface ReadOnlyBroadcastState<K, V> extends Iterable<[K, V]> {
  /** Null if there is no such key. */
  get(key: K): V | null;
  contains(key: K): boolean;
  /** In the order of first putting. */
  entries(): [K, V][];
  immutableEntries(): [K, V][];
  keys(): K[];
  values(): V[];
  isEmpty(): boolean;
}

export interface MapState<K, V> extends ReadOnlyBroadcastState<K, V>, State {
  put(key: K, value: V): void;
  putAll(entries: Iterable<readonly [K, V]> | Readonly<Record<K & string, V>>): void;
  remove(key: K): void;
}

export type BroadcastState<K, V> = MapState<K, V>;

/** By each key's identity, the key and its item. */
type Entries<K> = Map<unknown, [key: K, item: unknown]>;

/** A map for each key, or as broadcast state one for each subtask. */
export class MapStateDescriptor<K = unknown, V = unknown> extends StateDescriptor<MapState<K, V>> {
  /** @internal */
  readonly kind = 'map';

  /** @internal */
  bind(cell: Cell, expiry?: Expiry): MapState<K, V> {
    const stored = (): Entries<K> | undefined => cell.get() as Entries<K> | undefined;
    const remove = (key: K): void => {
      const entries = stored();
      if (entries?.delete(identify(key)) && entries.size === 0) cell.set(undefined);
    };
    /** Undefined only where there is nothing to see. */
    const read = (entry: [K, unknown] | undefined): V | undefined => {
      if (!entry || !expiry) return entry?.[1] as V | undefined;
      if (expiry.isOver(entry[1])) remove(entry[0]);
      return expiry.read(entry[1]) as V | undefined;
    };
    const find = (key: K): V | undefined => read(stored()?.get(identify(key)));
    const put = (key: K, value: V): void => {
      const item = expiry ? expiry.stamp(value ?? null) : (value ?? null);
      cell.set((stored() ?? new Map()).set(identify(key), [key, item]));
    };
    const entries = (): [K, V][] =>
      [...(stored()?.values() ?? [])]
        .map((entry): [K, V] => [entry[0], read(entry) as V])
        .filter(([, value]) => value !== undefined);

    return {
      get: (key) => find(key) ?? null,
      contains: (key) => find(key) !== undefined,
      put,
      putAll(all) {
        for (const [key, value] of isIterable(all) ? all : Object.entries(all)) {
          put(key as K, value as V);
        }
      },
      remove,
      entries,
      immutableEntries: entries,
      keys: () => entries().map(([key]) => key),
      values: () => entries().map(([, value]) => value),
      isEmpty: () => (expiry ? entries().length === 0 : stored() === undefined),
      clear: () => cell.set(undefined),
      [Symbol.iterator]: () => entries().values(),
    };
  }

  /** @internal */
  contentsOf(state: MapState<K, V>): unknown {
    return new Map(state.entries());
  }
}

function identify(key: unknown): unknown {
  try {
    return key === null ? null : identityOf(key);
  } catch (error) {
    throw new TypeError(`The key of a map state cannot be ${messageOf(error)}.`);
  }
}
