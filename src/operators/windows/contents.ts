import { isIterable, refusePromise } from '../../base/checks.ts';
import { StreamRecord } from '../../functions/stream-record.ts';
import type { Evictor, EvictorContext } from '../../windowing/evictors.ts';
import type { Fold } from '../folds.ts';
import type { Pane } from './panes.ts';

/**
 * What a window keeps of its records: an accumulator if it has an incremental function, and
 * otherwise a list. With an evictor it is always a list, which is folded at each firing.
 */
export class Contents {
  readonly #fold: Fold | undefined;
  readonly #evictor: Evictor | undefined;
  /** The fold, if it takes records as they come. */
  readonly #eager: Fold | undefined;

  constructor(fold: Fold | undefined, evictor: Evictor | undefined) {
    this.#fold = fold;
    this.#evictor = evictor;
    this.#eager = evictor ? undefined : fold;
  }

  get isList(): boolean {
    return !this.#eager;
  }

  get layout(): string {
    return this.#eager?.layout ?? (this.#evictor ? 'records to evict from' : 'records');
  }

  /** As plain data. */
  pack(contents: unknown): unknown {
    if (!this.#evictor || !contents) return contents;
    return (contents as StreamRecord<unknown>[]).map(({ value, timestamp }) => [value, timestamp]);
  }

  unpack(packed: unknown): unknown {
    if (!this.#evictor || !packed) return packed;
    return (packed as [unknown, number][]).map((record) => new StreamRecord(...record));
  }

  /** It calls none of the job's functions, so an `AggregateFunction`'s accumulator stays as it is. */
  readable({ contents, window }: Pane): unknown {
    if (contents === undefined || this.layout === 'aggregate') return contents;
    if (this.#eager) return this.#eager.result(contents, window);
    return this.#evictor
      ? (contents as StreamRecord<unknown>[]).map(({ value }) => value)
      : contents;
  }

  get canMerge(): boolean {
    return this.isList || this.#eager?.merge !== undefined;
  }

  /** What a record adds to each of its windows. A throw from here is the record's fault. */
  itemOf(record: unknown, timestamp: number): unknown {
    const item = this.#prepare(record);
    return this.#evictor ? new StreamRecord(record, timestamp) : item;
  }

  add(pane: Pane, item: unknown): void {
    if (this.#eager) pane.contents = this.#eager.add(pane.contents, item);
    else if (pane.contents) (pane.contents as unknown[]).push(item);
    else pane.contents = [item];
  }

  merge(a: unknown, b: unknown): unknown {
    if (a === undefined || b === undefined) return a === undefined ? b : a;
    if (this.#eager) return this.#eager.merge?.(a, b);
    for (const item of b as unknown[]) (a as unknown[]).push(item);
    return a;
  }

  /** Gives `emit` the window's records, or its one result. An early firing evicts nothing for good. */
  fire(
    pane: Pane,
    context: EvictorContext,
    isEarly: boolean,
    emit: (values: unknown[]) => void,
  ): void {
    if (!this.#evictor) {
      const { contents, window } = pane;
      emit(this.#eager ? [this.#eager.result(contents, window)] : (contents as unknown[]).slice());
      return;
    }
    const evict = (
      method: keyof Evictor,
      all: StreamRecord<unknown>[],
    ): StreamRecord<unknown>[] => {
      const { length } = all;
      // An arrow that splices returns what it removed, which must not pass for what it keeps.
      let removed: unknown;
      const splice = (...range: [number, number]): unknown => {
        removed = Array.prototype.splice.apply(all, range);
        return removed;
      };
      Object.defineProperty(all, 'splice', { value: splice, configurable: true });
      const kept = this.#evictor?.[method]?.(all, length, pane.window, context);
      refusePromise('evictor()', kept);
      const isKept = all.length === length && kept !== removed && isIterable(kept);
      return [...(isKept ? (kept as typeof all) : all)];
    };
    const records = evict('evictBefore', (pane.contents as StreamRecord<unknown>[]).slice());
    const values = records.map((record) => record.getValue());
    const fold = this.#fold;
    if (!fold) {
      emit(values);
    } else if (values.length > 0 || fold.create) {
      const folded = values.reduce(
        (held, value) => fold.add(held, this.#prepare(value)),
        fold.create?.(),
      );
      emit([fold.result(folded, pane.window)]);
    }
    if (isEarly) return;
    const left = evict('evictAfter', records);
    pane.contents = left.length > 0 ? left : undefined;
  }

  #prepare(record: unknown): unknown {
    return this.#fold?.prepare ? this.#fold.prepare(record) : record;
  }
}
