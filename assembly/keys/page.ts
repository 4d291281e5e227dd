// A page holds up to 64 keys of one key group, with their state, in one block:
//
//   header   32 bytes
//   slots    64 x 32 bytes: a key, and where its state lies in the arena
//   arena    long keys and state, claimed from the bottom up
//
// A page has offsets but no pointers, so copying its bytes is all it takes to move or store it.
// A key's id is its page's number times 64, plus its slot.

import { allocate } from '../memory';
import { isLong, lengthOf, placeOf, withPlace } from './key';

export const SLOT_BITS = 6;
export const SLOT_MASK = (1 << SLOT_BITS) - 1;
const HEADER_BYTES: usize = 32;
const SLOT_BYTES: usize = 32;
const ARENA_START: usize = HEADER_BYTES + (SLOT_BYTES << SLOT_BITS);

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

@unmanaged
export class Page {
  /** A bit for each slot in use. */
  occupied: u64;
  /** A bit for each slot, for an operator's passing use; zero between its calls. */
  marked: u64;
  keyGroup: i32;
  size: usize;
  /** Where the arena's unclaimed part begins. */
  top: usize;

  static create(keyGroup: i32): Page {
    const block = allocate(ARENA_START);
    memory.fill(block, 0, ARENA_START);
    const page = changetype<Page>(block);
    page.keyGroup = keyGroup;
    page.size = page.top = ARENA_START;
    return page;
  }

  @inline get address(): usize {
    return changetype<usize>(this);
  }

  @inline slot(id: i32): Slot {
    return changetype<Slot>(this.address + HEADER_BYTES + <usize>(id & SLOT_MASK) * SLOT_BYTES);
  }

  /** The slot's key as it is looked up: a long one carries an address, not an offset. */
  key(id: i32): v128 {
    const key = this.slot(id).key;
    return isLong(key) ? withPlace(key, this.address + placeOf(key)) : key;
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
    return this.size - ARENA_START > 4 * this.claimedBytes();
  }

  /** A copy without the arena's garbage, with room for `extraBytes` and some to spare. */
  compacted(extraBytes: usize): Page {
    const needed = this.claimedBytes() + aligned(extraBytes);
    const size = ARENA_START + needed + aligned(needed >> 1);
    const copy = changetype<Page>(allocate(size));
    memory.copy(copy.address, this.address, ARENA_START);
    copy.size = size;
    copy.top = ARENA_START;
    for (let rest = this.occupied; rest; rest &= rest - 1) {
      const slot = copy.slot(<i32>ctz(rest));
      if (isLong(slot.key)) {
        const place = copy.claim(lengthOf(slot.key));
        memory.copy(copy.address + place, this.address + placeOf(slot.key), lengthOf(slot.key));
        slot.key = withPlace(slot.key, place);
      }
      const base = copy.claim(slot.capacity);
      const start = base + slot.start - slot.base;
      memory.copy(copy.address + start, this.address + slot.start, slot.bytes);
      slot.base = base;
      slot.start = start;
    }
    return copy;
  }

  private claimedBytes(): usize {
    let bytes: usize = 0;
    for (let rest = this.occupied; rest; rest &= rest - 1) {
      const slot = this.slot(<i32>ctz(rest));
      bytes += aligned(slot.capacity) + (isLong(slot.key) ? aligned(lengthOf(slot.key)) : 0);
    }
    return bytes;
  }
}
