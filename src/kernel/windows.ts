import { EVENT_TIME, MARK_WIDTH, SESSION_TRAILER_WIDTH } from './abi.ts';
import type { Address } from './exports.ts';
import type { Cells, NumberArray } from './instance.ts';
import type { Kernel } from './kernel.ts';
import { KeyTable } from './key-table.ts';

/** A key in tumbling windows has a cell in the newest, and often one in the window before. */
const CELLS_AT_HOME = 2;

/** Windows of `sizeMs` that start every `slideMs`, counting from `offsetMs`. */
export interface WindowShape {
  readonly sizeMs: number;
  readonly slideMs: number;
  readonly offsetMs: number;
}

export interface WindowInput {
  readonly keys: Cells;
  readonly timestamps: Float64Array;
  readonly measures: readonly Cells[];
  /** For sessions, each record's gap. */
  readonly gaps: NumberArray | undefined;
  readonly marks: Float64Array;
  /** The one in force before the batch. */
  readonly watermark: number;
}

/** Some fired windows, as views of kernel memory: good until the next call that allocates. */
export interface Firing {
  readonly keys: readonly unknown[];
  readonly positions: Int32Array;
  /** `cellWidth` doubles for each row. */
  readonly cells: Float64Array;
  /** The watermarks that fall among these rows. */
  readonly marks: Float64Array;
}

export interface Lateness {
  readonly count: number;
  /** How much further behind the watermark had to be for none to be late. */
  readonly shortfallMs: number;
}

/** The state of one window operator with built-in aggregates: slices of a shape, or sessions. */
export class KernelWindows {
  readonly keys: KeyTable;
  /** Where each measure starts in a cell, and a cell's size, in doubles. */
  readonly measureOffsets: readonly number[];
  readonly cellWidth: number;
  readonly #kernel: Kernel;
  readonly #layout: Address;
  readonly #batch: Address;
  readonly #address: Address;
  /** Absent for sessions. */
  readonly #agenda: Address | undefined;

  /** `extremes` says, for each measure, whether its minimum and maximum are wanted. */
  constructor(
    kernel: Kernel,
    groupCount: number,
    shape: WindowShape | undefined,
    extremes: readonly boolean[],
  ) {
    const { wasm } = kernel;
    const layout = wasm.createCellLayout();
    this.measureOffsets = extremes.map((wanted) => wasm.addMeasure(layout, wanted) / 8);
    this.cellWidth = wasm.cellBytes(layout) / 8 + (shape ? 0 : SESSION_TRAILER_WIDTH);
    this.keys = new KeyTable(kernel, groupCount, (shape ? CELLS_AT_HOME : 1) * this.cellWidth * 8);
    this.#kernel = kernel;
    this.#layout = layout;
    this.#batch = wasm.createWindowBatch(this.keys.address);
    this.#address = shape
      ? wasm.createSlices(this.#batch, layout, shape.sizeMs, shape.slideMs, shape.offsetMs)
      : wasm.createSessions(this.#batch, layout);
    this.#agenda = shape && wasm.agendaTable(this.#address);
    this.keys.firedBy = shape ? [0, 0, wasm.agendaOf(this.#address)] : [0, this.#address, 0];
  }

  get bytes(): number {
    return this.keys.bytes + (this.#agenda ? this.#kernel.wasm.tableBytes(this.#agenda) : 0);
  }

  /** The last millisecond of the earliest open window, or NaN if there is none. */
  get due(): number {
    const { wasm } = this.#kernel;
    const end = (this.#agenda ? wasm.nextWindowEnd : wasm.nextSessionEnd)(this.#address);
    return this.keys.orHorizon(EVENT_TIME, end - 1);
  }

  /** Takes in a batch, and hands on what it fires, at most `mostRows` at a time. */
  process(input: WindowInput, mostRows: number, onFiring: (firing: Firing) => void): Lateness {
    const kernel = this.#kernel;
    const { wasm } = kernel;
    const batch = this.#batch;
    return kernel.scoped(() => {
      const marks = this.#load(input);
      const gaps = input.gaps && kernel.putDoubles(input.gaps);
      const keyIds = kernel.scratch(mostRows * 4);
      const numberKeys = kernel.scratch(mostRows * 8);
      const positions = kernel.scratch(mostRows * 4);
      const cells = kernel.scratch(mostRows * this.cellWidth * 8);
      wasm.setRowOutput(batch, keyIds, numberKeys, positions, cells, mostRows);
      for (let isDone = 0, marksSent = 0; !isDone; ) {
        isDone = gaps
          ? wasm.advanceSessions(this.#address, gaps)
          : wasm.advanceSlices(this.#address);
        const rowCount = wasm.firedRows(batch);
        const marksPassed = wasm.passedMarks(batch) * MARK_WIDTH;
        onFiring({
          keys: this.keys.keysOf(
            kernel.integers(keyIds, rowCount),
            kernel.doubles(numberKeys, rowCount),
          ),
          positions: kernel.integers(positions, rowCount),
          cells: kernel.doubles(cells, rowCount * this.cellWidth),
          marks: kernel.doubles(marks, marksPassed).subarray(marksSent),
        });
        marksSent = marksPassed;
      }
      return { count: wasm.lateRecords(batch), shortfallMs: wasm.lateShortfall(batch) };
    });
  }

  begin(): void {
    this.keys.begin();
    if (this.#agenda) this.#kernel.wasm.beginTable(this.#agenda);
  }

  commit(): void {
    this.keys.commit();
    if (this.#agenda) this.#kernel.wasm.commitTable(this.#agenda);
  }

  rollback(): void {
    const { wasm } = this.#kernel;
    this.keys.rollback();
    (this.#agenda ? wasm.rollbackSlices : wasm.reindexSessions)(this.#address);
  }

  /** Copies a batch in, and gives the address of its marks. */
  #load({ keys, timestamps, measures, marks, watermark }: WindowInput): Address {
    const kernel = this.#kernel;
    const { wasm } = kernel;
    const { length } = timestamps;
    measures.forEach(({ kinds, values }, index) => {
      wasm.loadMeasure(this.#layout, index, kernel.putBytes(kinds), kernel.putDoubles(values));
    });
    if (this.keys.isCrowded) {
      this.keys.sweep();
      // The entry of a session that was merged away may outlast its key.
      if (!this.#agenda) wasm.reindexSessions(this.#address);
    }
    wasm.loadKeys(this.#batch, ...kernel.putCells(keys), length);
    const address = kernel.putDoubles(marks);
    const markCount = marks.length / MARK_WIDTH;
    wasm.loadBatch(
      this.#batch,
      kernel.putDoubles(timestamps),
      length,
      address,
      markCount,
      watermark,
    );
    return address;
  }
}
