// Tumbling and sliding event-time windows with built-in aggregates.
//
// A key's run is its cells, in order of time. A record is folded into the cell of its slice, and a
// new cell enrols its key in the first open window that covers it. When a window fires, each
// enrolled key's cells are merged into a row; those that no later window covers are dropped, and a
// key with cells left over enrols in the next window.

import { MARK_INDEX, MARK_TIME } from '../../src/kernel/abi';
import { numberAt } from '../column';
import { BLOCK_LENGTH } from '../keys/key-column';
import { KeyTable } from '../keys/key-table';
import { bitOf } from '../keys/page';
import { List, copyShort } from '../memory';
import { rankIn, sortByRank } from '../sort';
import { dueEntry, precedes } from '../timers/due-heap';
import { Agenda } from './agenda';
import { CellLayout } from './cells';
import { Intake } from './intake';
import { Slicer } from './slicer';
import { WindowBatch } from './window-batch';

@unmanaged
export class SlicedWindows {
  private keys: KeyTable;
  private intake: Intake;

  // The window being fired.
  private firingEnd: f64 = 0;
  private enrolments: List<u64> = new List<u64>();
  private firingKeys: List<i32> = new List<i32>();
  private keysFired: i32 = 0;

  constructor(
    private batch: WindowBatch,
    public agenda: Agenda,
    private slicer: Slicer,
    private layout: CellLayout,
  ) {
    this.keys = batch.keys;
    this.intake = new Intake(batch, agenda, slicer, layout);
  }

  /** Works through the batch until it is done (true) or the rows are full (false). */
  advance(): bool {
    const batch = this.batch;
    for (batch.rowCount = 0; batch.marksDone < batch.markCount; batch.passMark()) {
      this.intake.foldUpTo(<i32>numberAt(batch.mark, MARK_INDEX));
      batch.watermark = numberAt(batch.mark, MARK_TIME);
      while (this.keysFired < this.firingKeys.length || this.openDueWindow()) {
        if (batch.rowCount == batch.rowCapacity) return false;
        const keyId = this.nextFiringKey();
        this.fire(keyId, batch.addRow(keyId, this.layout.bytes));
      }
    }
    this.intake.foldUpTo(batch.length);
    return true;
  }

  rollback(): void {
    this.agenda.table.rollback();
    this.agenda.reindex();
    this.keysFired = this.firingKeys.length = 0;
  }

  @inline private openDueWindow(): bool {
    const end = this.agenda.nextEnd;
    return end - 1 <= this.batch.watermark && this.openWindow(end);
  }

  /** Says whether any of its keys can fire. Those beyond the horizon go back on the agenda. */
  private openWindow(end: f64): bool {
    const horizon = this.keys.eventHorizon;
    if (precedes(horizon, dueEntry(end, 0, 0))) return false;
    const enrolments = this.enrolments;
    this.agenda.takeNext(enrolments);
    sortByRank(enrolments);
    if (this.slicer.size > this.slicer.slide) this.dropRepeatedKeys();

    this.firingEnd = end;
    this.keysFired = this.firingKeys.length = 0;
    for (let index = 0; index < enrolments.length; index++) {
      const keyId = <i32>enrolments.at(index);
      const order = rankIn(enrolments.at(index));
      if (precedes(horizon, dueEntry(end, order, 0))) this.agenda.enrol(end, order, keyId);
      else this.firingKeys.push(keyId);
    }
    return this.firingKeys.length > 0;
  }

  @inline private nextFiringKey(): i32 {
    const keyIds = this.firingKeys;
    const next = this.keysFired++;
    if (!(next & (BLOCK_LENGTH - 1))) {
      const count = min(BLOCK_LENGTH, keyIds.length - next);
      this.keys.pages.warm(keyIds.data + (<usize>next << 2), count);
    }
    return keyIds.at(next);
  }

  /** Where windows overlap, a key enrols once for each new cell and once more when carried over. */
  private dropRepeatedKeys(): void {
    const enrolments = this.enrolments;
    let kept = 0;
    for (let index = 0; index < enrolments.length; index++) {
      const keyId = <i32>enrolments.at(index);
      const page = this.keys.read(keyId);
      if (!(page.marked & bitOf(keyId))) enrolments.set(kept++, enrolments.at(index));
      page.marked |= bitOf(keyId);
    }
    enrolments.length = kept;
    for (let index = 0; index < kept; index++) this.keys.read(<i32>enrolments.at(index)).marked = 0;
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

    if (spent < cell) this.agenda.enrol(nextEnd, this.keys.nextOrder++, keyId);
    if (spent > run) this.keys.shorten(keyId, spent - run);
    else this.keys.edit(keyId);
  }
}
