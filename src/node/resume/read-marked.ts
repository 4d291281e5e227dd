// A finished file is not parsed again. One that was being read is scanned from its start.

import type { Parcel } from '../../formats/parcel.ts';
import { passOver } from '../../formats/pass-over.ts';
import { extended, NOTHING } from './extent.ts';
import { type FileMark, HEAD_BYTES, stampOf } from './file-marks.ts';
import type { GivenFile } from './reading-plan.ts';

export interface MarkedReading {
  /** All the file's parcels. `onRead` must see its bytes as they are on disk. */
  parcels(onRead: (chunk: Uint8Array) => void): AsyncIterable<Parcel>;
  /** The feed's bookmark while this is the file's mark. */
  bookmarkWith(current: FileMark): unknown;
}

/** Gives a file's parcels from a mark on, each with bookmarks, and returns its last mark. */
export async function* readMarked(
  { shown, path, fromState }: GivenFile,
  start: FileMark | undefined,
  { parcels, bookmarkWith }: MarkedReading,
): AsyncGenerator<Parcel, FileMark> {
  const stamp = stampOf(shown);
  let [read, head] = [NOTHING, NOTHING];
  const onRead = (chunk: Uint8Array): void => {
    head = extended(head, chunk.subarray(0, HEAD_BYTES - head.bytes));
    read = extended(read, chunk);
  };
  const mark = (records: number, isDone: boolean): FileMark => {
    return { path, fromState, records, isDone, read, head, stamp };
  };
  const total = yield* passOver(parcels(onRead), start?.records ?? 0, () => {
    const before = mark(0, false);
    return (records) => bookmarkWith({ ...before, records });
  });
  return mark(total, true);
}
