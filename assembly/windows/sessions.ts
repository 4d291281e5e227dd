// Event-time sessions with built-in aggregates. A key's run is its sessions, in order of time:
//
//   cell     as in cells.ts, with the session's start as its time
//   trailer  f64 end, u32 order, u32 0
//
// A session gets one heap entry when it opens. Growing leaves that entry alone: when it comes up too
// early, it goes back in at the session's end. A fired row's trailer holds the session's start.

import { MARK_INDEX, MARK_TIME, SESSION_TRAILER_WIDTH } from '../../src/kernel/abi';
import { numberAt } from '../column';
import { BLOCK_LENGTH } from '../keys/key-column';
import { KeyTable } from '../keys/key-table';
import { copyShort } from '../memory';
import { DueHeap, dueEntry, keyIdOf, orderOf, precedes, timeOf } from '../timers/due-heap';
import { CellLayout, firstCellFrom } from './cells';
import { WindowBatch } from './window-batch';

const ORDER_OFFSET: usize = 8;
/** A list of one cell, for `fold`. */
const CELL = memory.data(4, 4);

@unmanaged
export class Sessions {
  /** Each record's gap, as doubles. */
  gaps: usize = 0;
  private keys: KeyTable;
  private keyIds: usize = 0;
  heap: DueHeap = new DueHeap();
  sessionBytes: usize;

  constructor(private batch: WindowBatch, private layout: CellLayout) {
    this.keys = batch.keys;
    this.sessionBytes = layout.bytes + SESSION_TRAILER_WIDTH * 8;
  }

  /** Works through the batch until it is done (true) or the rows are full (false). */
  advance(): bool {
    const batch = this.batch;
    for (batch.rowCount = 0; batch.marksDone < batch.markCount; batch.passMark()) {
      this.foldUpTo(<i32>numberAt(batch.mark, MARK_INDEX));
      batch.watermark = numberAt(batch.mark, MARK_TIME);
      while (this.nextEnd(batch.watermark + 1) - 1 <= batch.watermark) {
        if (precedes(this.keys.eventHorizon, this.heap.first)) break;
        if (batch.rowCount == batch.rowCapacity) return false;
        this.fire();
      }
    }
    this.foldUpTo(batch.length);
    return true;
  }

  /** The end of the first session, if that is no later than `limit`, and otherwise NaN. */
  nextEnd(limit: f64): f64 {
    const heap = this.heap;
    while (!heap.isEmpty && timeOf(heap.first) <= limit) {
      const entry = heap.first;
      const keyId = keyIdOf(entry);
      const at = this.seek(keyId, timeOf(entry));
      const trailer = this.keys.runOf(keyId) + at + this.layout.bytes;
      const isAlive =
        at < this.keys.bytesOf(keyId) && load<u32>(trailer, ORDER_OFFSET) == orderOf(entry);
      if (isAlive && load<f64>(trailer) == timeOf(entry)) return timeOf(entry);
      heap.dropFirst();
      if (isAlive) heap.push(dueEntry(load<f64>(trailer), orderOf(entry), keyId));
    }
    return NaN;
  }

  /** Builds the heap afresh from the pages. */
  reindex(): void {
    const keys = this.keys;
    this.heap.entries.length = 0;
    for (let keyId = keys.nextLive(0); keyId >= 0; keyId = keys.nextLive(keyId + 1)) {
      for (let at: usize = 0; at < keys.bytesOf(keyId); at += this.sessionBytes) {
        const trailer = keys.runOf(keyId) + at + this.layout.bytes;
        this.heap.push(dueEntry(load<f64>(trailer), load<u32>(trailer, ORDER_OFFSET), keyId));
      }
    }
  }

  private foldUpTo(end: i32): void {
    const batch = this.batch;
    for (; batch.done < end; batch.done++) {
      const index = batch.done;
      const inBlock = index & (BLOCK_LENGTH - 1);
      if (!inBlock) {
        this.keyIds = batch.keyColumn.confirm(index, min(BLOCK_LENGTH, batch.length - index));
      }
      const time = numberAt(batch.timestamps, index);
      const keyId = load<i32>(this.keyIds + (<usize>inBlock << 2));
      const session = this.admit(keyId, time, time + numberAt(this.gaps, index));
      if (!session) continue;
      store<usize>(CELL, session);
      this.layout.fold(CELL, index, 1);
    }
  }

  /** The session that covers a span, made or merged as need be, or 0 if that would be late. */
  private admit(keyId: i32, start: f64, end: f64): usize {
    const keys = this.keys;
    const trailer = this.layout.bytes;
    const at = this.seek(keyId, start);
    keys.edit(keyId);
    let session = keys.runOf(keyId) + at;
    const runEnd = keys.runOf(keyId) + keys.bytesOf(keyId);
    if (session == runEnd || load<f64>(session) > end) {
      if (end - 1 <= this.batch.watermark) {
        this.batch.countLate(end - 1);
        return 0;
      }
      session = keys.widen(keyId, at, this.sessionBytes);
      this.layout.clear(session, start);
      store<f64>(session + trailer, end);
      store<u64>(session + trailer, keys.nextOrder, ORDER_OFFSET);
      this.heap.push(dueEntry(end, keys.nextOrder++, keyId));
      return session;
    }
    let next = session + this.sessionBytes;
    for (; next < runEnd && load<f64>(next) <= end; next += this.sessionBytes) {
      this.layout.merge(session, next);
    }
    store<f64>(session, min(start, load<f64>(session)));
    store<f64>(session + trailer, max(end, load<f64>(next - this.sessionBytes + trailer)));
    const mergedBytes = next - session - this.sessionBytes;
    if (mergedBytes) keys.narrow(keyId, at + this.sessionBytes, mergedBytes);
    return keys.runOf(keyId) + at;
  }

  /** A key's sessions do not overlap, so the one that is due is its first. */
  private fire(): void {
    const keyId = keyIdOf(this.heap.first);
    const session = this.keys.runOf(keyId);
    const row = this.batch.addRow(keyId, this.sessionBytes);
    copyShort(row, session, this.layout.bytes);
    store<f64>(row, timeOf(this.heap.first));
    store<f64>(row + this.layout.bytes, load<f64>(session));
    this.layout.publish(row);
    this.heap.dropFirst();
    this.keys.narrow(keyId, 0, this.sessionBytes);
  }

  /** The offset of a key's first session that ends at or after `time`. */
  private seek(keyId: i32, time: f64): usize {
    const ends = this.keys.runOf(keyId) + this.layout.bytes;
    return firstCellFrom(ends, this.keys.bytesOf(keyId), this.sessionBytes, time);
  }
}
