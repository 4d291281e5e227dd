// The batch that a window kernel is working through, and how far it has got.
//
// A kernel folds the records up to a mark, writes the rows that the mark fires, and rewrites the
// mark's index to count rows, so that the marks can be handed on. Rows go to four arrays: an i32 key
// id; the key itself if it is a number, and otherwise NaN; an i32 source position; and a cell whose
// time is the window's end.

import { MARK_INDEX, MARK_POSITION, MARK_WIDTH } from '../../src/kernel/abi';
import { numberAt } from '../column';
import { numberIn } from '../keys/key';
import { KeyColumn } from '../keys/key-column';
import { KeyTable } from '../keys/key-table';

@unmanaged
export class WindowBatch {
  keyColumn: KeyColumn;
  watermark: f64 = -Infinity;

  timestamps: usize = 0;
  length: i32 = 0;
  done: i32 = 0;
  marks: usize = 0;
  markCount: i32 = 0;
  marksDone: i32 = 0;
  /** Its late records, and how much lower the watermark had to be to save them all. */
  late: i32 = 0;
  shortfall: f64 = 0;

  rowIds: usize = 0;
  rowKeys: usize = 0;
  rowPositions: usize = 0;
  rowCells: usize = 0;
  rowCapacity: i32 = 0;
  rowCount: i32 = 0;

  constructor(public keys: KeyTable) {
    this.keyColumn = new KeyColumn(keys);
  }

  load(timestamps: usize, length: i32, marks: usize, markCount: i32): void {
    this.timestamps = timestamps;
    this.length = length;
    this.marks = marks;
    this.markCount = markCount;
    this.done = this.marksDone = this.late = 0;
    this.shortfall = 0;
  }

  /** The first mark that has not been passed. */
  @inline get mark(): usize {
    return this.marks + <usize>this.marksDone * MARK_WIDTH * 8;
  }

  @inline passMark(): void {
    store<f64>(this.mark, <f64>this.rowCount, MARK_INDEX * 8);
    this.marksDone++;
  }

  /** `deadline` is the lowest watermark at which the record is late. */
  @inline countLate(deadline: f64): void {
    this.late++;
    this.shortfall = max(this.shortfall, this.watermark + 1 - deadline);
  }

  /** Starts a row, and gives the address of its cell. */
  @inline addRow(keyId: i32, cellBytes: usize): usize {
    const row = <usize>(this.rowCount++);
    store<i32>(this.rowIds + (row << 2), keyId);
    store<f64>(this.rowKeys + (row << 3), numberIn(this.keys.pages.slot(keyId).key));
    store<i32>(this.rowPositions + (row << 2), <i32>numberAt(this.mark, MARK_POSITION));
    return this.rowCells + row * cellBytes;
  }
}
