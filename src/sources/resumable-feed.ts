import { StoredStateError } from '../base/errors.ts';
import type { Feed, Parcel } from '../formats/parcel.ts';
import { TO_READ_AFRESH } from '../formats/pass-over.ts';
import type { OperatorContext } from '../operators/operator.ts';

/** Bookmarks are a stored format: a field may be added, but none renamed or given another meaning. */
export interface Bookmark {
  /** The sort of source and its format. */
  readonly kind: string;
}

export interface Reading<Own extends Bookmark> {
  readonly kind: string;
  readonly isLive: boolean;
  /** Refuses a bookmark before the job starts, even if the source had ended. */
  check?(stored: Own): void;
  /** `signal` aborts when the feed is cancelled. What is thrown after that only ends the feed. */
  read(stored: Own | undefined, signal: AbortSignal): AsyncIterable<Parcel>;
}

/** A feed that reads only as fast as the job takes its parcels, from where its bookmark says. */
export function resumableFeed<Own extends Bookmark>(
  context: OperatorContext,
  { kind, isLive, check, read }: Reading<Own>,
): Feed {
  const cancellation = new AbortController();
  const { signal } = cancellation;
  let stored: Own | undefined;
  async function* parcels(): AsyncGenerator<Parcel> {
    try {
      yield* read(stored, signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }
  return {
    isLive,
    parcels: parcels(),
    cancel: () => cancellation.abort(),
    resume([bookmark]) {
      stored = bookmark as Own | undefined;
      if (!stored) return undefined;
      if (stored.kind !== kind) {
        throw cannotResume(
          context,
          'its offset is that of another source or format. Change it back.',
        );
      }
      check?.(stored);
      return stored;
    },
  };
}

export function cannotResume({ name }: OperatorContext, reason: string): StoredStateError {
  return new StoredStateError(
    `${name} cannot go on from its stored state, which has not been changed: ${reason} ${TO_READ_AFRESH}`,
  );
}
