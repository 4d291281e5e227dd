// Folds a batch's records into their keys' cells.
//
// Records go through in blocks, and through each block in several short loops: key ids, slices,
// cells, then one for each aggregate. In one long loop, every step would wait for the one before.

import { numberAt } from '../column';
import { BLOCK_LENGTH } from '../keys/key-column';
import { KeyTable } from '../keys/key-table';
import { SLOT_BITS, slotIn } from '../keys/page';
import { pageAt } from '../keys/page-store';
import { allocate } from '../memory';
import { Agenda } from './agenda';
import { CellLayout, firstCellFrom } from './cells';
import { Slicer } from './slicer';
import { WindowBatch } from './window-batch';

/** The address of each record's cell, for the stretch of a block being folded. */
const CELLS = memory.data(BLOCK_LENGTH * 4, 16);
const UNPLACED = memory.data(BLOCK_LENGTH * 4 + 4, 16);

@unmanaged
export class Intake {
  private keys: KeyTable;

  // The current block: its first record, and an element of each array for each record.
  private first: i32 = 0;
  private keyIds: usize = 0;
  private sliceStarts: usize = allocate(BLOCK_LENGTH * 8);
  private lastEnds: usize = allocate(BLOCK_LENGTH * 8);
  /** Where records that belong in no window are folded, so that the loops need not skip them. */
  private spareCell: usize;

  constructor(
    private batch: WindowBatch,
    private agenda: Agenda,
    private slicer: Slicer,
    private layout: CellLayout,
  ) {
    this.keys = batch.keys;
    this.spareCell = allocate(layout.bytes);
  }

  /** Every window that the watermark makes due must have fired. */
  foldUpTo(end: i32): void {
    const batch = this.batch;
    while (batch.done < end) {
      if (!(batch.done & (BLOCK_LENGTH - 1))) this.openBlock();
      const from = batch.done - this.first;
      const to = min(end - this.first, BLOCK_LENGTH);
      if (!this.findRecentCells(from, to)) this.findOtherCells(from, to, batch.watermark);
      this.layout.fold(CELLS + (<usize>from << 2), batch.done, to - from);
      batch.done = this.first + to;
    }
  }

  private openBlock(): void {
    const first = (this.first = this.batch.done);
    const count = min(BLOCK_LENGTH, this.batch.length - first);
    this.keyIds = this.batch.keyColumn.confirm(first, count);
    this.keys.pages.editAll(this.keyIds, count);
    const times = this.batch.timestamps + (<usize>first << 3);
    this.slicer.locate(times, count, this.sliceStarts, this.lastEnds);
  }

  /**
   * Lists each record's cell if it is one of its key's newest two, as it nearly always is, and
   * otherwise 0. Says whether all were found. A record that has a cell cannot be late, because a
   * cell goes when its last window fires.
   */
  private findRecentCells(from: i32, to: i32): bool {
    const directory = this.keys.pages.directory;
    const slotBytes = this.keys.pages.slotBytes;
    const cellBytes = this.layout.bytes;
    const keyIds = this.keyIds;
    const sliceStarts = this.sliceStarts;
    let allFound: usize = -1;
    for (let at = <usize>from << 2; at < <usize>to << 2; at += 4) {
      const id = load<i32>(keyIds + at);
      const page = pageAt(directory, id >> SLOT_BITS);
      const slot = slotIn(page, id, slotBytes);
      const sliceStart = load<u64>(sliceStarts + (at << 1));
      const run = page.address + slot.start;
      // Which cell it is cannot be predicted, so none of this branches. An empty run is read like
      // any other, and the result masked out.
      const bytes = slot.bytes;
      const newest = run + max(bytes, cellBytes) - cellBytes;
      const previous = newest - (bytes > cellBytes ? cellBytes : 0);
      const isNewest = -<usize>(load<u64>(newest) == sliceStart);
      const isPrevious = -<usize>(load<u64>(previous) == sliceStart);
      const cell = (newest & isNewest) | (previous & isPrevious);
      const isFound = (isNewest | isPrevious) & -<usize>(bytes != 0);
      store<usize>(at, cell & isFound, CELLS);
      allFound &= isFound;
    }
    return allFound != 0;
  }

  private findOtherCells(from: i32, to: i32, watermark: f64): void {
    let count = 0;
    for (let index = from; index < to; index++) {
      store<i32>(<usize>count << 2, index, UNPLACED);
      count += <i32>!load<usize>(<usize>index << 2, CELLS);
    }
    const moves = this.keys.moves;
    for (let next = 0; next < count; next++) {
      const index = load<i32>(<usize>next << 2, UNPLACED);
      store<usize>(<usize>index << 2, this.admit(index, watermark), CELLS);
    }
    // Making a cell can move others, and then all must be looked up afresh.
    if (this.keys.moves == moves || this.findRecentCells(from, to)) return;
    for (let index = from; index < to; index++) {
      if (load<usize>(<usize>index << 2, CELLS)) continue;
      const cell = this.hasOpenWindow(index, watermark) ? this.seekCell(index) : this.spareCell;
      store<usize>(<usize>index << 2, cell, CELLS);
    }
  }

  @inline private hasOpenWindow(index: i32, watermark: f64): bool {
    const lastEnd = numberAt(this.lastEnds, index);
    return numberAt(this.sliceStarts, index) < lastEnd && lastEnd - 1 > watermark;
  }

  /** A record's cell, made if there is none yet. A late record is counted. */
  @inline private admit(index: i32, watermark: f64): usize {
    const lastEnd = numberAt(this.lastEnds, index);
    if (!this.hasOpenWindow(index, watermark)) {
      // A record in a gap between windows has only its own time to be late by.
      const deadline = max(lastEnd - 1, numberAt(this.batch.timestamps, this.first + index));
      if (deadline <= watermark) this.batch.countLate(deadline);
      return this.spareCell;
    }
    const keyId = load<i32>(this.keyIds + (<usize>index << 2));
    const sliceStart = numberAt(this.sliceStarts, index);
    const page = this.keys.read(keyId);
    const slot = this.keys.slotIn(page, keyId);
    const run = page.address + slot.start;
    const at = this.seekCell(index) - run;
    if (at < slot.bytes && load<f64>(run + at) == sliceStart) return run + at;
    const end = this.slicer.firstOpenEnd(sliceStart, lastEnd, watermark);
    this.agenda.enrol(end, this.keys.nextOrder++, keyId);
    const cell = this.keys.widen(keyId, at, this.layout.bytes);
    this.layout.clear(cell, sliceStart);
    return cell;
  }

  /** Where a record's cell is in its key's run, or would be. */
  @inline private seekCell(index: i32): usize {
    const keyId = load<i32>(this.keyIds + (<usize>index << 2));
    const sliceStart = numberAt(this.sliceStarts, index);
    const page = this.keys.read(keyId);
    const slot = this.keys.slotIn(page, keyId);
    const run = page.address + slot.start;
    const cellBytes = this.layout.bytes;
    const isNewest = !slot.bytes || load<f64>(run + slot.bytes - cellBytes) < sliceStart;
    return run + (isNewest ? slot.bytes : firstCellFrom(run, slot.bytes, cellBytes, sliceStart));
  }
}
