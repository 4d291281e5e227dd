// CSV. A cell in quotes may hold delimiters, line breaks and doubled quotes; spaces around a cell
// are not part of it. A number column takes plain numbers here, and leaves any other cell as text
// for JavaScript to convert or refuse.

import { BAD_QUOTE, NUMBER, RAGGED, SKIP_COLUMN, SOUND, TEXT_COLUMN } from '../../src/kernel/abi';
import { copyShort } from '../memory';
import { CARRIAGE_RETURN, LINE_FEED, QUOTE, SPACE, byteAt, findAny } from './ascii';
import { findLineEnd } from './lines';
import { readNumber } from './number';
import { Scan } from './scan';

/** From here up, a whole number may be an id that a double would spoil. */
const LARGEST_PLAIN_NUMBER: f64 = 1e15;

// The cell just read, without its quotes.
let cellStart: usize = 0;
let cellEnd: usize = 0;
let hasDoubledQuotes: bool = false;
// The row being read.
let quotedLineBreaks: i32 = 0;
let isQuoteOpen: bool = false;

/** `modes` holds a byte for each column; those not skipped become fields, in order. */
export function scanCsv(delimiter: u32, modes: usize, columnCount: i32): void {
  while (Scan.wantsRow()) {
    const textTop = Scan.textTop;
    let at = Scan.cursor;
    let cellCount = 0;
    let filledCount = 0;
    quotedLineBreaks = 0;
    for (let field = 0; ; at++) {
      at = readCell(at, delimiter);
      if (!at) break;
      const mode = cellCount < columnCount ? <i32>byteAt(modes + <usize>cellCount) : SKIP_COLUMN;
      cellCount++;
      if (cellEnd > cellStart) {
        filledCount = cellCount;
        if (mode != SKIP_COLUMN) storeCell(Scan.cellOf(field), mode);
      }
      if (mode != SKIP_COLUMN) field++;
      if (byteAt(at) != delimiter) break;
    }
    if (!at) Scan.textTop = textTop;
    const isRagged = cellCount < columnCount || filledCount > columnCount;
    if (!endRow(at, filledCount == 0, isRagged ? RAGGED : SOUND, cellCount)) return;
  }
}

/** Reads the next row that is not blank, with its cells as text down the one field's column. */
export function splitCsvRow(delimiter: u32): void {
  while (Scan.cursor < Scan.end && !Scan.rowCount) {
    let at = Scan.cursor;
    let cellCount = 0;
    let isBlank = true;
    quotedLineBreaks = 0;
    for (; ; at++) {
      at = readCell(at, delimiter);
      if (!at) break;
      if (cellEnd > cellStart) {
        isBlank = false;
        if (cellCount < Scan.capacity) storeCell(cellCount, TEXT_COLUMN);
      }
      cellCount++;
      if (byteAt(at) != delimiter) break;
    }
    if (!endRow(at, isBlank, SOUND, cellCount)) return;
  }
}

/** Takes the row that ends at `rowEnd`, which is 0 after a bad quote, unless it is unfinished. */
@inline
function endRow(rowEnd: usize, isBlank: bool, problem: i32, cellCount: i32): bool {
  if (!rowEnd) {
    if (isQuoteOpen && !Scan.isLast) return false;
    // A stray quote spoils its own line only, not all that it would have swallowed.
    rowEnd = findLineEnd(Scan.cursor);
    quotedLineBreaks = 0;
    problem = BAD_QUOTE;
    isBlank = false;
  }
  if (Scan.isOpenEnded(rowEnd)) return false;
  if (!isBlank) Scan.addRow(rowEnd, problem, cellCount);
  Scan.passLineEnd(rowEnd);
  Scan.line += quotedLineBreaks;
  return true;
}

/** Gives the address of the delimiter or line end after the cell, or 0 after a bad quote. */
@inline
function readCell(at: usize, delimiter: u32): usize {
  at = skipPadding(at, delimiter);
  hasDoubledQuotes = false;
  if (byteAt(at) == QUOTE) return readQuotedCell(at + 1, delimiter);
  const after = findAny(at, delimiter, LINE_FEED, CARRIAGE_RETURN);
  let end = after;
  while (end > at && byteAt(end - 1) == SPACE) end--;
  cellStart = at;
  cellEnd = end;
  return after;
}

@inline
function skipPadding(at: usize, delimiter: u32): usize {
  while (byteAt(at) == SPACE && delimiter != SPACE) at++;
  return at;
}

function readQuotedCell(at: usize, delimiter: u32): usize {
  cellStart = at;
  for (; ; at++) {
    at = findAny(at, QUOTE, LINE_FEED, CARRIAGE_RETURN);
    isQuoteOpen = at >= Scan.end;
    if (isQuoteOpen) return 0;
    if (byteAt(at) != QUOTE) {
      if (byteAt(at) == CARRIAGE_RETURN || byteAt(at - 1) != CARRIAGE_RETURN) quotedLineBreaks++;
    } else if (byteAt(at + 1) == QUOTE) {
      hasDoubledQuotes = true;
      at++;
    } else {
      break;
    }
  }
  cellEnd = at;
  at = skipPadding(at + 1, delimiter);
  const next = byteAt(at);
  return next == delimiter || next == LINE_FEED || next == CARRIAGE_RETURN ? at : 0;
}

@inline
function storeCell(cell: i32, mode: i32): void {
  const value = Scan.valueAddress(cell);
  if (
    mode != TEXT_COLUMN &&
    readNumber(cellStart, mode, value) == cellEnd &&
    abs(load<f64>(value)) < LARGEST_PLAIN_NUMBER
  ) {
    Scan.setKind(cell, NUMBER);
  } else if (hasDoubledQuotes) {
    let to = Scan.textTop;
    for (let from = cellStart; from < cellEnd; from += byteAt(from) == QUOTE ? 2 : 1) {
      store<u8>(to++, byteAt(from));
    }
    Scan.setText(cell, to);
  } else {
    copyShort(Scan.textTop, cellStart, cellEnd - cellStart);
    Scan.setText(cell, Scan.textTop + cellEnd - cellStart);
  }
}
