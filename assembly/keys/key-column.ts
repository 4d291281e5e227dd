// Finds the ids of a whole column of keys.
//
// One lookup is a chain of steps that each wait for the last: hash, bucket, slot. Here each step is
// its own short loop, free of calls, so the processor works on many keys at a time. A key is only
// tried at its likeliest entry; the few that are elsewhere, long or new then go one by one.
//
// Ids are guessed for all the column at once, which keeps the index in the cache. They are confirmed
// a block at a time, just before use, which keeps the slots there.

import { numberAt } from '../column';
import { List } from '../memory';
import { FINGERPRINT_BITS, hashSeeded } from './hash';
import { NUMBER_KEY, highOf, isSame, keyAt, lowOf, numberBits, tagWord } from './key';
import { hitsIn } from './key-index';
import { KeyTable } from './key-table';
import { SLOT_BITS, slotIn } from './page';
import { pageAt } from './page-store';

export const BLOCK_LENGTH = 256;

const MISSES = memory.data(BLOCK_LENGTH * 4, 16);

/** In its loops, `at` is a record's offset in an array of 4-byte elements. */
@unmanaged
export class KeyColumn {
  private keys: List<v128> = new List<v128>();
  /** Each key's hash, then the guess at its id, then its id. */
  private ids: List<u32> = new List<u32>();

  constructor(private table: KeyTable) {}

  /** Long keys point into `text`, which must stay where it is until the last block is confirmed. */
  load(kinds: usize, values: usize, text: usize, length: i32): void {
    this.keys.reserve(length);
    this.ids.reserve(length);
    const end = <usize>length << 2;
    if (kinds) this.hashCells(kinds, values, text, end);
    else this.hashNumbers(values, end);
    this.guessIds(end);
  }

  /** Settles the ids of all that was loaded, and gives their address. */
  confirmAll(length: i32): usize {
    for (let first = 0; first < length; first += BLOCK_LENGTH) {
      this.confirm(first, min(BLOCK_LENGTH, length - first));
    }
    // Whoever asks for an id may change its key's state in JavaScript, where no kernel sees it.
    if (this.table.pages.tracksKeys) this.table.pages.editAll(this.ids.data, length);
    return this.ids.data;
  }

  /** Settles the ids of up to a block of keys, new ones too, and gives their address. */
  confirm(first: i32, count: i32): usize {
    const start = <usize>first << 2;
    const ids = this.ids.data;
    this.table.pages.warm(ids + start, count);
    const missesEnd = this.listMisses(start, start + (<usize>count << 2));
    for (let miss: usize = 0; miss < missesEnd; miss += 4) {
      const at = load<usize>(miss, MISSES);
      store<i32>(ids + at, this.table.idOf(v128.load(this.keys.data + (at << 2))));
    }
    return ids + start;
  }

  private hashNumbers(values: usize, end: usize): void {
    const keys = this.keys.data;
    const hashes = this.ids.data;
    const seedLow = lowOf(this.table.index.seed);
    const seededHigh = highOf(this.table.index.seed) + tagWord(NUMBER_KEY);
    for (let at: usize = 0; at < end; at += 4) {
      const bits = numberBits(numberAt(values + (at << 1), 0));
      store<u64>(keys + (at << 2), bits);
      store<u64>(keys + (at << 2), tagWord(NUMBER_KEY), 8);
      store<u32>(hashes + at, hashSeeded(bits + seedLow, seededHigh));
    }
  }

  private hashCells(kinds: usize, values: usize, text: usize, end: usize): void {
    const keys = this.keys.data;
    const hashes = this.ids.data;
    const seed = this.table.index.seed;
    for (let at: usize = 0; at < end; at += 4) {
      const key = keyAt(kinds, values, text, <i32>(at >> 2));
      const seeded = i64x2.add(key, seed);
      v128.store(keys + (at << 2), key);
      store<u32>(hashes + at, hashSeeded(lowOf(seeded), highOf(seeded)));
    }
  }

  /** A bucket without the fingerprint gives some other key's id or 0, which will prove a miss. */
  private guessIds(end: usize): void {
    const buckets = this.table.index.buckets;
    const shift = this.table.index.shift;
    for (let id = this.ids.data, last = id + end; id < last; id += 4) {
      const hash = load<u32>(id);
      const bucket = buckets + (<usize>(hash >> shift) << 4);
      const lane = <usize>ctz(hitsIn(v128.load(bucket), hash)) & 3;
      store<u32>(id, load<u32>(bucket + (lane << 2)) >> FINGERPRINT_BITS);
    }
  }

  private listMisses(start: usize, end: usize): usize {
    const keys = this.keys.data;
    const ids = this.ids.data;
    const directory = this.table.pages.directory;
    const slotBytes = this.table.pages.slotBytes;
    // A vacant entry gives id 0 too, whose slot may still hold a key that has been swept.
    const pages = this.table.pages;
    const hasIdZero = <i32>(pages.has(0) && (pages.read(0).occupied & 1) != 0);
    let missesEnd: usize = 0;
    for (let at = start; at < end; at += 4) {
      const id = load<i32>(ids + at);
      const slot = slotIn(pageAt(directory, id >> SLOT_BITS), id, slotBytes);
      if (isSame(slot.key, v128.load(keys + (at << 2))) && id | hasIdZero) continue;
      store<usize>(missesEnd, at, MISSES);
      missesEnd += 4;
    }
    return missesEnd;
  }
}
