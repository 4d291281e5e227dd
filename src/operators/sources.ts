// Sources that are read on demand.

import { recordParcels } from '../formats/in-memory.ts';
import type { Feed } from '../formats/parcel.ts';
import type { Operator, OperatorContext } from './operator.ts';

/** Without a feed, it is a port that the host pushes into. */
export function sourceOperator(context: OperatorContext, feed?: Feed): Operator {
  return { process: (batch) => context.emit(batch), ...(feed && { feed }) };
}

export function collectionFeed(records: Iterable<unknown>, { batchSize }: OperatorContext): Feed {
  return { isLive: false, parcels: recordParcels(records, batchSize) };
}

/** This subtask's even share of `count` things, as the index of the first and of the one after. */
export function shareOf(
  count: number,
  { subtask, parallelism }: OperatorContext,
): [number, number] {
  const startOf = (index: number): number =>
    index * Math.floor(count / parallelism) + Math.min(index, count % parallelism);
  return [startOf(subtask), startOf(subtask + 1)];
}

export function* numbersFrom(first: number, end: number): Generator<number> {
  for (let number = first; number < end; number++) yield number;
}
