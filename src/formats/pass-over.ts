// A source of bytes resumes by scanning from its start, and passing over the records already taken:
// an offset in bytes would not do for gzip, UTF-16 or CSV.

import type { Parcel } from './parcel.ts';
import { sliceParcel } from './slice-parcel.ts';

export const TO_READ_AFRESH =
  'To read from the start, run on empty storage; or to keep the other state, give the source a new ' +
  'uid() and give the option allowNonRestoredState (--allow-non-restored-state).';

/**
 * Gives all but the first `skipped` records, and returns how many there were in all. `bookmarker` is
 * called once for each parcel, and what it gives makes a bookmark of a count from the very start.
 */
export async function* passOver(
  parcels: AsyncIterable<Parcel>,
  skipped: number,
  bookmarker: () => (records: number) => unknown,
): AsyncGenerator<Parcel, number> {
  let records = 0;
  for await (const whole of parcels) {
    const { length } = whole.records;
    const from = Math.min(length, Math.max(0, skipped - records));
    const before = records + from;
    records += length;
    if (from === length) continue;
    const bookmarkOf = bookmarker();
    yield {
      ...sliceParcel(whole, from, length),
      bookmarkAt: (taken) => bookmarkOf(before + taken),
    };
  }
  return records;
}
