// Reads one JSON record: wanted members go into columns, and the rest is checked and passed over.
//
// Records nearly always have the same members in the same order. So the bytes between one value and
// the next, such as `,"name":`, are kept as a guess for the next record, where one SIMD comparison
// confirms them.

import { FALSE, NULL, NUMBER, OTHER, TRUE } from '../../src/kernel/abi';
import { textLengthAt, textOffsetAt } from '../column';
import { copyShort } from '../memory';
import {
  CLOSE_BRACE, COMMA, LETTER_F, LETTER_N, LETTER_T, LINE_FEED, MINUS, OPEN_BRACE, QUOTE, byteAt,
  digitAt, lanesEqual,
} from './ascii';
import {
  Json, readJsonNumber, refuse, skipName, skipSpace, skipString, skipValue, unescape,
} from './json-values';
import { Scan } from './scan';

const UNWANTED = -1;

@unmanaged
class Guess {
  bytes: v128;
  /** A bit for each byte that must match; more than can ever match when there is no guess. */
  mask: i32;
  length: usize;
  field: i32;
}

const NO_GUESS = 1 << 16;
const GUESS_BYTES = 32;
const GUESS_COUNT = 64;
const GUESSES = memory.data(GUESS_COUNT * GUESS_BYTES, 16);

/** The wanted names, as a text column. */
let nameSpans: usize = 0;
let nameText: usize = 0;

export function wantFields(spans: usize, text: usize): void {
  nameSpans = spans;
  nameText = text;
  for (let member = 0; member < GUESS_COUNT; member++) guessFor(member).mask = NO_GUESS;
}

@inline
function guessFor(member: i32): Guess {
  // Members past the last guess share it. None may share the first, which starts with the brace.
  return changetype<Guess>(GUESSES + <usize>min(member, GUESS_COUNT - 1) * GUESS_BYTES);
}

export function readRecord(at: usize): usize {
  if (byteAt(at) != OPEN_BRACE) {
    for (let field = 0; field < Scan.fieldCount; field++) Scan.setKind(Scan.cellOf(field), OTHER);
    return skipValue(at, 0);
  }
  for (let member = 0; ; member++) {
    const guess = guessFor(member);
    const matches = i8x16.bitmask(i8x16.eq(v128.load(at), guess.bytes));
    if ((matches & guess.mask) != guess.mask) {
      const next = skipSpace(member ? at : at + 1);
      if (byteAt(next) == CLOSE_BRACE) return next + 1;
      if (member && byteAt(next) != COMMA) return refuse(next);
      if (!learnName(at, member ? skipSpace(next + 1) : next, guess)) return 0;
    }
    at = skipSpace(at + guess.length);
    if (guess.field != UNWANTED) at = readValue(at, Scan.cellOf(guess.field));
    else if (byteAt(at) == QUOTE) at = skipString(at);
    else if (digitAt(at) <= 9) at = readJsonNumber(at, 0);
    else at = skipValue(at, 1);
    if (!at) break;
  }
  return 0;
}

/** Reads the name at `name`, and makes a guess of all from `from` to the colon after it. */
function learnName(from: usize, name: usize, guess: Guess): bool {
  const after = skipName(name);
  if (!after) return false;
  guess.bytes = v128.load(from);
  guess.length = after - from;
  const mask = guess.length <= 16 ? (1 << <i32>guess.length) - 1 : NO_GUESS;
  // A guess that held a line feed would hide it from the line count.
  guess.mask = i8x16.bitmask(lanesEqual(guess.bytes, LINE_FEED)) & mask ? NO_GUESS : mask;
  let closingQuote = after - 1;
  while (byteAt(closingQuote) != QUOTE) closingQuote--;
  const length = unescape(Scan.textTop, name + 1, closingQuote) - Scan.textTop;
  guess.field = fieldNamed(Scan.textTop, length);
  return true;
}

function fieldNamed(name: usize, length: usize): i32 {
  for (let field = 0; field < Scan.fieldCount; field++) {
    if (textLengthAt(nameSpans, field) != length) continue;
    if (!memory.compare(nameText + textOffsetAt(nameSpans, field), name, length)) return field;
  }
  return UNWANTED;
}

@inline
function readValue(at: usize, cell: i32): usize {
  const first = byteAt(at);
  if (first == QUOTE) return readString(at, cell);
  if (first == MINUS || digitAt(at) <= 9) {
    Scan.setKind(cell, NUMBER);
    return readJsonNumber(at, Scan.valueAddress(cell));
  }
  if (first == LETTER_N) Scan.setKind(cell, NULL);
  else Scan.setKind(cell, first == LETTER_T ? TRUE : first == LETTER_F ? FALSE : OTHER);
  return skipValue(at, 1);
}

@inline
function readString(at: usize, cell: i32): usize {
  Json.sawEscape = false;
  const after = skipString(at);
  if (!after) return 0;
  if (Json.sawEscape) {
    Scan.setText(cell, unescape(Scan.textTop, at + 1, after - 1));
  } else {
    const length = after - at - 2;
    copyShort(Scan.textTop, at + 1, length);
    Scan.setText(cell, Scan.textTop + length);
  }
  return after;
}
