// Tumbling and sliding event-time windows with built-in aggregates.
//
// A key's run is its cells, in order of time. A record is folded into the cell of its slice, and a
// new cell enrols its key in the first open window that covers it. When a window fires, each
// enrolled key's cells are merged into a row; those that no later window covers are dropped, and a
// key with cells left over enrols in the next window.
//
// Rows are written to four arrays: an i32 key id; the key itself if it is a number, and otherwise
// NaN; an i32 source position; and a cell whose time is the window's end.

import { MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../../src/kernel/abi';
import { numberAt } from '../column';
import { BLOCK_LENGTH } from '../keys/key-column';
import { numberIn } from '../keys/key';
import { KeyTable } from '../keys/key-table';
import { SLOT_MASK } from '../keys/page';
import { List, copyShort } from '../memory';
import { Agenda } from './agenda';
import { CellLayout } from './cells';
import { Intake } from './intake';
import { Slicer } from './slicer';

@unmanaged
export class SlicedWindows {
  intake: Intake;
  private watermark: f64 = -Infinity;

  // The batch's watermarks, and how many have been passed.
  private marks: usize = 0;
  private markCount: i32 = 0;
  marksDone: i32 = 0;

  // The window being fired.
  private firingEnd: f64 = 0;
  private firingKeys: List<i32> = new List<i32>();
  private keysFired: i32 = 0;

  rowCount: i32 = 0;

  constructor(
    private keys: KeyTable, public agenda: Agenda, private slicer: Slicer, public layout: CellLayout,
  ) {
    this.intake = new Intake(keys, agenda, slicer, layout);
  }

  load(timestamps: usize, length: i32, marks: usize, markCount: i32): void {
    this.intake.load(timestamps, length);
    this.marks = marks;
    this.markCount = markCount;
    this.marksDone = 0;
  }

  /**
   * Works through the batch until it is done (true) or `capacity` rows are written (false). The
   * index of each mark it passes is rewritten to count rows, so the marks can be handed on.
   */
  advance(rowIds: usize, rowKeys: usize, rowPositions: usize, rowCells: usize, capacity: i32): bool {
    this.rowCount = 0;
    for (; this.marksDone < this.markCount; this.marksDone++) {
      const mark = this.marks + <usize>this.marksDone * MARK_WIDTH * 8;
      this.intake.foldUpTo(<i32>numberAt(mark, MARK_INDEX), this.watermark);
      this.watermark = numberAt(mark, MARK_TIME);
      while (this.keysFired < this.firingKeys.length || this.openDueWindow()) {
        if (this.rowCount == capacity) return false;
        const row = <usize>(this.rowCount++);
        const keyId = this.nextFiringKey();
        store<i32>(rowIds + (row << 2), keyId);
        store<f64>(rowKeys + (row << 3), numberIn(this.keys.pages.slot(keyId).key));
        store<i32>(rowPositions + (row << 2), <i32>numberAt(mark, MARK_POSITION));
        this.fire(keyId, rowCells + row * this.layout.bytes);
      }
      store<f64>(mark, <f64>this.rowCount, MARK_INDEX * 8);
    }
    this.intake.foldUpTo(this.intake.length, this.watermark);
    return true;
  }

  rollback(watermark: f64): void {
    this.agenda.rollback();
    this.watermark = watermark;
    this.keysFired = this.firingKeys.length = 0;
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

  @inline private nextFiringKey(): i32 {
    const keyIds = this.firingKeys;
    const next = this.keysFired++;
    if (!(next & (BLOCK_LENGTH - 1))) {
      this.keys.pages.warm(keyIds.data + (<usize>next << 2), min(BLOCK_LENGTH, keyIds.length - next));
    }
    return keyIds.at(next);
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
    const slot = this.keys.slotIn(page, keyId);
    const run = page.address + slot.start;
    const runEnd = run + slot.bytes;

    // A key is only enrolled in a window that covers its first cell.
    copyShort(row, run, layout.bytes);
    store<f64>(row, end);
    let cell = run + layout.bytes;
    let spent = load<f64>(run) < nextStart ? cell : run;
    for (; cell < runEnd && load<f64>(cell) < end; cell += layout.bytes) {
      layout.merge(row, cell);
      if (load<f64>(cell) < nextStart) spent += layout.bytes;
    }
    layout.publish(row);

    if (spent < cell) this.agenda.enrol(nextEnd, keyId);
    if (spent > run) this.keys.shorten(keyId, spent - run);
  }
}
