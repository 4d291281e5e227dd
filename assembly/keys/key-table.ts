// The key table gives each key a dense id, and each id a run of bytes for its state.
//
// A key whose run is empty keeps its id until the next sweep, because most keys come back. Sweeps
// happen between batches, and only once idle keys outnumber live ones, so their cost is spread
// over the insertions that caused them.

import { List, move } from '../memory';
import { never } from '../timers/due-heap';
import { isLong, lengthOf, placeOf, storedAt } from './key';
import { keyGroupOf } from './key-groups';
import { ABSENT, KeyIndex } from './key-index';
import { Page, SLOT_BITS, SLOT_HEADER_BYTES, Slot, bitOf, slotIn } from './page';
import { PageStore } from './page-store';

const NO_PAGE = -1;
/** A run up to this size is cheap to move, so it is kept at the front of its room. */
const SHORT_RUN_BYTES: usize = 64;

@unmanaged
export class KeyTable {
  pages: PageStore;
  index: KeyIndex;
  /** Pages with a vacant slot form one chain for each key group. */
  private firstVacant: List<i32> = new List<i32>();
  private nextVacant: List<i32> = new List<i32>();
  /** How many keys have state. */
  live: i32 = 0;
  private peakLive: i32 = 0;
  /** Goes up whenever `widen` moves state, so that callers know their addresses are stale. */
  moves: u32 = 0;
  /** Numbers timers, sessions and enrolments as they are made, to settle ties among them. */
  nextOrder: u32 = 0;
  /** In each domain, the first thing due for a key that is not in memory. Firing stops there. */
  eventHorizon: v128 = never();
  clockHorizon: v128 = never();

  constructor(private groupCount: i32, private idleAllowance: i32, homeBytes: usize, seed: v128) {
    const pages = new PageStore(SLOT_HEADER_BYTES + homeBytes);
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
    const page = this.pages.edit(id >> SLOT_BITS);
    if (this.pages.tracksKeys) page.changed |= bitOf(id);
    return page;
  }

  @inline idOf(key: v128): i32 {
    const id = this.index.find(key);
    return id == ABSENT ? this.insert(key) : id;
  }

  @inline slotIn(page: Page, id: i32): Slot {
    return slotIn(page, id, this.pages.slotBytes);
  }

  /** The address of a key's run. To write there, `edit` the key first. */
  runOf(id: i32): usize {
    return this.read(id).address + this.pages.slot(id).start;
  }

  bytesOf(id: i32): usize {
    return this.pages.slot(id).bytes;
  }

  /** The first id from `id` on whose run is not empty, or -1. */
  nextLive(id: i32): i32 {
    for (; id >> SLOT_BITS < this.pages.limit; id++) {
      if (this.pages.has(id >> SLOT_BITS) && this.bytesOf(id)) return id;
    }
    return -1;
  }

  /** Opens a gap of `gap` bytes at offset `at` of a run, and gives its address. */
  @inline widen(id: i32, at: usize, gap: usize): usize {
    const page = this.edit(id);
    const slot = this.slotIn(page, id);
    if (at < slot.bytes || slot.start + at + gap > slot.base + slot.capacity) {
      return this.widenByMoving(id, at, gap);
    }
    this.countIn(slot, gap);
    return page.address + slot.start + at;
  }

  /** Removes bytes from the front of a run. */
  @inline shorten(id: i32, bytes: usize): void {
    const page = this.edit(id);
    const slot = this.slotIn(page, id);
    slot.start += bytes;
    slot.bytes -= bytes;
    if (!slot.bytes) {
      this.live--;
      page.clearRun(slot, this.pages.slotBytes);
    } else if (slot.bytes <= SHORT_RUN_BYTES) {
      move(page.address + slot.base, page.address + slot.start, slot.bytes);
      slot.start = slot.base;
    }
  }

  /** Removes bytes from anywhere in a run, moving whichever side of them is the shorter. */
  narrow(id: i32, at: usize, bytes: usize): void {
    const slot = this.slotIn(this.edit(id), id);
    const run = this.runOf(id);
    const behind = slot.bytes - at - bytes;
    if (at <= behind) {
      move(run + bytes, run, at);
      this.shorten(id, bytes);
    } else {
      move(run + at, run + at + bytes, behind);
      slot.bytes -= bytes;
    }
  }

  /** Whether there may be enough idle keys for a sweep to pay. */
  @inline get isCrowded(): bool {
    return this.index.size > 2 * this.peakLive + this.idleAllowance;
  }

  /** Spares a key from the next sweep, because it has state outside the table. */
  pin(id: i32): void {
    this.read(id).marked |= bitOf(id);
  }

  /** Reclaims the ids of idle keys, but for those whose end storage has yet to hear of. */
  sweep(): void {
    const pages = this.pages;
    for (let number = 0; number < pages.limit; number++) {
      if (!pages.has(number)) continue;
      const page = pages.read(number);
      const kept = liveSlots(page) | page.marked | (page.changed & page.stored);
      page.marked = 0;
      if (!kept) {
        pages.drop(number);
      } else if (kept != page.occupied) {
        pages.edit(number).occupied = kept;
        page.changed &= kept;
        page.stored &= kept;
        if (page.isSparse) pages.compact(number, 0);
      }
    }
    this.reindex();
    this.peakLive = this.index.size;
  }

  clear(): void {
    for (let number = this.pages.limit - 1; number >= 0; number--) {
      if (this.pages.has(number)) this.pages.drop(number);
    }
    this.reindex();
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
      stored = storedAt(key, place);
    }
    const page = this.pages.edit(number);
    const vacant = ctz(~page.occupied);
    page.occupied |= <u64>1 << vacant;
    if (!~page.occupied) this.firstVacant.set(group, this.nextVacant.at(number));

    const id = (number << SLOT_BITS) | <i32>vacant;
    const slot = page.slot(id);
    slot.key = stored;
    page.clearRun(slot, page.slotBytes);
    this.index.add(key, id);
    return id;
  }

  @inline private countIn(slot: Slot, bytes: usize): void {
    this.live += <i32>!slot.bytes;
    this.peakLive = max(this.peakLive, this.live);
    slot.bytes += bytes;
  }

  /** Moves whichever side of the gap is the shorter. */
  private widenByMoving(id: i32, at: usize, gap: usize): usize {
    this.moves++;
    let slot = this.pages.slot(id);
    const roomInFront = slot.start - slot.base;
    const roomBehind = slot.capacity - slot.bytes - roomInFront;
    const movesFront = slot.bytes > SHORT_RUN_BYTES && at < slot.bytes - at;
    if ((movesFront ? roomInFront : roomBehind) < gap) this.makeRoom(id, gap, movesFront);

    slot = this.pages.slot(id);
    const run = this.read(id).address + slot.start;
    if (movesFront) {
      move(run - gap, run, at);
      slot.start -= gap;
    } else {
      move(run + at + gap, run + at, slot.bytes - at);
    }
    this.countIn(slot, gap);
    return this.read(id).address + slot.start + at;
  }

  /** Moves a run so that it has room at one end, and half its size to spare. */
  private makeRoom(id: i32, gap: usize, inFront: bool): void {
    let slot = this.pages.slot(id);
    const wanted = slot.bytes + gap + ((slot.bytes / gap) >> 1) * gap;
    const capacity = max(wanted, slot.capacity);
    const base = wanted > slot.capacity ? this.pages.claim(id >> SLOT_BITS, wanted) : slot.base;
    const page = this.read(id);
    slot = this.slotIn(page, id);
    const start = base + (inFront ? (((capacity - slot.bytes) / gap + 1) >> 1) * gap : 0);
    move(page.address + start, page.address + slot.start, slot.bytes);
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
function liveSlots(page: Page): u64 {
  let live: u64 = 0;
  for (let rest = page.occupied; rest; rest &= rest - 1) {
    if (page.slot(<i32>ctz(rest)).bytes) live |= <u64>1 << ctz(rest);
  }
  return live;
}
