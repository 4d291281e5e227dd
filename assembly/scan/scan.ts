// What every scanner shares: a stretch of input, and where its rows and columns go.
//
//   rows    ROW_WIDTH i32s for each row
//   kinds   `capacity` bytes for each field, one field after another
//   values  `capacity` 8-byte cells for each field, likewise
//   text    the text of all fields; never longer than the input
//
// A scanner takes whole rows only. It leaves an unfinished one for the caller to offer again with
// more bytes, so a record may be split at any byte.

import {
  BAD_ENCODING, NULL, ROW_DETAIL, ROW_END, ROW_LINE, ROW_PROBLEM, ROW_START, ROW_WIDTH, SOUND, TEXT,
} from '../../src/kernel/abi';
import { CARRIAGE_RETURN, LINE_FEED, byteAt } from './ascii';
import { findMalformed } from './utf8';

export namespace Scan {
  export let input: usize = 0;
  export let end: usize = 0;
  /** Whether `end` is the end of all input. */
  export let isLast: bool = false;
  /** The first byte not yet taken, and how many lines lie before it. */
  export let cursor: usize = 0;
  export let line: i32 = 0;
  export let rowCount: i32 = 0;
  export let problemCount: i32 = 0;
  export let capacity: i32 = 0;
  export let fieldCount: i32 = 0;
  export let text: usize = 0;
  export let textTop: usize = 0;

  let rows: usize = 0;
  let kinds: usize = 0;
  let values: usize = 0;
  let malformed: usize = 0;

  export function setInput(bytes: usize, length: usize, last: bool): void {
    input = cursor = bytes;
    end = bytes + length;
    isLast = last;
    line = 0;
    // Every search stops at a line feed or, failing that, at the zeros.
    v128.store(end, i32x4(LINE_FEED, 0, 0, 0));
    malformed = findMalformed(input, end);
  }

  export function setOutput(
    rowCapacity: i32, fields: i32, rowsOut: usize, kindsOut: usize, valuesOut: usize, textOut: usize,
  ): void {
    capacity = rowCapacity;
    fieldCount = fields;
    rows = rowsOut;
    kinds = kindsOut;
    values = valuesOut;
    text = textTop = textOut;
    rowCount = problemCount = 0;
    memory.fill(kinds, <u8>NULL, capacity * fields);
  }

  @inline
  export function wantsRow(): bool {
    return cursor < end && rowCount < capacity;
  }

  /** The current row's cell for a field. */
  @inline
  export function cellOf(field: i32): i32 {
    return field * capacity + rowCount;
  }

  @inline
  export function valueAddress(cell: i32): usize {
    return values + (<usize>cell << 3);
  }

  @inline
  export function setKind(cell: i32, kind: i32): void {
    store<u8>(kinds + <usize>cell, kind);
  }

  /** Gives a cell the text that has been written from `textTop` up to `top`. */
  @inline
  export function setText(cell: i32, top: usize): void {
    setKind(cell, TEXT);
    store<u32>(valueAddress(cell), textTop - text);
    store<u32>(valueAddress(cell), top - textTop, 4);
    textTop = top;
  }

  /** Records the row that runs from `cursor` to `rowEnd`. */
  @inline
  export function addRow(rowEnd: usize, problem: i32, detail: i32): void {
    if (malformed < rowEnd) {
      problem = BAD_ENCODING;
      detail = <i32>(malformed - input);
      malformed = findMalformed(rowEnd, end);
    }
    const row = rows + <usize>(rowCount++) * ROW_WIDTH * 4;
    store<u32>(row, cursor - input, ROW_START * 4);
    store<u32>(row, rowEnd - input, ROW_END * 4);
    store<i32>(row, line, ROW_LINE * 4);
    store<i32>(row, problem, ROW_PROBLEM * 4);
    store<i32>(row, detail, ROW_DETAIL * 4);
    if (problem != SOUND) problemCount++;
  }

  /** Whether more input could still change the line that ends here. */
  @inline
  export function isOpenEnded(lineEnd: usize): bool {
    return !isLast && lineEnd + <usize>(byteAt(lineEnd) == CARRIAGE_RETURN) >= end;
  }

  /** Moves past a line end: LF, CR or CR LF. */
  @inline
  export function passLineEnd(lineEnd: usize): void {
    const isPair = byteAt(lineEnd) == CARRIAGE_RETURN && byteAt(lineEnd + 1) == LINE_FEED;
    cursor = min(lineEnd + 1 + <usize>isPair, end);
    line++;
  }
}
