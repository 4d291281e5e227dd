// JSON's grammar, exactly as `JSON.parse` has it. Each `skip` function takes the address of a
// value and gives the address after it, or 0 with the reason in `Json.problem`.

import { BAD_SYNTAX, MAX_NESTING, TOO_DEEP } from '../../src/kernel/abi';
import {
  BACKSLASH, CARRIAGE_RETURN, CLOSE_BRACE, CLOSE_BRACKET, COLON, COMMA, LETTER_A, LETTER_B,
  LETTER_F, LETTER_N, LETTER_R, LETTER_T, LETTER_U, LINE_FEED, MINUS, OPEN_BRACE, OPEN_BRACKET,
  POINT, QUOTE, SLASH, SPACE, TAB, byteAt, digitAt, lanesEqual, letterAt,
} from './ascii';
import { readNumber } from './number';
import { Scan } from './scan';
import { writeCodePoint } from './utf8';

// Four letters, as a little-endian word.
const WORD_TRUE: u32 = 0x65757274;
const WORD_ALSE: u32 = 0x65736c61;
const WORD_NULL: u32 = 0x6c6c756e;

export namespace Json {
  /** Whether a value may span lines, and how many line feeds have been passed since last asked. */
  export let isMultiline: bool = false;
  export let lineFeeds: i32 = 0;
  export let problem: i32 = 0;
  export let problemAt: usize = 0;
  /** Set by `skipString` when it meets a backslash. */
  export let sawEscape: bool = false;
}

export function refuse(at: usize, problem: i32 = BAD_SYNTAX): usize {
  Json.problem = problem;
  Json.problemAt = at;
  return 0;
}

@inline
export function skipSpace(at: usize): usize {
  return byteAt(at) > SPACE ? at : skipSomeSpace(at);
}

function skipSomeSpace(at: usize): usize {
  for (; ; at++) {
    const byte = byteAt(at);
    if (byte == LINE_FEED && Json.isMultiline && at < Scan.end) Json.lineFeeds++;
    else if (byte != SPACE && byte != TAB && byte != CARRIAGE_RETURN) break;
  }
  return at;
}

@inline
export function skipString(at: usize): usize {
  at++;
  do {
    const block = v128.load(at);
    const controls = i8x16.lt_u(block, i8x16.splat(<i8>SPACE));
    const stops = i8x16.bitmask(
      v128.or(controls, v128.or(lanesEqual(block, QUOTE), lanesEqual(block, BACKSLASH))),
    );
    if (stops) {
      at += <usize>ctz(stops);
      if (byteAt(at) == QUOTE) return at + 1;
      at = skipEscape(at);
    } else {
      at += 16;
    }
  } while (at);
  return 0;
}

function skipEscape(at: usize): usize {
  if (byteAt(at) != BACKSLASH) return refuse(at);
  Json.sawEscape = true;
  if (byteAt(at + 1) == LETTER_U) return hexUnitAt(at + 2) < 0 ? refuse(at) : at + 6;
  return escapedByte(byteAt(at + 1)) ? at + 2 : refuse(at);
}

/** What a one-letter escape stands for, or 0. */
function escapedByte(letter: u32): u32 {
  if (letter == QUOTE || letter == BACKSLASH || letter == SLASH) return letter;
  if (letter == LETTER_N) return LINE_FEED;
  if (letter == LETTER_R) return CARRIAGE_RETURN;
  if (letter == LETTER_T) return TAB;
  if (letter == LETTER_B) return 0x08;
  return letter == LETTER_F ? 0x0c : 0;
}

/** The value of four hexadecimal digits, or -1. */
function hexUnitAt(at: usize): i32 {
  let unit: u32 = 0;
  for (const end = at + 4; at < end; at++) {
    if (digitAt(at) <= 9) unit = (unit << 4) | digitAt(at);
    else if (letterAt(at) - LETTER_A < 6) unit = (unit << 4) | (letterAt(at) - LETTER_A + 10);
    else return -1;
  }
  return unit;
}

/** Writes the text between a checked string's quotes as WTF-8, and gives the address after it. */
export function unescape(to: usize, from: usize, end: usize): usize {
  while (from < end) {
    if (byteAt(from) != BACKSLASH) {
      store<u8>(to++, byteAt(from++));
    } else if (byteAt(from + 1) != LETTER_U) {
      store<u8>(to++, escapedByte(byteAt(from + 1)));
      from += 2;
    } else {
      let point = hexUnitAt(from + 2);
      from += 6;
      const isPaired =
        point >> 10 == 0x36 &&
        byteAt(from) == BACKSLASH &&
        byteAt(from + 1) == LETTER_U &&
        hexUnitAt(from + 2) >> 10 == 0x37;
      if (isPaired) {
        point = 0x10000 + ((point & 0x3ff) << 10) + (hexUnitAt(from + 2) & 0x3ff);
        from += 6;
      }
      to = writeCodePoint(to, point);
    }
  }
  return to;
}

/** Skips a member's name and the colon after it. */
export function skipName(at: usize): usize {
  if (byteAt(at) != QUOTE) return refuse(at);
  at = skipString(at);
  if (!at) return 0;
  at = skipSpace(at);
  return byteAt(at) == COLON ? at + 1 : refuse(at);
}

/** `depth` counts the arrays and objects around the value. */
export function skipValue(at: usize, depth: i32): usize {
  const first = byteAt(at);
  if (first == QUOTE) return skipString(at);
  if (first == OPEN_BRACE) return skipContainer(at, CLOSE_BRACE, depth + 1);
  if (first == OPEN_BRACKET) return skipContainer(at, CLOSE_BRACKET, depth + 1);
  if (first == LETTER_F) return load<u32>(at, 1) == WORD_ALSE ? at + 5 : refuse(at);
  if (load<u32>(at) == WORD_TRUE || load<u32>(at) == WORD_NULL) return at + 4;
  return readJsonNumber(at, 0);
}

/** Skips a number, and stores it at `out` unless that is 0. */
@inline
export function readJsonNumber(at: usize, out: usize): usize {
  const after = readNumber(at, POINT, out);
  return after ? after : refuseNumber(at);
}

/** Blames the byte after the number's last plausible one, which may be the end of the input. */
function refuseNumber(at: usize): usize {
  while (digitAt(at) <= 9 || byteAt(at) == MINUS || byteAt(at) == POINT) at++;
  return refuse(at);
}

function skipContainer(at: usize, closer: u32, depth: i32): usize {
  if (depth > MAX_NESTING) return refuse(at, TOO_DEEP);
  at = skipSpace(at + 1);
  if (byteAt(at) == closer) return at + 1;
  while (true) {
    if (closer == CLOSE_BRACE) {
      at = skipName(at);
      if (!at) return 0;
      at = skipSpace(at);
    }
    at = skipValue(at, depth);
    if (!at) return 0;
    at = skipSpace(at);
    if (byteAt(at) != COMMA) return byteAt(at) == closer ? at + 1 : refuse(at);
    at = skipSpace(at + 1);
  }
}
