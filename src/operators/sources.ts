// Sources that are read on demand.

import { recordParcels } from '../formats/in-memory.ts';
import type { Feed, Parcel } from '../formats/parcel.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Without a feed, it is a port that the host pushes into. */
export function sourceOperator(context: OperatorContext, feed?: Feed): Operator {
  return { process: (batch) => context.emit(batch), ...(feed && { feed }) };
}

/** One of the parts that a source's records were cut into, and how many of it have been read. */
interface Share {
  readonly part: number;
  readonly parts: number;
  readonly taken: number;
}

/**
 * Reads this subtask's part of some records, which must be the same every time. After rescaling, the
 * old parts are shared out as they are.
 */
export function collectionFeed(
  recordsOf: (part: number, parts: number) => Iterable<unknown>,
  { subtask, parallelism, batchSize }: OperatorContext,
): Feed {
  let shares: readonly Share[] = [{ part: subtask, parts: parallelism, taken: 0 }];
  function* parcels(): Generator<Parcel> {
    for (const [index, { part, parts, taken }] of shares.entries()) {
      for (const parcel of recordParcels(recordsOf(part, parts), batchSize, taken)) {
        const before = shares;
        const bookmarkAt = (more: number): Share[] =>
          before.with(index, { part, parts, taken: before[index].taken + more });
        shares = bookmarkAt(parcel.records.length);
        yield { ...parcel, bookmarkAt };
      }
    }
  }
  return {
    isLive: false,
    parcels: parcels(),
    resume(bookmarks) {
      const parts = bookmarks.length;
      const all = bookmarks.map((own, part) => (own ?? [{ part, parts, taken: 0 }]) as Share[]);
      shares = all.filter((_, old) => old % parallelism === subtask).flat();
      return shares;
    },
  };
}

/** A part's even share of `count` things, as the index of the first and of the one after. */
export function shareOf(count: number, part: number, parts: number): [number, number] {
  const startOf = (index: number): number =>
    index * Math.floor(count / parts) + Math.min(index, count % parts);
  return [startOf(part), startOf(part + 1)];
}

export function* numbersFrom(first: number, end: number): Generator<number> {
  for (let number = first; number < end; number++) yield number;
}
