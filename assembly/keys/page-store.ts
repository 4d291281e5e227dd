// Pages by number. Every change goes through `edit`, which stamps the page with the current epoch.
// Within a transaction the first edit of a page also sets a copy aside, for `rollback`.

import { List, releaseAligned } from '../memory';
import { Page, SLOT_BITS, Slot, bitOf, slotIn } from './page';

/** Pages smaller than this in all stay in the processor's cache unaided. */
const CACHED_BYTES: usize = 1024 * 1024;
const NOWHERE = memory.data(4, 4);

/** As `PageStore.read`, for a loop that holds the directory in a register. */
@inline
export function pageAt(directory: usize, number: i32): Page {
  return load<Page>(directory + (<usize>number << 2));
}

@unmanaged
export class PageStore {
  /** Each page's address, or 0 where a number is not in use. */
  private addresses: List<usize> = new List<usize>();
  private stamps: List<u32> = new List<u32>();
  private freeNumbers: List<i32> = new List<i32>();
  private epoch: u32 = 1;
  private inTransaction: bool = false;
  /** Pairs of a page number and the address of its copy, which is 0 for a new page. */
  private undoLog: List<usize> = new List<usize>();
  bytes: usize = 0;
  /** Whether edits note which keys they are for, as checkpoints need. */
  tracksKeys: bool = false;

  constructor(public slotBytes: usize) {
    // Lookups read page 0's address without asking whether there is such a page.
    this.addresses.reserve(1);
    this.addresses.set(0, 0);
  }

  /** One more than the highest page number. */
  @inline get limit(): i32 {
    return this.addresses.length;
  }

  /** The pages' addresses. It moves when a page is created. */
  @inline get directory(): usize {
    return this.addresses.data;
  }

  @inline has(number: i32): bool {
    return this.addresses.at(number) != 0;
  }

  @inline read(number: i32): Page {
    return pageAt(this.directory, number);
  }

  @inline slot(id: i32): Slot {
    return slotIn(this.read(id >> SLOT_BITS), id, this.slotBytes);
  }

  /** Draws some ids' slots into the cache. WebAssembly has no prefetch, but these loads overlap. */
  warm(ids: usize, count: i32): void {
    if (this.bytes < CACHED_BYTES) return;
    const directory = this.directory;
    const slotBytes = this.slotBytes;
    let touched = 0;
    for (const end = ids + (<usize>count << 2); ids < end; ids += 4) {
      const id = load<i32>(ids);
      const slot = changetype<usize>(slotIn(pageAt(directory, id >> SLOT_BITS), id, slotBytes));
      touched ^= load<i32>(slot) ^ load<i32>(slot, 64);
    }
    // Loads whose values go nowhere would be optimised away.
    store<i32>(NOWHERE, touched);
  }

  /** As `edit`, for the page of each of some ids. */
  editAll(ids: usize, count: i32): void {
    const stamps = this.stamps.data;
    const epoch = this.epoch;
    const end = ids + (<usize>count << 2);
    for (let at = ids; at < end; at += 4) {
      const number = load<i32>(at) >> SLOT_BITS;
      if (load<u32>(stamps + (<usize>number << 2)) != epoch) this.stamp(number);
    }
    if (!this.tracksKeys) return;
    for (const directory = this.directory; ids < end; ids += 4) {
      pageAt(directory, load<i32>(ids) >> SLOT_BITS).changed |= bitOf(load<i32>(ids));
    }
  }

  @inline edit(number: i32): Page {
    if (this.stamps.at(number) != this.epoch) this.stamp(number);
    return this.read(number);
  }

  create(keyGroup: i32): i32 {
    if (!this.freeNumbers.length) {
      this.freeNumbers.push(this.limit);
      this.addresses.push(0);
      this.stamps.push(0);
    }
    const number = this.freeNumbers.pop();
    this.edit(number);
    this.replace(number, Page.create(keyGroup, this.slotBytes).address);
    return number;
  }

  drop(number: i32): void {
    this.edit(number);
    this.replace(number, 0);
    this.freeNumbers.push(number);
  }

  compact(number: i32, extraBytes: usize): void {
    this.replace(number, this.edit(number).compacted(extraBytes).address);
  }

  /** Claims arena bytes and gives their offset. The page may move, and its contents within it. */
  claim(number: i32, bytes: usize): usize {
    if (!this.edit(number).hasRoomFor(bytes)) this.compact(number, bytes);
    return this.read(number).claim(bytes);
  }

  begin(): void {
    this.epoch++;
    this.inTransaction = true;
  }

  commit(): void {
    for (let entry = 0; entry < this.undoLog.length; entry += 2) {
      releaseAligned(this.undoLog.at(entry + 1));
    }
    this.undoLog.length = 0;
    this.inTransaction = false;
  }

  rollback(): void {
    while (this.undoLog.length) {
      const copy = this.undoLog.pop();
      this.replace(<i32>this.undoLog.pop(), copy);
    }
    this.inTransaction = false;
    this.freeNumbers.length = 0;
    for (let number = this.limit - 1; number >= 0; number--) {
      if (!this.has(number)) this.freeNumbers.push(number);
    }
  }

  private stamp(number: i32): void {
    this.stamps.set(number, this.epoch);
    if (!this.inTransaction) return;
    this.undoLog.push(number);
    this.undoLog.push(this.has(number) ? this.read(number).compacted(0).address : 0);
  }

  private replace(number: i32, address: usize): void {
    if (this.has(number)) {
      this.bytes -= this.read(number).size;
      releaseAligned(this.addresses.at(number));
    }
    this.addresses.set(number, address);
    if (address) this.bytes += this.read(number).size;
  }
}
