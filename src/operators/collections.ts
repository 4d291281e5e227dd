// Feeds of records that are at hand: collections and sequences.

import { isIterable } from '../base/checks.ts';
import { StoredStateError } from '../base/errors.ts';
import { recordParcels } from '../formats/in-memory.ts';
import type { Feed, Parcel } from '../formats/parcel.ts';
import { FunctionFeed } from './function-feed.ts';
import { iteratingSource } from './iterating-source.ts';
import type { OperatorContext } from './operator.ts';

/** Anything that can cut itself into parts, one for each subtask. */
export interface SplittableIterator<T> {
  split(parts: number): readonly Iterable<T>[];
}

export function collectionFeed(
  records: Iterable<unknown> | AsyncIterable<unknown>,
  context: OperatorContext,
): Feed {
  if (isIterable(records)) return partsFeed(() => rewound(records, context), context);
  return new FunctionFeed(
    iteratingSource(() => rewound(records, context), context),
    context,
  );
}

/** A function must give every subtask the same array. */
export function splitFeed(
  records: SplittableIterator<unknown> | (() => readonly unknown[]),
  context: OperatorContext,
): Feed {
  return partsFeed((part, parts) => {
    if (typeof records !== 'function') return records.split(parts)[part] ?? [];
    return records().slice(...shareOf(records().length, part, parts));
  }, context);
}

export function sequenceFeed(from: number, to: number, context: OperatorContext): Feed {
  return partsFeed((part, parts) => {
    const [first, end] = shareOf(to - from + 1, part, parts);
    return numbersFrom(from + first, from + end);
  }, context);
}

const usedUp = new WeakSet<object>();

/** An iterator or a stream can be read once, so a job that restarts would miss what it had given. */
function rewound<Records extends object>(records: Records, context: OperatorContext): Records {
  if (context.isRestart && usedUp.has(records)) {
    throw new StoredStateError(
      `${context.name} cannot be read again after a restart, because it is an iterator or a stream. ` +
        'Give fromCollection() an array, or make the iterator inside defineJob().',
    );
  }
  if ('next' in records || records instanceof ReadableStream) usedUp.add(records);
  return records;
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
function partsFeed(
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

function* numbersFrom(first: number, end: number): Generator<number> {
  for (let number = first; number < end; number++) yield number;
}
