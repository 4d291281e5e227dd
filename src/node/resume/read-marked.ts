// A finished file is not parsed again. One that was being read is scanned from its start, and the
// records already taken are passed over: an offset in bytes would not do for gzip, UTF-16 or CSV.

import { type Parcel, sliceParcel } from '../../formats/parcel.ts';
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
  const skipped = start?.records ?? 0;
  let [records, read, head] = [0, NOTHING, NOTHING];
  const onRead = (chunk: Uint8Array): void => {
    head = extended(head, chunk.subarray(0, HEAD_BYTES - head.bytes));
    read = extended(read, chunk);
  };
  const mark = (isDone: boolean): FileMark => {
    return { path, fromState, records, isDone, read, head, stamp };
  };
  for await (const whole of parcels(onRead)) {
    const { length } = whole.records;
    const from = Math.min(length, Math.max(0, skipped - records));
    records += from;
    if (from === length) continue;
    const before = mark(false);
    records += length - from;
    yield {
      ...sliceParcel(whole, from, length),
      bookmarkAt: (taken) => bookmarkWith({ ...before, records: before.records + taken }),
    };
  }
  return mark(true);
}
