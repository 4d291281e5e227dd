import { type Column, columnOf } from '../../batch/column.ts';
import type { FieldData } from './batch-body.ts';
import { damaged } from './unreadable.ts';

/** One field's values in one batch. They have been checked, so reading them cannot fail. */
export interface Vector {
  readonly length: number;
  at(index: number): unknown;
  /** Present if there is a way to cells that makes no JavaScript values. */
  cells?(start: number, end: number): Column;
  /** Present if it is all strings. */
  readonly strings?: Spans | undefined;
}

/** Values of varying length: each is the data from its offset to the next. */
export interface Spans {
  readonly offsets: Int32Array;
  readonly data: Uint8Array;
}

/** A bit for each value, which is clear for a null. Absent if there are none. */
export type Validity = Uint8Array | undefined;

interface ArrayType<Values> {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): Values;
}

export function columnIn(vector: Vector, start: number, end: number): Column {
  return vector.cells?.(start, end) ?? columnOf(valuesIn(vector, start, end));
}

export function valuesIn(vector: Pick<Vector, 'at'>, start: number, end: number): unknown[] {
  const values = new Array<unknown>(end - start);
  for (let index = start; index < end; index++) values[index - start] = vector.at(index);
  return values;
}

export function validityOf(field: FieldData): Validity {
  return field.nullCount === 0 ? undefined : bitsOf(field, 0);
}

export function bitsOf(field: FieldData, buffer: number): Uint8Array {
  return arrayOf(Uint8Array, field.buffer(buffer), Math.ceil(field.length / 8));
}

export function isSet(bits: Validity, index: number): boolean {
  return bits === undefined || (bits[index >> 3] & (1 << (index & 7))) !== 0;
}

/** A vector of what `valueAt` gives, which is not asked about nulls. */
export function nullable(
  field: FieldData,
  valueAt: (index: number) => unknown,
  validity = validityOf(field),
): Vector {
  const at = validity
    ? (index: number) => (isSet(validity, index) ? valueAt(index) : null)
    : valueAt;
  return { length: field.length, at };
}

/** A view of a buffer's first values, or a copy if they are not aligned. */
export function arrayOf<Values>(
  type: ArrayType<Values>,
  bytes: Uint8Array,
  length: number,
): Values {
  const byteLength = length * type.BYTES_PER_ELEMENT;
  if (!(byteLength >= 0 && byteLength <= bytes.length))
    throw damaged('a buffer is too short for its values');
  const isAligned = bytes.byteOffset % type.BYTES_PER_ELEMENT === 0;
  const { buffer, byteOffset } = isAligned ? bytes : bytes.slice(0, byteLength);
  return new type(buffer as ArrayBuffer, byteOffset, length);
}

/** Offsets or indices. One that 31 bits cannot hold becomes negative, and so is out of range. */
export function positionsOf(bytes: Uint8Array, length: number, isWide: boolean): Int32Array {
  if (!isWide) return arrayOf(Int32Array, bytes, length);
  const words = arrayOf(Int32Array, bytes, 2 * length);
  const positions = new Int32Array(length);
  for (let index = 0; index < length; index++)
    positions[index] = words[2 * index + 1] === 0 ? words[2 * index] : -1;
  return positions;
}

/** A field's offsets, which must rise, and no further than `end`. */
export function offsetsOf(field: FieldData, isWide: boolean, end: number): Int32Array {
  if (field.length === 0) return new Int32Array(1);
  const offsets = positionsOf(field.buffer(1), field.length + 1, isWide);
  let isSound = offsets[0] >= 0 && offsets[field.length] <= end;
  for (let index = 1; isSound && index < offsets.length; index++)
    isSound = offsets[index] >= offsets[index - 1];
  if (!isSound) throw damaged('its offsets are out of order or out of range');
  return offsets;
}

/** How many of some rising numbers are at most `value`. */
export function countUpTo(rising: readonly number[], value: number): number {
  let [low, high] = [0, rising.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (rising[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}
