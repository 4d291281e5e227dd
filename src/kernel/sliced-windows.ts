import { MARK_WIDTH } from './abi.ts';
import type { Address } from './exports.ts';
import type { Cells, Kernel } from './kernel.ts';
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
  readonly marks: Float64Array;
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

/** The state of one window operator with built-in aggregates. */
export class SlicedWindows {
  readonly keys: KeyTable;
  /** Where each measure starts in a cell, and a cell's size, in doubles. */
  readonly measureOffsets: readonly number[];
  readonly cellWidth: number;
  readonly #kernel: Kernel;
  readonly #address: Address;
  readonly #agenda: Address;

  /** `extremes` says, for each measure, whether its minimum and maximum are wanted. */
  constructor(kernel: Kernel, shape: WindowShape, extremes: readonly boolean[]) {
    const { wasm } = kernel;
    this.#kernel = kernel;
    const layout = wasm.createCellLayout();
    this.measureOffsets = extremes.map((wanted) => wasm.addMeasure(layout, wanted) / 8);
    this.cellWidth = wasm.cellBytes(layout) / 8;
    this.keys = new KeyTable(kernel, CELLS_AT_HOME * wasm.cellBytes(layout));
    this.#address = wasm.createWindows(
      this.keys.address,
      layout,
      shape.sizeMs,
      shape.slideMs,
      shape.offsetMs,
    );
    this.#agenda = wasm.agendaTable(this.#address);
  }

  get bytes(): number {
    return this.keys.bytes + this.#kernel.wasm.tableBytes(this.#agenda);
  }

  /** The end of the earliest open window, if there is one. */
  get nextEnd(): number | undefined {
    const end = this.#kernel.wasm.nextWindowEnd(this.#address);
    return Number.isNaN(end) ? undefined : end;
  }

  /** Takes in a batch, and hands on what it fires, at most `mostRows` at a time. */
  process(input: WindowInput, mostRows: number, onFiring: (firing: Firing) => void): Lateness {
    const kernel = this.#kernel;
    const { wasm } = kernel;
    const windows = this.#address;
    return kernel.scoped(() => {
      const marks = this.#load(input);
      const keyIds = kernel.scratch(mostRows * 4);
      const numberKeys = kernel.scratch(mostRows * 8);
      const positions = kernel.scratch(mostRows * 4);
      const cells = kernel.scratch(mostRows * this.cellWidth * 8);
      for (let isDone = 0, marksSent = 0; !isDone; ) {
        isDone = wasm.advanceWindows(windows, keyIds, numberKeys, positions, cells, mostRows);
        const rowCount = wasm.firedRows(windows);
        const marksPassed = wasm.passedMarks(windows) * MARK_WIDTH;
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
      return { count: wasm.lateRecords(windows), shortfallMs: wasm.lateShortfall(windows) };
    });
  }

  begin(): void {
    this.keys.begin();
    this.#kernel.wasm.beginTable(this.#agenda);
  }

  commit(): void {
    this.keys.commit();
    this.#kernel.wasm.commitTable(this.#agenda);
  }

  /** Returns to the state at `begin`, when the watermark was `watermark`. */
  rollback(watermark: number): void {
    this.keys.rollback();
    this.#kernel.wasm.rollbackWindows(this.#address, watermark);
  }

  /** Copies a batch in, and gives the address of its marks. */
  #load({ keys, timestamps, measures, marks }: WindowInput): Address {
    const kernel = this.#kernel;
    measures.forEach(({ kinds, values }, index) => {
      kernel.wasm.loadMeasure(
        this.#address,
        index,
        kernel.putBytes(kinds),
        kernel.putDoubles(values),
      );
    });
    this.keys.sweep();
    kernel.wasm.loadKeys(this.#address, ...kernel.putCells(keys), timestamps.length);
    const marksAddress = kernel.putDoubles(marks);
    kernel.wasm.loadBatch(
      this.#address,
      kernel.putDoubles(timestamps),
      timestamps.length,
      marksAddress,
      marks.length / MARK_WIDTH,
    );
    return marksAddress;
  }
}
