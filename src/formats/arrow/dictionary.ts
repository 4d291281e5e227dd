import type { IntType } from '@uwdata/flechette';
import type { Column } from '../../batch/column.ts';
import type { FieldData } from './batch-body.ts';
import { GrowingBytes } from './growing-bytes.ts';
import { narrowIntegersOf } from './numbers.ts';
import { textCells } from './strings.ts';
import { damaged, MAX_BATCH_BYTES, tooLarge } from './unreadable.ts';
import {
  countUpTo,
  isSet,
  nullable,
  positionsOf,
  type Spans,
  type Vector,
  validityOf,
} from './vector.ts';

/** A kernel is given all of a column's text, so beyond this much a row, only what is used is kept. */
const MOST_SHARED_BYTES_A_ROW = 64;

/** The values that a column's indices stand for. Deltas only add, so earlier batches stay true. */
export class Dictionary {
  length = 0;
  /** Present while it is all strings. */
  strings: Spans | undefined;
  readonly #parts: Vector[] = [];
  readonly #starts: number[] = [];
  readonly #offsets = new GrowingBytes();
  readonly #data = new GrowingBytes();
  #bodyBytes = 0;

  add(part: Vector, bodyBytes: number): void {
    this.#bodyBytes += bodyBytes;
    if (Math.max(this.#bodyBytes, this.#data.length) > MAX_BATCH_BYTES)
      throw tooLarge('A dictionary');
    const isFirst = this.#parts.length === 0;
    this.strings =
      part.strings && (isFirst || this.strings) ? this.#join(part.strings, isFirst) : undefined;
    this.#parts.push(part);
    this.#starts.push(this.length);
    this.length += part.length;
  }

  at(index: number): unknown {
    const part = countUpTo(this.#starts, index) - 1;
    return this.#parts[part].at(index - this.#starts[part]);
  }

  #join({ offsets, data }: Spans, isFirst: boolean): Spans {
    const shift = this.#data.length - offsets[0];
    const added = offsets.subarray(isFirst ? 0 : 1).map((offset) => offset + shift);
    this.#offsets.add(new Uint8Array(added.buffer), MAX_BATCH_BYTES);
    this.#data.add(data.subarray(offsets[0], offsets[offsets.length - 1]), MAX_BATCH_BYTES);
    const { buffer, length } = this.#offsets.bytes;
    return { offsets: new Int32Array(buffer, 0, length / 4), data: this.#data.bytes };
  }
}

/** A column that is all nulls may come before its dictionary. */
export function encodedVector(
  field: FieldData,
  indexType: IntType,
  dictionary = new Dictionary(),
): Vector {
  const validity = validityOf(field);
  const indices =
    indexType.bitWidth === 64
      ? positionsOf(field.buffer(1), field.length, true)
      : narrowIntegersOf(field, indexType);
  const { length, strings } = dictionary;
  for (let row = 0; row < field.length; row++) {
    if ((indices[row] < 0 || indices[row] >= length) && isSet(validity, row))
      throw damaged('an index is not in its dictionary');
  }
  const vector = nullable(field, (row) => dictionary.at(indices[row]), validity);
  if (!strings) return vector;

  const { offsets, data } = strings;
  const cells = (start: number, end: number): Column => {
    const places = new Uint32Array(2 * (end - start));
    let usedBytes = 0;
    for (let row = start; row < end; row++) {
      if (!isSet(validity, row)) continue;
      const offset = offsets[indices[row]];
      const byteCount = offsets[indices[row] + 1] - offset;
      places[2 * (row - start)] = offset;
      places[2 * (row - start) + 1] = byteCount;
      usedBytes += byteCount;
    }
    const isShared = data.length <= Math.max(usedBytes, MOST_SHARED_BYTES_A_ROW * (end - start));
    return textCells(places, isShared ? data : gather(data, places, usedBytes), validity, start);
  };
  return { ...vector, cells };
}

/** Copies what `places` point to, and has them point into the copy. */
function gather(data: Uint8Array, places: Uint32Array, byteCount: number): Uint8Array {
  const text = new Uint8Array(byteCount);
  for (let at = 0, to = 0; at < places.length; at += 2) {
    let from = places[at];
    places[at] = to;
    for (const end = to + places[at + 1]; to < end; to++) text[to] = data[from++];
  }
  return text;
}
