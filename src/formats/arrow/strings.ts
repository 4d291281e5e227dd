// Arrow's strings and binaries. Strings reach the kernels as the UTF-8 that they already are.

import { readWtf8 } from '../../base/wtf8.ts';
import { type Column, scannedColumn } from '../../batch/column.ts';
import { NULL, TEXT } from '../../kernel/abi.ts';
import type { FieldData } from './batch-body.ts';
import { viewOf } from './flatbuffer.ts';
import { damaged, MAX_BATCH_BYTES, tooLarge } from './unreadable.ts';
import {
  arrayOf,
  isSet,
  nullable,
  offsetsOf,
  type Spans,
  type Validity,
  type Vector,
  validityOf,
} from './vector.ts';

/** A view is a length, and then either the bytes or a prefix, a buffer's index and an offset. */
const VIEW_BYTES = 16;
const LONGEST_INLINE_BYTES = 12;
const FIRST_DATA_BUFFER = 2;
const CHECKED_AT_ONCE_BYTES = 64 * 1024;

export function offsetSpans(field: FieldData, isWide: boolean): Spans {
  const data = field.buffer(2);
  return { offsets: offsetsOf(field, isWide, data.length), data };
}

/** Views lie in many buffers, and cells in one, so their bytes are copied together. */
export function viewSpans(field: FieldData): Spans {
  const validity = validityOf(field);
  const views = arrayOf(Uint8Array, field.buffer(1), VIEW_BYTES * field.length);
  const words = arrayOf(Int32Array, views, views.length / 4);
  const buffers = Array.from({ length: field.bufferCount - FIRST_DATA_BUFFER }, (_, index) =>
    field.buffer(FIRST_DATA_BUFFER + index),
  );
  const offsets = new Int32Array(field.length + 1);
  for (let index = 0; index < field.length; index++) {
    const length = isSet(validity, index) ? words[4 * index] : 0;
    const start = words[4 * index + 3];
    const isSound =
      length > LONGEST_INLINE_BYTES
        ? start >= 0 && start + length <= buffers[words[4 * index + 2]]?.length
        : length >= 0;
    if (!isSound) throw damaged('a value lies outside its buffer');
    if (offsets[index] + length > MAX_BATCH_BYTES) throw tooLarge("A record batch's text");
    offsets[index + 1] = offsets[index] + length;
  }
  const data = new Uint8Array(offsets[field.length]);
  for (let index = 0; index < field.length; index++) {
    const isInline = offsets[index + 1] - offsets[index] <= LONGEST_INLINE_BYTES;
    const source = isInline ? views : buffers[words[4 * index + 2]];
    let from = isInline ? VIEW_BYTES * index + 4 : words[4 * index + 3];
    for (let to = offsets[index]; to < offsets[index + 1]; to++) data[to] = source[from++];
  }
  return { offsets, data };
}

/** Each value is a copy, so that keeping one does not keep its batch. */
export function binaryVector(field: FieldData, { offsets, data }: Spans): Vector {
  return nullable(field, (index) => data.slice(offsets[index], offsets[index + 1]));
}

export function fixedBinaryVector(field: FieldData, width: number): Vector {
  const data = arrayOf(Uint8Array, field.buffer(1), width * field.length);
  return nullable(field, (index) => data.slice(width * index, width * (index + 1)));
}

export function stringVector(field: FieldData, spans: Spans): Vector {
  const { offsets, data } = spans;
  const validity = validityOf(field);
  checkUtf8(spans, validity);
  const cells = (start: number, end: number): Column => {
    const places = new Uint32Array(2 * (end - start));
    for (let index = start; index < end; index++) {
      places[2 * (index - start)] = offsets[index] - offsets[start];
      places[2 * (index - start) + 1] = offsets[index + 1] - offsets[index];
    }
    return textCells(places, data.subarray(offsets[start], offsets[end]), validity, start);
  };
  return {
    ...nullable(field, (index) => readWtf8(data, offsets[index], offsets[index + 1]), validity),
    cells,
    strings: validity ? undefined : spans,
  };
}

/** `places` has each cell's offset in `text`, and its length. */
export function textCells(
  places: Uint32Array,
  text: Uint8Array,
  validity: Validity,
  start: number,
): Column {
  const kinds = new Uint8Array(places.length / 2).fill(TEXT);
  for (let index = 0; validity && index < kinds.length; index++)
    if (!isSet(validity, start + index)) kinds[index] = NULL;
  return scannedColumn({ kinds, values: new Float64Array(places.buffer), text }, () => null);
}

function checkUtf8({ offsets, data }: Spans, validity: Validity): void {
  const end = offsets[offsets.length - 1];
  const all = data.subarray(offsets[0], end);
  if (isAscii(all)) return;
  const isWithinCharacter = (at: number): boolean => at < end && (data[at] & 0xc0) === 0x80;
  if (isUtf8(all) && !offsets.some(isWithinCharacter)) return;
  // What lies under a null may be anything.
  for (let index = 0; index < offsets.length - 1; index++) {
    if (isSet(validity, index) && !isUtf8(data.subarray(offsets[index], offsets[index + 1])))
      throw damaged('a string is not valid UTF-8');
  }
}

function isAscii(bytes: Uint8Array): boolean {
  const view = viewOf(bytes);
  let [at, seen] = [0, 0];
  for (; at + 4 <= bytes.length; at += 4) seen |= view.getInt32(at, true);
  for (; at < bytes.length; at++) seen |= bytes[at];
  return (seen & 0x80808080) === 0;
}

function isUtf8(bytes: Uint8Array): boolean {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  try {
    for (let at = 0; at < bytes.length; at += CHECKED_AT_ONCE_BYTES)
      decoder.decode(bytes.subarray(at, at + CHECKED_AT_ONCE_BYTES), { stream: true });
    decoder.decode();
    return true;
  } catch {
    return false;
  }
}
