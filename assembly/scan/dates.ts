// Year-first dates: ISO 8601 in its extended and basic forms, and the looser kin that databases
// and spreadsheets write, such as `2024/3/1 10:00`.

import { TEXT } from '../../src/kernel/abi';
import { kindAt, textLengthAt, textOffsetAt } from '../column';
import {
  COLON, COMMA, LETTER_T, LETTER_Z, MINUS, PLUS, POINT, SLASH, SPACE, byteAt, digitAt, letterAt,
} from './ascii';

const MINUTE_MS: f64 = 60000;
const DAY_MS: f64 = 86400000;
const HALF_DAY_MS = 43200000;
// Letters, as little-endian words.
const WORD_AM = 0x6d61;
const WORD_PM = 0x6d70;
const WORD_UTC: u32 = 0x435455;
const WORD_GMT: u32 = 0x544d47;

let cursor: usize = 0;
let end: usize = 0;
let isSound: bool = true;

/**
 * Writes each text cell's time to `times`, or NaN if it is not a date, and to `zoned` whether it
 * names its zone. One that does not is read as UTC.
 */
export function parseDates(
  kinds: usize, values: usize, text: usize, length: i32, times: usize, zoned: usize,
): void {
  for (let index = 0; index < length; index++) {
    cursor = text + textOffsetAt(values, index);
    end = cursor + textLengthAt(values, index);
    isSound = kindAt(kinds, index) == TEXT;
    let time: f64 = NaN;
    if (isSound) {
      skipSpaces();
      time = readDate() * DAY_MS;
      if (takeLetter(LETTER_T) || (take(SPACE) && isAtDigit())) time += readTimeOfDay();
      skipSpaces();
      store<bool>(zoned + <usize>index, cursor < end);
      time -= readZoneOffset();
      skipSpaces();
    }
    store<f64>(times + (<usize>index << 3), isSound && cursor == end ? time : NaN);
  }
}

/** Days since 1970. */
function readDate(): f64 {
  const year = readDigits(4, 4, 9999);
  const separator = byteAt(cursor);
  let month: i32;
  let day = 1;
  if (take(MINUS) || take(SLASH) || take(POINT)) {
    month = readDigits(1, 2, 12);
    if (separator != MINUS || cursor < end) day = take(separator) ? readDigits(1, 2, 31) : 0;
  } else {
    month = readDigits(2, 2, 12);
    day = readDigits(2, 2, 31);
    // Without its time of day, a date in the basic form cannot be told from a count since 1970.
    if (cursor == end || letterAt(cursor) != LETTER_T) isSound = false;
  }
  const days = daysBefore(year, month) + day - 1;
  if (!month || !day || days >= daysBefore(year, month + 1)) isSound = false;
  return days;
}

/** Days from 1970 to the first of a month, counting years from March so that leap days come last. */
function daysBefore(year: i32, month: i32): i32 {
  const months = (year + 400) * 12 + month - 3;
  const years = months / 12;
  const dayOfYear = ((months % 12) * 153 + 2) / 5;
  return years * 365 + years / 4 - years / 100 + years / 400 + dayOfYear - 865565;
}

function readTimeOfDay(): f64 {
  let ms = readDigits(1, 2, 24) * 3600000;
  if (take(COLON) || isAtDigit()) {
    ms += readDigits(2, 2, 59) * 60000;
    if (take(COLON) || isAtDigit()) {
      ms += readDigits(2, 2, 60) * 1000;
      if (take(POINT) || take(COMMA)) {
        ms += readDigits(1, 1, 9) * 100;
        for (let scale = 10; isAtDigit(); scale /= 10) ms += <i32>digitAt(cursor++) * scale;
      }
    }
  }
  skipSpaces();
  const half = load<u16>(cursor) | 0x2020;
  if (cursor + 2 <= end && (half == WORD_AM || half == WORD_PM)) {
    cursor += 2;
    if (ms >= HALF_DAY_MS + 3600000) isSound = false;
    ms = (ms % HALF_DAY_MS) + (half == WORD_PM ? HALF_DAY_MS : 0);
  }
  if (<f64>ms > DAY_MS + 999) isSound = false;
  return ms;
}

function readZoneOffset(): f64 {
  if (takeLetter(LETTER_Z)) return 0;
  const word = load<u32>(cursor) & 0xffffff;
  if (cursor + 3 <= end && (word == WORD_UTC || word == WORD_GMT)) cursor += 3;
  const sign = take(PLUS) ? 1 : take(MINUS) ? -1 : 0;
  if (!sign) return 0;
  let minutes = readDigits(1, 2, 23) * 60;
  if (take(COLON) || isAtDigit()) minutes += readDigits(2, 2, 59);
  return <f64>(sign * minutes) * MINUTE_MS;
}

function readDigits(fewest: i32, most: i32, largest: i32): i32 {
  let value = 0;
  let count = 0;
  for (; count < most && isAtDigit(); count++) value = value * 10 + <i32>digitAt(cursor++);
  if (count < fewest || value > largest) isSound = false;
  return value;
}

@inline
function isAtDigit(): bool {
  return cursor < end && digitAt(cursor) <= 9;
}

function take(byte: u32): bool {
  const isThere = cursor < end && byteAt(cursor) == byte;
  cursor += <usize>isThere;
  return isThere;
}

function takeLetter(lowerCase: u32): bool {
  return take(lowerCase) || take(lowerCase - 0x20);
}

function skipSpaces(): void {
  while (take(SPACE));
}
