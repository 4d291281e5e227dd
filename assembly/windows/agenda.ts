// The agenda says which keys each open window will fire, in place of a timer for every key and
// window. It is a key table of its own: the key is a window's end, and the run is a list of
//
//   i32 key id, u32 order
//
// Rows go out in order of enrolment, so no seed can affect them.

import { numberIn, numberKey } from '../keys/key';
import { KeyTable } from '../keys/key-table';
import { List } from '../memory';
import { ranked } from '../sort';
import { DueHeap, dueEntry, timeOf } from '../timers/due-heap';

const IDLE_WINDOWS_KEPT = 64;
/** Room for four enrolments. */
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

  enrol(end: f64, order: u32, keyId: i32): void {
    const id = this.idOf(end);
    const bytes = this.table.read(id).slot(id).bytes;
    if (!bytes) this.ends.push(dueEntry(end, 0, 0));
    store<u64>(this.table.widen(id, bytes, 8), ranked(order, keyId));
  }

  /** Removes the next window, and moves its list to `enrolments`. */
  takeNext(enrolments: List<u64>): void {
    const id = this.idOf(this.nextEnd);
    this.ends.dropFirst();
    const bytes = this.table.bytesOf(id);
    enrolments.length = 0;
    enrolments.reserve(<i32>(bytes >> 3));
    enrolments.length = <i32>(bytes >> 3);
    memory.copy(enrolments.data, this.table.runOf(id), bytes);
    this.table.shorten(id, bytes);
    if (!this.table.isCrowded) return;
    this.table.sweep();
    this.recentEnds = f64x2.splat(NaN);
  }

  endOf(id: i32): f64 {
    return numberIn(this.table.pages.slot(id).key);
  }

  /** Works out again all that is derived from the table. */
  reindex(): void {
    this.recentEnds = f64x2.splat(NaN);
    this.ends.entries.length = 0;
    for (let id = this.table.nextLive(0); id >= 0; id = this.table.nextLive(id + 1)) {
      this.ends.push(dueEntry(this.endOf(id), 0, 0));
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
