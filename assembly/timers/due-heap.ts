// A binary min-heap of what is due, in 16-byte entries:
//
//   f64 time, u32 order, i32 key id
//
// `order` counts up as entries are made. It settles ties, so neither ids nor seeds can show in the
// order of results. A heap is derived from pages, and may hold entries that they no longer back.

import { List } from '../memory';

@inline
export function dueEntry(time: f64, order: u32, keyId: i32): v128 {
  return i32x4.replace_lane(i32x4.replace_lane(f64x2.splat(time), 2, order), 3, keyId);
}

@inline
export function timeOf(entry: v128): f64 {
  return f64x2.extract_lane(entry, 0);
}

@inline
export function orderOf(entry: v128): u32 {
  return i32x4.extract_lane(entry, 2);
}

@inline
export function keyIdOf(entry: v128): i32 {
  return i32x4.extract_lane(entry, 3);
}

/** A time that is NaN precedes nothing. */
@inline
export function never(): v128 {
  return f64x2.splat(NaN);
}

@inline
export function precedes(a: v128, b: v128): bool {
  return timeOf(a) < timeOf(b) || (timeOf(a) == timeOf(b) && orderOf(a) < orderOf(b));
}

@unmanaged
export class DueHeap {
  entries: List<v128> = new List<v128>();

  @inline get isEmpty(): bool {
    return this.entries.length == 0;
  }

  @inline get first(): v128 {
    return this.entries.at(0);
  }

  push(entry: v128): void {
    const entries = this.entries;
    let hole = entries.length;
    entries.push(entry);
    for (; hole > 0 && precedes(entry, entries.at((hole - 1) >> 1)); hole = (hole - 1) >> 1) {
      entries.set(hole, entries.at((hole - 1) >> 1));
    }
    entries.set(hole, entry);
  }

  dropFirst(): void {
    const entries = this.entries;
    const last = entries.pop();
    let hole = 0;
    for (let child = 1; child < entries.length; child = 2 * hole + 1) {
      if (child + 1 < entries.length && precedes(entries.at(child + 1), entries.at(child))) child++;
      if (!precedes(entries.at(child), last)) break;
      entries.set(hole, entries.at(child));
      hole = child;
    }
    entries.set(hole, last);
  }
}
