// Finds a key's id. The index is derived from the pages, so it is rebuilt and never stored.
//
// It is an open-addressed table of 16-byte buckets with four entries each. An entry is a 26-bit id
// above the 6-bit fingerprint of the key's hash, and a zero entry is a vacant one. One SIMD
// comparison tests a bucket, and nearly every lookup reads one bucket and one slot.

import { allocateZeroed, release } from '../memory';
import { FINGERPRINT_BITS, FINGERPRINT_MASK, hashKey } from './hash';
import { isLong, isSame, lengthOf, placeOf, withPlace } from './key';
import { Page, SLOT_BITS } from './page';
import { PageStore } from './page-store';

export const ABSENT = -1;
const MIN_BUCKET_BITS = 4;
/** Below this many keys, memory is cheap and the table is kept half as full. */
const FEW_KEYS = 1 << 14;

/** A bit for each of a bucket's entries that has the hash's fingerprint. */
@inline
export function hitsIn(entries: v128, hash: u32): i32 {
  const differences = i32x4.shl(v128.xor(entries, i32x4.splat(hash)), 32 - FINGERPRINT_BITS);
  return zerosIn(differences);
}

@inline
function zerosIn(entries: v128): i32 {
  return i32x4.bitmask(i32x4.eq(entries, i32x4.splat(0)));
}

function holdsLongKey(page: Page, id: i32, key: v128): bool {
  const stored = page.key(id);
  return (
    isSame(withPlace(stored, placeOf(key)), key) &&
    memory.compare(placeOf(stored), placeOf(key), lengthOf(key)) == 0
  );
}

@unmanaged
export class KeyIndex {
  buckets: usize = 0;
  /** How far a hash is shifted to give its bucket's number. */
  shift: u32 = 0;
  /** How many keys are indexed, and how many may be. */
  size: i32 = 0;
  private capacity: i32 = 0;

  constructor(public pages: PageStore, public seed: v128) {
    this.rebuild();
  }

  get bytes(): usize {
    return <usize>16 << (32 - this.shift);
  }

  find(key: v128): i32 {
    const hash = hashKey(key, this.seed);
    for (let bucket = this.homeOf(hash); ; bucket = this.after(bucket)) {
      const entries = v128.load(bucket);
      for (let hits = hitsIn(entries, hash); hits; hits &= hits - 1) {
        const id = <i32>(load<u32>(bucket + (<usize>ctz(hits) << 2)) >> FINGERPRINT_BITS);
        const isMatch = isLong(key)
          ? holdsLongKey(this.pages.read(id >> SLOT_BITS), id, key)
          : isSame(this.pages.slot(id).key, key);
        if (isMatch) return id;
      }
      if (zerosIn(entries)) break;
    }
    return ABSENT;
  }

  /** Indexes a key that has just been stored in its page. */
  add(key: v128, id: i32): void {
    if (++this.size > this.capacity) this.rebuild();
    else this.place(key, id);
  }

  /** Indexes the pages afresh, in a table that is at most half full. */
  rebuild(): void {
    const pages = this.pages;
    this.size = 0;
    for (let number = 0; number < pages.limit; number++) {
      if (pages.has(number)) this.size += <i32>popcnt(pages.read(number).occupied);
    }
    const capacityBits = max(MIN_BUCKET_BITS, 32 - clz(this.size));
    this.capacity = 1 << capacityBits;
    this.shift = 32 - (this.capacity > FEW_KEYS ? capacityBits - 1 : capacityBits);
    release(this.buckets);
    this.buckets = allocateZeroed(this.bytes);
    for (let number = 0; number < pages.limit; number++) {
      if (!pages.has(number)) continue;
      const page = pages.read(number);
      for (let rest = page.occupied; rest; rest &= rest - 1) {
        const id = (number << SLOT_BITS) | <i32>ctz(rest);
        this.place(page.key(id), id);
      }
    }
  }

  private place(key: v128, id: i32): void {
    const hash = hashKey(key, this.seed);
    let bucket = this.homeOf(hash);
    while (!zerosIn(v128.load(bucket))) bucket = this.after(bucket);
    const entry = bucket + (<usize>ctz(zerosIn(v128.load(bucket))) << 2);
    store<u32>(entry, (id << FINGERPRINT_BITS) | (hash & FINGERPRINT_MASK));
  }

  @inline private homeOf(hash: u32): usize {
    return this.buckets + (<usize>(hash >> this.shift) << 4);
  }

  @inline private after(bucket: usize): usize {
    return this.buckets + ((bucket + 16 - this.buckets) & (this.bytes - 1));
  }
}
