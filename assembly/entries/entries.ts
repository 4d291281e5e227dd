// Moves keys out of a table and into it, one entry each. An entry depends on no id, page or subtask:
//
//   head         as in stored-key.ts
//   u32 size of the run, u32 size of the enrolments
//   run          as the table holds it
//   enrolments   for sliced windows, as in enrolments.ts
//   values       what JavaScript keeps for the key, which it adds and reads itself
//
// Timers, sessions and enrolments are all *dues*: each has an f64 time, and a u32 order followed by
// a u32 domain.

import { ENTRY_SIZE } from '../../src/kernel/abi';
import { hashKey } from '../keys/hash';
import { KeyTable } from '../keys/key-table';
import { SLOT_BITS, bitOf } from '../keys/page';
import { List } from '../memory';
import { ranked, sortByRank } from '../sort';
import { dueEntry, never, precedes, timeOf } from '../timers/due-heap';
import { TIMER_BYTES, TIMER_ORDER_OFFSET, Timers } from '../timers/timers';
import { Agenda } from '../windows/agenda';
import { Sessions } from '../windows/sessions';
import { Enrolments } from './enrolments';
import { bodyOf, headBytesOf, readKey, writeKey } from './stored-key';

const SIZES_BYTES: usize = 8;
const DUE_BYTES: usize = 16;
/** After `write`, the entry's first due in each domain, with a time of NaN for none. */
export const FIRST_DUES = memory.data(32, 16);

@unmanaged
export class Entries {
  /** Ids, ranked by their keys' hashes. */
  selected: List<u64> = new List<u64>();
  private buffer: List<u8> = new List<u8>();
  private enrolments: Enrolments = new Enrolments();
  /** From one due to the next, and from a due's time to its order. */
  private stride: usize;
  private orderOffset: usize;

  /** At most one of the last three is not null. */
  constructor(
    public keys: KeyTable, private timers: Timers, private sessions: Sessions, private agenda: Agenda,
  ) {
    this.stride = timers ? TIMER_BYTES : sessions ? sessions.sessionBytes : DUE_BYTES;
    this.orderOffset = timers ? TIMER_ORDER_OFFSET : 8;
  }

  select(isAll: bool): void {
    const pages = this.keys.pages;
    for (let number = 0; number < pages.limit; number++) {
      if (!pages.has(number)) continue;
      const page = pages.read(number);
      for (let rest = isAll ? page.occupied : page.changed; rest; rest &= rest - 1) {
        const id = (number << SLOT_BITS) | <i32>ctz(rest);
        this.selected.push(ranked(hashKey(page.key(id), this.keys.index.seed), id));
      }
    }
    sortByRank(this.selected);
    if (this.agenda) this.enrolments.gather(this.agenda, this.keys, isAll);
  }

  deselect(): void {
    this.selected.free();
    this.enrolments.forget();
  }

  /** Room for one entry, good until the next call. */
  room(bytes: usize): usize {
    this.buffer.reserve(<i32>bytes);
    return this.buffer.data;
  }

  /** A selected key's entry, or 0 if it has no state and storage need not be told so. */
  write(id: i32, hasValues: bool, isForStorage: bool): usize {
    const keys = this.keys;
    const page = keys.read(id);
    const runBytes = keys.bytesOf(id);
    const hasState = hasValues || runBytes > 0;
    const needsEntry = hasState || (page.stored & bitOf(id)) != 0;
    if (isForStorage) {
      page.changed &= ~bitOf(id);
      page.stored = hasState ? page.stored | bitOf(id) : page.stored & ~bitOf(id);
    }
    if (!needsEntry) return 0;

    const enrolledBytes = this.enrolments.write(id, 0);
    const size = headBytesOf(page.key(id)) + SIZES_BYTES + runBytes + enrolledBytes;
    const entry = this.room(size);
    writeKey(entry, page.key(id), keys.index.seed);
    const body = bodyOf(entry);
    if (hasState) store<u32>(entry, size, ENTRY_SIZE);
    store<u32>(body, runBytes);
    store<u32>(body, enrolledBytes, 4);
    memory.copy(body + SIZES_BYTES, keys.runOf(id), runBytes);
    this.enrolments.write(id, body + SIZES_BYTES + runBytes);
    this.findFirstDues(body);
    return entry;
  }

  /**
   * Puts in a key that is not in the table, and gives its id. Orders are scaled and shifted, so that
   * those from several tables stay apart.
   */
  read(entry: usize, isStored: bool, scale: u32, shift: u32): i32 {
    const keys = this.keys;
    const id = keys.idOf(readKey(entry));
    const body = bodyOf(entry);
    for (let at = this.duesOf(body); at < this.endOf(body); at += this.stride) {
      const order = load<u32>(at + this.orderOffset) * scale + shift;
      const due = dueEntry(load<f64>(at), order, id);
      store<u32>(at + this.orderOffset, order);
      if (this.timers) this.timers.index(due, load<u32>(at + this.orderOffset, 4));
      else if (this.sessions) this.sessions.heap.push(due);
      else this.agenda.enrol(timeOf(due), order, id);
    }
    const runBytes = load<u32>(body);
    if (runBytes) memory.copy(keys.widen(id, 0, runBytes), body + SIZES_BYTES, runBytes);
    const page = keys.edit(id);
    if (isStored) {
      page.changed &= ~bitOf(id);
      page.stored |= bitOf(id);
    }
    return id;
  }

  clear(): void {
    this.keys.clear();
    if (this.timers) this.timers.reindex();
    if (this.sessions) this.sessions.reindex();
    if (!this.agenda) return;
    this.agenda.table.clear();
    this.agenda.reindex();
  }

  private findFirstDues(body: usize): void {
    v128.store(FIRST_DUES, never());
    v128.store(FIRST_DUES, never(), 16);
    for (let at = this.duesOf(body); at < this.endOf(body); at += this.stride) {
      const due = dueEntry(load<f64>(at), load<u32>(at + this.orderOffset), 0);
      const first = FIRST_DUES + load<usize>(at + this.orderOffset, 4) * DUE_BYTES;
      if (!precedes(v128.load(first), due)) v128.store(first, due);
    }
  }

  /** The address of the first due's time. */
  private duesOf(body: usize): usize {
    if (this.timers) return body + SIZES_BYTES;
    return body + SIZES_BYTES + (this.sessions ? this.stride - DUE_BYTES : load<u32>(body));
  }

  @inline private endOf(body: usize): usize {
    return body + SIZES_BYTES + load<u32>(body) + load<u32>(body, 4);
  }
}
