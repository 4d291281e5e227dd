// Finds a key's id. The index is derived from the pages, so it is rebuilt and never stored.
//
// It is an open-addressed table of 16-byte buckets with four entries each. An entry is a 26-bit id
// above a 6-bit fingerprint that is never 0, so a zero entry is a vacant one. One SIMD comparison
// tests a bucket, and nearly every lookup reads one bucket and one slot.

import { allocateZeroed, release } from '../memory';
import { hashKey } from './hash';
import { isLong, lengthOf, placeOf, withPlace } from './key';
import { Page, SLOT_BITS } from './page';
import { PageStore } from './page-store';

export const ABSENT = -1;
const FINGERPRINT_BITS = 6;
const FINGERPRINT_MASK = (1 << FINGERPRINT_BITS) - 1;
const MIN_BUCKET_BITS = 4;

@inline
function fingerprintOf(hash: u32): i32 {
  return max(<i32>hash & FINGERPRINT_MASK, 1);
}

@inline
function vacanciesIn(entries: v128): i32 {
  return i32x4.bitmask(i32x4.eq(entries, i32x4.splat(0)));
}

@inline
function same(a: v128, b: v128): bool {
  return !v128.any_true(v128.xor(a, b));
}

function holdsLongKey(page: Page, id: i32, key: v128): bool {
  const stored = page.slot(id).key;
  return (
    same(withPlace(stored, placeOf(key)), key) &&
    memory.compare(page.address + placeOf(stored), placeOf(key), lengthOf(key)) == 0
  );
}

@unmanaged
export class KeyIndex {
  private buckets: usize = 0;
  private bucketBits: u32 = 0;
  /** How many keys are indexed. */
  size: i32 = 0;

  constructor(private pages: PageStore, private seed: v128) {
    this.rebuild();
  }

  get bytes(): usize {
    return <usize>16 << this.bucketBits;
  }

  @inline find(key: v128): i32 {
    const hash = hashKey(key, this.seed);
    const fingerprint = i32x4.splat(fingerprintOf(hash));
    for (let bucket = this.homeOf(hash); ; bucket = this.after(bucket)) {
      const entries = v128.load(bucket);
      const fingerprints = v128.and(entries, i32x4.splat(FINGERPRINT_MASK));
      for (let hits = i32x4.bitmask(i32x4.eq(fingerprints, fingerprint)); hits; hits &= hits - 1) {
        const id = <i32>(load<u32>(bucket + (<usize>ctz(hits) << 2)) >> FINGERPRINT_BITS);
        const page = this.pages.read(id >> SLOT_BITS);
        if (isLong(key) ? holdsLongKey(page, id, key) : same(page.slot(id).key, key)) return id;
      }
      if (vacanciesIn(entries)) break;
    }
    return ABSENT;
  }

  /** Indexes a key that has just been stored in its page. */
  add(key: v128, id: i32): void {
    if (++this.size > 2 << this.bucketBits) this.rebuild();
    else this.place(key, id);
  }

  /** Indexes the pages afresh, in a table that is at most half full. */
  rebuild(): void {
    const pages = this.pages;
    this.size = 0;
    for (let number = 0; number < pages.limit; number++) {
      if (pages.has(number)) this.size += <i32>popcnt(pages.read(number).occupied);
    }
    this.bucketBits = max(MIN_BUCKET_BITS, 31 - clz(this.size));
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
    while (!vacanciesIn(v128.load(bucket))) bucket = this.after(bucket);
    const entry = bucket + (<usize>ctz(vacanciesIn(v128.load(bucket))) << 2);
    store<i32>(entry, (id << FINGERPRINT_BITS) | fingerprintOf(hash));
  }

  @inline private homeOf(hash: u32): usize {
    return this.buckets + (<usize>(hash >> (32 - this.bucketBits)) << 4);
  }

  @inline private after(bucket: usize): usize {
    return this.buckets + ((bucket + 16 - this.buckets) & (this.bytes - 1));
  }
}
