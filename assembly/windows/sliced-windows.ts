// Tumbling and sliding event-time windows with built-in aggregates.
//
// A key's run is its cells, in order of time. A record is folded into the cell of its slice, and a
// new cell enrols its key in the first open window that covers it. When a window fires, each
// enrolled key's cells are merged into a row; those that no later window covers are dropped, and a
// key with cells left over enrols in the next window.
//
// Rows are written to three arrays: an i32 key id, an i32 source position, and a cell whose time is
// the window's end.

import { MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../../src/kernel/abi';
import { numberAt } from '../column';
import { KeyTable } from '../keys/key-table';
import { SLOT_MASK } from '../keys/page';
import { List } from '../memory';
import { Agenda } from './agenda';
import { CellLayout } from './cells';
import { Slicer } from './slicer';

@unmanaged
export class SlicedWindows {
  layout: CellLayout = new CellLayout();
  watermark: f64 = -Infinity;

  // The batch being taken in, and how far it has got.
  private keyIds: usize = 0;
  private timestamps: usize = 0;
  private length: i32 = 0;
  private marks: usize = 0;
  private markCount: i32 = 0;
  private recordsDone: i32 = 0;
  marksDone: i32 = 0;
  /** Its late records, and how much lower the watermark had to be to save them all. */
  late: i32 = 0;
  shortfall: f64 = 0;

  // The window being fired.
  private firingEnd: f64 = 0;
  private firingKeys: List<i32> = new List<i32>();
  private keysFired: i32 = 0;

  rowCount: i32 = 0;

  constructor(private keys: KeyTable, public agenda: Agenda, private slicer: Slicer) {}

  load(keyIds: usize, timestamps: usize, length: i32, marks: usize, markCount: i32): void {
    this.keyIds = keyIds;
    this.timestamps = timestamps;
    this.length = length;
    this.marks = marks;
    this.markCount = markCount;
    this.recordsDone = this.marksDone = this.late = 0;
    this.shortfall = 0;
  }

  /**
   * Works through the batch until it is done (true) or `capacity` rows are written (false). The
   * index of each mark it passes is rewritten to count rows, so the marks can be handed on.
   */
  advance(rowKeys: usize, rowPositions: usize, rowCells: usize, capacity: i32): bool {
    this.rowCount = 0;
    for (; this.marksDone < this.markCount; this.marksDone++) {
      const mark = this.marks + <usize>this.marksDone * MARK_WIDTH * 8;
      this.foldUpTo(<i32>numberAt(mark, MARK_INDEX));
      this.watermark = numberAt(mark, MARK_TIME);
      while (this.keysFired < this.firingKeys.length || this.openDueWindow()) {
        if (this.rowCount == capacity) return false;
        const row = <usize>(this.rowCount++);
        const keyId = this.firingKeys.at(this.keysFired++);
        store<i32>(rowKeys + (row << 2), keyId);
        store<i32>(rowPositions + (row << 2), <i32>numberAt(mark, MARK_POSITION));
        this.fire(keyId, rowCells + row * this.layout.bytes);
      }
      store<f64>(mark, <f64>this.rowCount, MARK_INDEX * 8);
    }
    this.foldUpTo(this.length);
    return true;
  }

  rollback(watermark: f64): void {
    this.agenda.rollback();
    this.watermark = watermark;
    this.keysFired = this.firingKeys.length = 0;
  }

  private foldUpTo(end: i32): void {
    const slicer = this.slicer;
    const layout = this.layout;
    const watermark = this.watermark;
    for (let record = this.recordsDone; record < end; record++) {
      const time = numberAt(this.timestamps, record);
      slicer.moveTo(time);
      // A record in a gap between windows has only its own time to be late by.
      const deadline = max(slicer.lastWindowEnd - 1, time);
      if (deadline <= watermark) {
        this.late++;
        this.shortfall = max(this.shortfall, watermark - deadline + 1);
      } else if (time < slicer.lastWindowEnd) {
        layout.fold(this.cellOf(load<i32>(this.keyIds + (<usize>record << 2))), record);
      }
    }
    this.recordsDone = end;
  }

  /** The key's cell for the slicer's slice, made if need be. */
  @inline private cellOf(keyId: i32): usize {
    const page = this.keys.edit(keyId);
    const slot = page.slot(keyId);
    const newest = page.address + slot.start + slot.bytes - this.layout.bytes;
    return slot.bytes && load<f64>(newest) == this.slicer.start ? newest : this.seekCell(keyId);
  }

  private seekCell(keyId: i32): usize {
    const page = this.keys.read(keyId);
    const slot = page.slot(keyId);
    const run = page.address + slot.start;
    const cellBytes = this.layout.bytes;
    const time = this.slicer.start;
    let at = slot.bytes;
    if (at && load<f64>(run + at - cellBytes) > time) {
      at = firstCellFrom(run, at / cellBytes, cellBytes, time);
      if (load<f64>(run + at) == time) return run + at;
    }
    this.agenda.enrol(this.slicer.firstOpenWindowEnd(this.watermark), keyId);
    const cell = this.keys.widen(keyId, at, cellBytes);
    this.layout.clear(cell, time);
    return cell;
  }

  @inline private openDueWindow(): bool {
    const end = this.agenda.nextEnd;
    const isDue = end - 1 <= this.watermark;
    if (isDue) {
      this.firingEnd = end;
      this.keysFired = 0;
      this.agenda.takeNext(this.firingKeys);
      if (this.slicer.size > this.slicer.slide) this.dropRepeatedKeys();
    }
    return isDue;
  }

  /** Where windows overlap, a key enrols once for each new cell and once more when carried over. */
  private dropRepeatedKeys(): void {
    const keyIds = this.firingKeys;
    let kept = 0;
    for (let index = 0; index < keyIds.length; index++) {
      const keyId = keyIds.at(index);
      const page = this.keys.read(keyId);
      const bit = <u64>1 << (keyId & SLOT_MASK);
      if (!(page.marked & bit)) keyIds.set(kept++, keyId);
      page.marked |= bit;
    }
    keyIds.length = kept;
    for (let index = 0; index < kept; index++) this.keys.read(keyIds.at(index)).marked = 0;
  }

  @inline private fire(keyId: i32, row: usize): void {
    const layout = this.layout;
    const end = this.firingEnd;
    const nextEnd = end + this.slicer.slide;
    const nextStart = nextEnd - this.slicer.size;
    const page = this.keys.read(keyId);
    const run = page.address + page.slot(keyId).start;
    const runEnd = run + page.slot(keyId).bytes;

    layout.clear(row, end);
    let cell = run;
    let spent = run;
    for (; cell < runEnd && load<f64>(cell) < end; cell += layout.bytes) {
      layout.merge(row, cell);
      if (load<f64>(cell) < nextStart) spent += layout.bytes;
    }
    layout.publish(row);

    if (spent < cell) this.agenda.enrol(nextEnd, keyId);
    if (spent > run) this.keys.shorten(keyId, spent - run);
  }
}

/** The offset of the first cell at or after `time`. */
function firstCellFrom(run: usize, cellCount: usize, cellBytes: usize, time: f64): usize {
  let low: usize = 0;
  let high = cellCount;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (load<f64>(run + middle * cellBytes) < time) low = middle + 1;
    else high = middle;
  }
  return low * cellBytes;
}
