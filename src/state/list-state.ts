import { isIterable } from '../base/checks.ts';
import { describe } from '../base/errors.ts';
import { type State, StateDescriptor } from './descriptor.ts';
import type { Cell } from './state-column.ts';
import type { Expiry } from './ttl.ts';

/** It cannot hold null. */
export interface ListState<T> extends State {
  /** A new array, in the order of adding. */
  get(): T[];
  add(value: T): void;
  addAll(values: Iterable<T>): void;
  update(values: Iterable<T>): void;
}

/** A list for each key, or as operator state one for each subtask. */
export class ListStateDescriptor<T = unknown> extends StateDescriptor<ListState<T>, T> {
  /** @internal */
  readonly kind = 'list';

  /** @internal */
  bind(cell: Cell, expiry?: Expiry): ListState<T> {
    const itemOf = (value: T): unknown => {
      if (value === null || value === undefined) {
        throw new TypeError(`The list state ${describe(this.getName())} cannot hold ${value}.`);
      }
      cell.lend?.(value);
      return expiry ? expiry.stamp(value) : value;
    };
    const itemsOf = (values: Iterable<T>): unknown[] => {
      if (!isIterable(values)) throw new TypeError(`A list is needed, not ${describe(values)}.`);
      return [...values].map(itemOf);
    };
    const replace = (items: unknown[]): void => cell.set(items.length > 0 ? items : undefined);
    const append = (added: unknown[]): void => {
      const items = (cell.peek ? cell.peek() : cell.get()) as unknown[] | undefined;
      if (!items) {
        replace(added);
        return;
      }
      const { length } = items;
      cell.remember?.(() => (stored: unknown[]) => stored.splice(length));
      for (const item of added) items.push(item);
    };
    return {
      get() {
        const items = (cell.get() ?? []) as T[];
        for (const item of items) cell.lend?.(item);
        if (!expiry) return items.slice();
        cell.set(items.length > 0 ? expiry.withoutExpired(items) : undefined);
        return items.map((item) => expiry.read(item) as T).filter((value) => value !== undefined);
      },
      add: (value) => append([itemOf(value)]),
      addAll: (values) => append(itemsOf(values)),
      update: (values) => replace(itemsOf(values)),
      clear: () => cell.set(undefined),
    };
  }

  /** @internal */
  contentsOf(state: ListState<T>): unknown {
    return state.get();
  }

  /** @internal */
  override merge(a: unknown, b: unknown): unknown {
    return (a as unknown[]).concat(b);
  }
}
