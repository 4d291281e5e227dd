import { isIterable } from '../base/checks.ts';
import { messageOf } from '../base/errors.ts';
import { identityOf } from '../batch/encoded-key.ts';
import { type State, StateDescriptor } from './descriptor.ts';
import type { Cell, Undo } from './state-column.ts';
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

type Entry<K> = readonly [key: K, item: unknown];
/** By the identity of their keys. */
type Entries<K> = Map<unknown, Entry<K>>;

/** A map for each key, or as broadcast state one for each subtask. */
export class MapStateDescriptor<K = unknown, V = unknown> extends StateDescriptor<
  MapState<K, V>,
  V
> {
  /** @internal */
  readonly kind = 'map';

  /** @internal */
  bind(cell: Cell, expiry?: Expiry): MapState<K, V> {
    const stored = (): Entries<K> | undefined =>
      (cell.peek ? cell.peek() : cell.get()) as Entries<K> | undefined;
    const remove = (key: K): void => {
      const [entries, identity] = [stored(), identify(key)];
      if (!entries?.has(identity)) return;
      cell.remember?.(() => undoRemoval(entries, identity));
      entries.delete(identity);
      if (entries.size === 0) cell.set(undefined);
    };
    /** Undefined only where there is nothing to see. */
    const read = (entry: Entry<K> | undefined): V | undefined => {
      if (!entry) return undefined;
      const [key, item] = entry;
      // The reader may change an object.
      if (typeof item === 'object')
        cell.remember?.((preserve) => undoChange(identify(key), [key, preserve(item)]));
      if (expiry?.isOver(item)) remove(key);
      const value = expiry ? expiry.read(item) : item;
      cell.lend?.(value);
      return value as V | undefined;
    };
    const find = (key: K): V | undefined => read(stored()?.get(identify(key)));
    const put = (key: K, value: V): void => {
      const [entries, identity] = [stored(), identify(key)];
      const entry: Entry<K> = [key, expiry ? expiry.stamp(value ?? null) : (value ?? null)];
      cell.lend?.(value);
      if (entries) {
        cell.remember?.(() => undoChange(identity, entries.get(identity)));
        entries.set(identity, entry);
      } else {
        cell.set(new Map([[identity, entry]]));
      }
    };
    const entries = (): [K, V][] =>
      [...(stored()?.values() ?? [])]
        .map((entry): [K, V] => [entry[0], read(entry) as V])
        .filter(([, value]) => value !== undefined);
    const isEmpty = (): boolean => {
      for (const entry of stored()?.values() ?? [])
        if (!expiry || read(entry) !== undefined) return false;
      return true;
    };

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
      isEmpty,
      clear: () => cell.set(undefined),
      [Symbol.iterator]: () => entries().values(),
    };
  }

  /** @internal */
  contentsOf(state: MapState<K, V>): unknown {
    return new Map(state.entries());
  }
}

function undoChange<K>(identity: unknown, before: Entry<K> | undefined): Undo {
  return (entries: Entries<K>) =>
    before ? entries.set(identity, before) : entries.delete(identity);
}

/** It puts the entry back in its place, because the order of entries can show in results. */
function undoRemoval<K>(from: Entries<K>, identity: unknown): Undo {
  const entry = from.get(identity) as Entry<K>;
  const place = [...from.keys()].indexOf(identity);
  return (entries: Entries<K>) => {
    const all = [...entries].toSpliced(place, 0, [identity, entry]);
    entries.clear();
    for (const [one, itsEntry] of all) entries.set(one, itsEntry);
  };
}

function identify(key: unknown): unknown {
  try {
    return key === null ? null : identityOf(key);
  } catch (error) {
    throw new TypeError(`The key of a map state cannot be ${messageOf(error)}.`);
  }
}
