// The key table gives each key a dense id, and each id a run of bytes for its state.
//
// A key whose run is empty keeps its id until the next sweep, because most keys come back. Sweeps
// happen between batches, and only once idle keys outnumber live ones, so their cost is spread
// over the insertions that caused them.

import { List } from '../memory';
import { isLong, keyAt, lengthOf, placeOf, withPlace } from './key';
import { keyGroupOf } from './key-groups';
import { ABSENT, KeyIndex } from './key-index';
import { Page, SLOT_BITS, Slot } from './page';
import { PageStore } from './page-store';

const NO_PAGE = -1;
/** An emptied run keeps its room up to this size, ready for the key's next record. */
const KEPT_ROOM_BYTES: usize = 256;

@unmanaged
export class KeyTable {
  pages: PageStore;
  private index: KeyIndex;
  /** Pages with a vacant slot form one chain for each key group. */
  private firstVacant: List<i32> = new List<i32>();
  private nextVacant: List<i32> = new List<i32>();
  /** How many keys have state. */
  live: i32 = 0;
  private peakLive: i32 = 0;

  constructor(private groupCount: i32, private idleAllowance: i32, seed: v128) {
    const pages = new PageStore();
    this.pages = pages;
    this.index = new KeyIndex(pages, seed);
    for (let group = 0; group < groupCount; group++) this.firstVacant.push(NO_PAGE);
  }

  get bytes(): usize {
    return this.pages.bytes + this.index.bytes;
  }

  @inline read(id: i32): Page {
    return this.pages.read(id >> SLOT_BITS);
  }

  @inline edit(id: i32): Page {
    return this.pages.edit(id >> SLOT_BITS);
  }

  @inline idOf(key: v128): i32 {
    const id = this.index.find(key);
    return id == ABSENT ? this.insert(key) : id;
  }

  /** Writes the id of every key in a column to `ids`. */
  resolve(kinds: usize, values: usize, text: usize, length: i32, ids: usize): void {
    for (let index = 0; index < length; index++) {
      store<i32>(ids + (<usize>index << 2), this.idOf(keyAt(kinds, values, text, index)));
    }
  }

  /** Opens a gap of `gap` bytes at offset `at` of a run, and gives its address. */
  @inline widen(id: i32, at: usize, gap: usize): usize {
    let page = this.edit(id);
    let slot = page.slot(id);
    const movesFront = at < slot.bytes - at;
    const room = movesFront
      ? slot.start - slot.base
      : slot.base + slot.capacity - slot.start - slot.bytes;
    if (room < gap) {
      this.makeRoom(id, gap, movesFront);
      page = this.read(id);
      slot = page.slot(id);
    }
    const run = page.address + slot.start;
    if (movesFront) {
      memory.copy(run - gap, run, at);
      slot.start -= gap;
    } else if (at < slot.bytes) {
      memory.copy(run + at + gap, run + at, slot.bytes - at);
    }
    if (!slot.bytes) this.peakLive = max(this.peakLive, ++this.live);
    slot.bytes += gap;
    return page.address + slot.start + at;
  }

  /** Removes bytes from the front of a run. */
  @inline shorten(id: i32, bytes: usize): void {
    const slot = this.edit(id).slot(id);
    slot.start += bytes;
    slot.bytes -= bytes;
    if (slot.bytes) return;
    this.live--;
    slot.start = slot.base;
    if (slot.capacity > KEPT_ROOM_BYTES) slot.capacity = 0;
  }

  /** Reclaims idle keys if there are enough of them, and says whether it did. */
  sweep(): bool {
    if (this.index.size <= 2 * this.peakLive + this.idleAllowance) return false;
    const pages = this.pages;
    for (let number = 0; number < pages.limit; number++) {
      if (!pages.has(number)) continue;
      const kept = liveSlots(pages.read(number));
      if (!kept) {
        pages.drop(number);
      } else if (kept != pages.read(number).occupied) {
        pages.edit(number).occupied = kept;
        if (pages.read(number).isSparse) pages.compact(number, 0);
      }
    }
    this.reindex();
    return true;
  }

  rollback(): void {
    this.pages.rollback();
    this.reindex();
  }

  private insert(key: v128): i32 {
    const group = keyGroupOf(key, this.groupCount);
    if (this.firstVacant.at(group) == NO_PAGE) this.chain(this.pages.create(group));
    const number = this.firstVacant.at(group);
    let stored = key;
    if (isLong(key)) {
      const place = this.pages.claim(number, lengthOf(key));
      memory.copy(this.pages.read(number).address + place, placeOf(key), lengthOf(key));
      stored = withPlace(key, place);
    }
    const page = this.pages.edit(number);
    const vacant = ctz(~page.occupied);
    page.occupied |= <u64>1 << vacant;
    if (!~page.occupied) this.firstVacant.set(group, this.nextVacant.at(number));

    const id = (number << SLOT_BITS) | <i32>vacant;
    const slot = page.slot(id);
    slot.key = stored;
    slot.base = slot.capacity = slot.start = slot.bytes = 0;
    this.index.add(key, id);
    return id;
  }

  /** Moves a run so that it has room at one end, and half its size to spare. */
  private makeRoom(id: i32, gap: usize, inFront: bool): void {
    let slot: Slot = this.read(id).slot(id);
    const wanted = slot.bytes + gap + (slot.bytes / gap >> 1) * gap;
    const capacity = max(wanted, slot.capacity);
    const base = wanted > slot.capacity ? this.pages.claim(id >> SLOT_BITS, wanted) : slot.base;
    const page = this.read(id);
    slot = page.slot(id);
    const spareGaps = (capacity - slot.bytes) / gap;
    const start = base + (inFront ? ((spareGaps + 1) >> 1) * gap : 0);
    memory.copy(page.address + start, page.address + slot.start, slot.bytes);
    slot.base = base;
    slot.capacity = capacity;
    slot.start = start;
  }

  private chain(number: i32): void {
    while (this.nextVacant.length <= number) this.nextVacant.push(NO_PAGE);
    const group = this.pages.read(number).keyGroup;
    this.nextVacant.set(number, this.firstVacant.at(group));
    this.firstVacant.set(group, number);
  }

  /** Works out again all that is derived from the pages. */
  private reindex(): void {
    for (let group = 0; group < this.groupCount; group++) this.firstVacant.set(group, NO_PAGE);
    this.live = 0;
    for (let number = this.pages.limit - 1; number >= 0; number--) {
      if (!this.pages.has(number)) continue;
      const page = this.pages.read(number);
      this.live += <i32>popcnt(liveSlots(page));
      if (~page.occupied) this.chain(number);
    }
    this.peakLive = this.live;
    this.index.rebuild();
  }
}

/** A bit for each slot whose key has state. */
export function liveSlots(page: Page): u64 {
  let live: u64 = 0;
  for (let rest = page.occupied; rest; rest &= rest - 1) {
    if (page.slot(<i32>ctz(rest)).bytes) live |= <u64>1 << ctz(rest);
  }
  return live;
}
