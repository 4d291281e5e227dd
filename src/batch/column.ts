import { readWtf8, writeWtf8 } from '../base/wtf8.ts';
import { ENCODED, FALSE, NULL, NUMBER, OTHER, TEXT, TRUE } from '../kernel/abi.ts';
import type { Cells, NumberArray } from '../kernel/instance.ts';
import { EncodedKey } from './encoded-key.ts';

/** One field of a batch: cells for the kernels, and each cell's value for JavaScript. */
export interface Column extends Cells {
  /** The kinds of its cells, ORed together. */
  readonly seen: number;
  valueAt(index: number): unknown;
}

const NO_TEXT = new Uint8Array();
/** Far below the longest string that an engine can make. */
const MOST_JOINED_UNITS = 2 ** 24;
const utf8 = new TextEncoder();

export function numberColumn(values: NumberArray): Column {
  return {
    seen: NUMBER,
    kinds: undefined,
    values,
    text: NO_TEXT,
    valueAt: (index) => values[index],
  };
}

export function columnOf(values: ArrayLike<unknown>): Column {
  const numbers = new Float64Array(values.length);
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (typeof value !== 'number')
      return asciiColumn(values, numbers) ?? mixedColumn(values, numbers);
    numbers[index] = value;
  }
  return numberColumn(numbers);
}

/** Nothing unless all is ASCII text, which is quickest to encode as one string. */
function asciiColumn(values: ArrayLike<unknown>, numbers: Float64Array): Column | undefined {
  const spans = new Uint32Array(numbers.buffer);
  let joined = '';
  let top = 0;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (typeof value !== 'string' || top + value.length > MOST_JOINED_UNITS) return undefined;
    spans[index * 2] = top;
    spans[index * 2 + 1] = value.length;
    top += value.length;
    joined += value;
  }
  const text = new Uint8Array(top);
  if (utf8.encodeInto(joined, text).read < top) return undefined;
  const kinds = new Uint8Array(values.length).fill(TEXT);
  return { seen: TEXT, kinds, values: numbers, text, valueAt: (index) => values[index] };
}

function mixedColumn(values: ArrayLike<unknown>, numbers: Float64Array): Column {
  const kinds = new Uint8Array(values.length);
  const spans = new Uint32Array(numbers.buffer);
  let text = new Uint8Array(values.length * 8);
  let top = 0;
  let seen = 0;
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    const kind = kindOf(value);
    kinds[index] = kind;
    seen |= kind;
    if (kind === NUMBER) numbers[index] = value as number;
    if (kind !== TEXT && kind !== ENCODED) continue;

    const string = kind === TEXT ? (value as string) : (value as EncodedKey).json;
    const mostBytes = 4 + string.length * 3;
    if (top + mostBytes > text.length) {
      const written = text.subarray(0, top);
      text = new Uint8Array(2 * top + mostBytes);
      text.set(written);
    }
    const start = top;
    if (kind === ENCODED) {
      for (let shift = 0; shift < 32; shift += 8)
        text[top++] = (value as EncodedKey).hashCode >> shift;
    }
    top = writeWtf8(string, text, top);
    spans[index * 2] = start;
    spans[index * 2 + 1] = top - start;
  }
  return {
    seen,
    kinds,
    values: numbers,
    text: text.subarray(0, top),
    valueAt: (index) => values[index],
  };
}

function kindOf(value: unknown): number {
  if (typeof value === 'string') return TEXT;
  if (typeof value === 'number') return NUMBER;
  if (value === null || value === undefined) return NULL;
  if (typeof value === 'boolean') return value ? TRUE : FALSE;
  return value instanceof EncodedKey ? ENCODED : OTHER;
}

/** A column that a scanner filled. `otherAt` gives the values that cells cannot hold. */
export function scannedColumn(cells: Cells, otherAt: (index: number) => unknown): Column {
  const { values, text } = cells;
  const kinds = cells.kinds as Uint8Array;
  const spans = new Uint32Array(values.buffer);
  const seen = unionOf(kinds);

  const valueAt = (index: number): unknown => {
    const kind = kinds[index];
    if (kind === NUMBER) return values[index];
    if (kind === TEXT)
      return readWtf8(text, spans[index * 2], spans[index * 2] + spans[index * 2 + 1]);
    if (kind === OTHER || kind === ENCODED) return otherAt(index);
    return kind === NULL ? null : kind === TRUE;
  };
  return { seen, kinds: seen === NUMBER ? undefined : kinds, values, text, valueAt };
}

/** ORs kinds together, four at a time. The array must start at a multiple of four. */
function unionOf(kinds: Uint8Array): number {
  const words = new Int32Array(kinds.buffer, kinds.byteOffset, kinds.length >> 2);
  let seen = 0;
  for (let index = 0; index < words.length; index++) seen |= words[index];
  for (let index = words.length * 4; index < kinds.length; index++) seen |= kinds[index];
  return (seen | (seen >> 8) | (seen >> 16) | (seen >> 24)) & 0xff;
}

/** The cells at `indices`. */
export function pickColumn(column: Column, indices: Int32Array): Column {
  const values = pickNumbers(column.values, indices);
  if (!column.kinds) return numberColumn(values);
  const kinds = new Uint8Array(indices.length);
  let seen = 0;
  for (let index = 0; index < indices.length; index++) {
    kinds[index] = column.kinds[indices[index]];
    seen |= kinds[index];
  }
  return {
    seen,
    kinds,
    values,
    text: column.text,
    valueAt: (index) => column.valueAt(indices[index]),
  };
}

export function pickNumbers(numbers: NumberArray, indices: Int32Array): Float64Array {
  const picked = new Float64Array(indices.length);
  for (let index = 0; index < indices.length; index++) picked[index] = numbers[indices[index]];
  return picked;
}

/** A column of what `convert` makes of each value. It is the slow path, for cells of odd kinds. */
export function mapColumn(
  column: Column,
  convert: (value: unknown, index: number) => unknown,
): Column {
  const values = new Array<unknown>(column.values.length);
  for (let index = 0; index < values.length; index++) {
    values[index] = convert(column.valueAt(index), index);
  }
  return columnOf(values);
}
