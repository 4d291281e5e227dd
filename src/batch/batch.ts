import { MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../kernel/abi.ts';
import { type Column, numberColumn, pickColumn, pickNumbers } from './column.ts';
import { objectRecords, pickRecords, type Records } from './records.ts';

/**
 * What operators pass to each other. A batch says exactly where among its records each watermark
 * fell, so the way records are cut into batches never shows in results.
 */
export interface Batch {
  readonly records: Records;
  /** For each record, the index of the source record that caused it. They never fall. */
  readonly positions: Int32Array;
  /**
   * Rising watermarks, `MARK_WIDTH` doubles each: how many records come before it, its time, and
   * the position of the source record that caused it.
   */
  readonly marks: Float64Array;
  readonly timestamps?: Float64Array | undefined;
  /** Whether some timestamps are NaN, for a record that has none, or are infinite. */
  readonly hasOddTimes?: boolean | undefined;
  readonly keys?: Column | undefined;
  /** For an operator with two inputs, 0 or 1 for each record. */
  readonly sides?: Uint8Array | undefined;
}

export type Frame = Omit<Batch, 'records'>;

const NO_MARKS = new Float64Array();
let counting = new Int32Array();

/** The integers from 0 up to `length`. The array is shared, so it must not be changed. */
export function firstIndices(length: number): Int32Array {
  if (counting.length < length) counting = Int32Array.from({ length }, (_, index) => index);
  return counting.subarray(0, length);
}

export function sourceBatch(records: Records): Batch {
  return { records, positions: firstIndices(records.length), marks: NO_MARKS };
}

/** A watermark alone, which a keyed step can take too. */
export function markBatch(watermark: number, position = 0): Batch {
  const marks = Float64Array.of(0, watermark, position);
  return {
    ...sourceBatch(objectRecords([])),
    timestamps: NO_MARKS,
    keys: numberColumn(NO_MARKS),
    marks,
  };
}

/** The watermark in force after the batch, if the batch raises it. */
export function lastWatermark({ marks }: Batch): number | undefined {
  return marks.length > 0 ? marks[marks.length - MARK_WIDTH + MARK_TIME] : undefined;
}

/** The batch without its watermarks up to `floor`. */
export function withMarksAbove(batch: Batch, floor: number): Batch {
  let first = 0;
  while (first < batch.marks.length && batch.marks[first + MARK_TIME] <= floor) first += MARK_WIDTH;
  return first === 0 ? batch : { ...batch, marks: batch.marks.subarray(first) };
}

/** The records at `indices`, which rise, with all the batch's watermarks. */
export function pickBatch(batch: Batch, indices: Int32Array): Batch {
  return { ...pickFrame(batch, indices), records: pickRecords(batch.records, indices) };
}

/** The same, for all of a batch but its records. */
export function pickFrame(batch: Frame, indices: Int32Array): Frame {
  const { keys, sides, timestamps } = batch;
  const marks = batch.marks.slice();
  for (let mark = 0, before = 0; mark < marks.length; mark += MARK_WIDTH) {
    while (before < indices.length && indices[before] < marks[mark + MARK_INDEX]) before++;
    marks[mark + MARK_INDEX] = before;
  }
  return {
    positions: pickIntegers(batch.positions, indices),
    marks,
    timestamps: timestamps && pickNumbers(timestamps, indices),
    hasOddTimes: batch.hasOddTimes,
    keys: keys && pickColumn(keys, indices),
    sides: sides && new Uint8Array(pickIntegers(sides, indices)),
  };
}

function pickIntegers(integers: Int32Array | Uint8Array, indices: Int32Array): Int32Array {
  const picked = new Int32Array(indices.length);
  for (let index = 0; index < indices.length; index++) picked[index] = integers[indices[index]];
  return picked;
}

/** Goes through a batch's records and watermarks in the order they fell. */
export function walkBatch(
  { records, marks }: Batch,
  onRecord: (index: number) => void,
  onMark: (watermark: number, position: number, mark: number) => void,
): void {
  let index = 0;
  for (let mark = 0; mark < marks.length; mark += MARK_WIDTH) {
    while (index < marks[mark + MARK_INDEX]) onRecord(index++);
    onMark(marks[mark + MARK_TIME], marks[mark + MARK_POSITION], mark);
  }
  while (index < records.length) onRecord(index++);
}

/** Splits the watermarks into those that come before the record at `index`, and the rest. */
export function splitMarks(
  marks: Float64Array,
  index: number,
): [before: Float64Array, rest: Float64Array] {
  let split = 0;
  while (split < marks.length && marks[split + MARK_INDEX] <= index) split += MARK_WIDTH;
  return [marks.subarray(0, split), marks.subarray(split)];
}
