// The agenda says which keys each open window will fire, in place of a timer for every key and
// window. It is a key table of its own: the key is a window's end, and the run is a list of i32 key
// ids in the order they enrolled. That order is the order of rows, so no seed can affect it.

import { numberIn, numberKey } from '../keys/key';
import { KeyTable } from '../keys/key-table';
import { List } from '../memory';
import { DueHeap, dueEntry, timeOf } from '../timers/due-heap';

const IDLE_WINDOWS_KEPT = 64;
/** Room for eight ids. */
const HOME_BYTES: usize = 32;

@unmanaged
export class Agenda {
  table: KeyTable;
  private ends: DueHeap = new DueHeap();
  /** The latest two lookups: most records enrol in the newest window or the one before. */
  private recentEnds: v128 = f64x2.splat(NaN);
  private recentIds: u64 = 0;

  constructor(seed: v128) {
    this.table = new KeyTable(1, IDLE_WINDOWS_KEPT, HOME_BYTES, seed);
  }

  /** The end of the next window to fire, or NaN if none is open. */
  @inline get nextEnd(): f64 {
    return this.ends.isEmpty ? NaN : timeOf(this.ends.first);
  }

  enrol(end: f64, keyId: i32): void {
    const id = this.idOf(end);
    const bytes = this.table.read(id).slot(id).bytes;
    if (!bytes) this.ends.push(dueEntry(end, 0, 0));
    store<i32>(this.table.widen(id, bytes, 4), keyId);
  }

  /** Removes the next window, and moves its keys to `keyIds`. */
  takeNext(keyIds: List<i32>): void {
    const id = this.idOf(this.nextEnd);
    this.ends.dropFirst();
    const page = this.table.read(id);
    const slot = page.slot(id);
    keyIds.length = 0;
    keyIds.reserve(<i32>(slot.bytes >> 2));
    keyIds.length = <i32>(slot.bytes >> 2);
    memory.copy(keyIds.data, page.address + slot.start, slot.bytes);
    this.table.shorten(id, slot.bytes);
    if (!this.table.isCrowded) return;
    this.table.sweep();
    this.recentEnds = f64x2.splat(NaN);
  }

  rollback(): void {
    this.table.rollback();
    this.recentEnds = f64x2.splat(NaN);
    this.ends.entries.length = 0;
    for (let id = this.table.nextLive(0); id >= 0; id = this.table.nextLive(id + 1)) {
      this.ends.push(dueEntry(numberIn(this.table.pages.slot(id).key), 0, 0));
    }
  }

  @inline private idOf(end: f64): i32 {
    const hits = i64x2.bitmask(f64x2.eq(this.recentEnds, f64x2.splat(end)));
    if (hits) return <i32>(this.recentIds >> (<u64>ctz(hits) << 5));
    const id = this.table.idOf(numberKey(end));
    this.recentEnds = f64x2(end, f64x2.extract_lane(this.recentEnds, 0));
    this.recentIds = (this.recentIds << 32) | <u64>id;
    return id;
  }
}
