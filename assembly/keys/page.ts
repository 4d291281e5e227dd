// A page holds up to 64 keys of one key group, with their state, in one block:
//
//   header   64 bytes
//   slots    64 times: a 16-byte key, 16 bytes on where its state lies, and a home for that state
//   arena    long keys, and state that has outgrown its home, claimed from the bottom up
//
// With many keys, the cost of a record is the cache misses it takes. State that fits its home comes
// with the miss that found the key.
//
// A page has offsets but no pointers, so copying its bytes is all it takes to move it.
// A key's id is its page's number times 64, plus its slot.

import { allocateAligned, move } from '../memory';
import { isLong, lengthOf, placeOf, storedAt, withPlace } from './key';

export const SLOT_BITS = 6;
export const SLOT_MASK = (1 << SLOT_BITS) - 1;
export const SLOT_HEADER_BYTES: usize = 32;
const PAGE_HEADER_BYTES: usize = 64;

/** A key and its run: the key's state, with room to grow at either end. */
@unmanaged
export class Slot {
  key: v128;
  /** The run's room: where it starts in the page, and its size. */
  base: usize;
  capacity: usize;
  /** The run's contents: where they start in the page, and their size. */
  start: usize;
  bytes: usize;
}

@inline
function aligned(bytes: usize): usize {
  return (bytes + 15) & ~15;
}

/** A key's bit in its page's header. */
@inline
export function bitOf(id: i32): u64 {
  return <u64>1 << (id & SLOT_MASK);
}

/** A slot, for callers that know `slotBytes` and would rather not load the page's header. */
@inline
export function slotIn(page: Page, id: i32, slotBytes: usize): Slot {
  return changetype<Slot>(page.address + PAGE_HEADER_BYTES + <usize>(id & SLOT_MASK) * slotBytes);
}

@unmanaged
export class Page {
  /** A bit for each slot in use. */
  occupied: u64;
  /** A bit for each slot, for an operator's passing use; zero between its calls. */
  marked: u64;
  /** A bit for each key that may differ from what storage has, and for each that storage has. */
  changed: u64;
  stored: u64;
  keyGroup: i32;
  /** The size of a slot with its home. */
  slotBytes: usize;
  size: usize;
  /** Where the arena's unclaimed part begins. */
  top: usize;

  static create(keyGroup: i32, slotBytes: usize): Page {
    const size = PAGE_HEADER_BYTES + (slotBytes << SLOT_BITS);
    const page = changetype<Page>(allocateAligned(size));
    memory.fill(page.address, 0, size);
    page.keyGroup = keyGroup;
    page.slotBytes = slotBytes;
    page.size = page.top = size;
    return page;
  }

  @inline get address(): usize {
    return changetype<usize>(this);
  }

  @inline slot(id: i32): Slot {
    return slotIn(this, id, this.slotBytes);
  }

  /** The slot's key as it is looked up: a long one carries an address, not an offset. */
  key(id: i32): v128 {
    const key = this.slot(id).key;
    return isLong(key) ? withPlace(key, this.address + placeOf(key)) : key;
  }

  /** Gives a slot an empty run, in its home. */
  @inline clearRun(slot: Slot, slotBytes: usize): void {
    slot.base = slot.start = changetype<usize>(slot) + SLOT_HEADER_BYTES - this.address;
    slot.capacity = slotBytes - SLOT_HEADER_BYTES;
    slot.bytes = 0;
  }

  hasRoomFor(bytes: usize): bool {
    return this.top + aligned(bytes) <= this.size;
  }

  claim(bytes: usize): usize {
    const offset = this.top;
    this.top += aligned(bytes);
    return offset;
  }

  /** Whether most of the arena is garbage. */
  get isSparse(): bool {
    return this.size - this.arenaStart > 4 * this.claimedBytes();
  }

  /** A copy without the arena's garbage, with room for `extraBytes` and, if any, some to spare. */
  compacted(extraBytes: usize): Page {
    const needed = this.claimedBytes() + aligned(extraBytes);
    const spareBytes = extraBytes ? aligned(max(needed, this.arenaStart >> 1) >> 1) : 0;
    const size = this.arenaStart + needed + spareBytes;
    const copy = changetype<Page>(allocateAligned(size));
    memory.copy(copy.address, this.address, this.arenaStart);
    copy.size = size;
    copy.top = this.arenaStart;
    for (let rest = this.occupied; rest; rest &= rest - 1) {
      const slot = copy.slot(<i32>ctz(rest));
      if (isLong(slot.key)) {
        const place = copy.claim(lengthOf(slot.key));
        memory.copy(copy.address + place, this.address + placeOf(slot.key), lengthOf(slot.key));
        slot.key = storedAt(slot.key, place);
      }
      if (!this.isInArena(slot)) continue;
      const base = copy.claim(slot.capacity);
      const start = base + slot.start - slot.base;
      move(copy.address + start, this.address + slot.start, slot.bytes);
      slot.base = base;
      slot.start = start;
    }
    return copy;
  }

  @inline private get arenaStart(): usize {
    return PAGE_HEADER_BYTES + (this.slotBytes << SLOT_BITS);
  }

  @inline private isInArena(slot: Slot): bool {
    return slot.base >= this.arenaStart;
  }

  private claimedBytes(): usize {
    let bytes: usize = 0;
    for (let rest = this.occupied; rest; rest &= rest - 1) {
      const slot = this.slot(<i32>ctz(rest));
      if (isLong(slot.key)) bytes += aligned(lengthOf(slot.key));
      if (this.isInArena(slot)) bytes += aligned(slot.capacity);
    }
    return bytes;
  }
}
