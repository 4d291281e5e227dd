// Arithmetic, comparison and logic on whole columns, laid out as in column.ts, with SQL's rules for null.
//
// Each function takes two columns with their kinds spelt out, and writes its result over the first.
// Blocks have slack at their end, so loops go a whole vector at a time. A truth value is only a kind.
// They keep nothing between calls, so they are a module of their own, which only table jobs have.

import {
  ABSOLUTE, CEILING, DIVIDE, EXPONENTIAL, FALSE, FLOOR, IF_EQUAL, IF_GREATER, IF_LESS, IF_UNORDERED,
  LOGARITHM, MINUS, NULL, PLUS, POWER, REMAINDER, ROOT, ROUND, SIGN, TIMES, TRUE,
} from '../src/kernel/abi';
import { numberAt, textLengthAt, textOffsetAt } from './column';

export { allocate, release } from './memory';

// The host's own, so that a batch which goes row by row gets the very same digits.
@external('host', 'pow') declare function pow(base: f64, exponent: f64): f64;
@external('host', 'exp') declare function exp(value: f64): f64;
@external('host', 'log') declare function log(value: f64): f64;
@external('host', 'log10') declare function log10(value: f64): f64;
@external('host', 'round') declare function roundDigits(value: f64, places: f64): f64;

export function calculate(
  operation: i32, kinds: usize, values: usize, otherKinds: usize, others: usize, length: usize,
): void {
  // NULL is above NUMBER.
  for (let at: usize = 0; at < length; at += 16) {
    v128.store(kinds + at, i8x16.max_u(v128.load(kinds + at), v128.load(otherKinds + at)));
  }
  for (let at: usize = 0; at < length << 3; at += 16) {
    v128.store(values + at, resultOf(operation, v128.load(values + at), v128.load(others + at)));
  }
}

@inline
function resultOf(operation: i32, a: v128, b: v128): v128 {
  switch (operation) {
    case PLUS: return f64x2.add(a, b);
    case MINUS: return f64x2.sub(a, b);
    case TIMES: return f64x2.mul(a, b);
    case DIVIDE: return f64x2.div(a, b);
    case ABSOLUTE: return f64x2.abs(a);
    case FLOOR: return f64x2.floor(a);
    case CEILING: return f64x2.ceil(a);
    case ROOT: return f64x2.sqrt(a);
    default: return f64x2(
      laneResultOf(operation, f64x2.extract_lane(a, 0), f64x2.extract_lane(b, 0)),
      laneResultOf(operation, f64x2.extract_lane(a, 1), f64x2.extract_lane(b, 1)),
    );
  }
}

function laneResultOf(operation: i32, a: f64, b: f64): f64 {
  switch (operation) {
    case REMAINDER: return a % b;
    case SIGN: return a > 0 ? 1 : a < 0 ? -1 : a;
    case ROUND: return round(a, b);
    case POWER: return pow(a, b);
    case EXPONENTIAL: return exp(a);
    case LOGARITHM: return log(a);
    default: return log10(a);
  }
}

/** Below this, scaling a number errs by far less than NEAR_HALF. */
const MOST_SCALED: f64 = 1e12;
const NEAR_HALF: f64 = 1e-3;
const MOST_PLACES = 15;

/** What is near a half depends on the number's decimal digits, which the host works out. */
function round(value: f64, places: f64): f64 {
  if (!(places >= 0 && places <= MOST_PLACES)) return roundDigits(value, places);
  let scale: f64 = 1;
  for (let left = <i32>places; left > 0; left--) scale *= 10;
  const scaled = abs(value) * scale;
  const whole = nearest(scaled);
  if (!(scaled < MOST_SCALED && abs(scaled - whole) < 0.5 - NEAR_HALF)) return roundDigits(value, places);
  return whole == 0 ? 0 : copysign(whole / scale, value);
}

/** Takes the second column's cell wherever the kind in `truths` is not TRUE. */
export function choose(
  truths: usize, kinds: usize, values: usize, otherKinds: usize, others: usize, length: usize,
): void {
  for (let index: usize = 0; index < length; index++) {
    const isFirst = load<u8>(truths + index) == TRUE;
    const at = index << 3;
    store<u8>(kinds + index, load<u8>(select(kinds, otherKinds, isFirst) + index));
    store<u64>(values + at, load<u64>(select(values, others, isFirst) + at));
  }
}

export function compareNumbers(
  outcomes: i32, kinds: usize, values: usize, otherKinds: usize, others: usize, length: i32,
): void {
  for (let index = 0; index < length; index++) {
    const a = numberAt(values, index);
    const b = numberAt(others, index);
    const outcome = <i32>(a < b) * IF_LESS | <i32>(a == b) * IF_EQUAL | <i32>(a > b) * IF_GREATER;
    decide(kinds, otherKinds, index, (select(outcome, IF_UNORDERED, outcome) & outcomes) != 0);
  }
}

/** The order of bytes is that of code points. */
export function compareTexts(
  outcomes: i32, kinds: usize, spans: usize, otherKinds: usize, otherSpans: usize, length: i32,
  text: usize, otherText: usize,
): void {
  for (let index = 0; index < length; index++) {
    let order = 0;
    if (!isEitherNull(kinds, otherKinds, index)) {
      const size = textLengthAt(spans, index);
      const otherSize = textLengthAt(otherSpans, index);
      const start = text + textOffsetAt(spans, index);
      order = memory.compare(start, otherText + textOffsetAt(otherSpans, index), min(size, otherSize));
      if (order == 0) order = <i32>size - <i32>otherSize;
    }
    const outcome = order < 0 ? IF_LESS : order > 0 ? IF_GREATER : IF_EQUAL;
    decide(kinds, otherKinds, index, (outcome & outcomes) != 0);
  }
}

/** `decisive` is the kind that settles the result alone: FALSE for "and", and TRUE for "or". */
export function connect(decisive: i32, kinds: usize, otherKinds: usize, length: usize): void {
  const settling = i8x16.splat(<i8>decisive);
  for (let at: usize = 0; at < length; at += 16) {
    const a = v128.load(kinds + at);
    const b = v128.load(otherKinds + at);
    const isSettled = v128.or(i8x16.eq(a, settling), i8x16.eq(b, settling));
    // NULL is below both FALSE and TRUE.
    v128.store(kinds + at, v128.bitselect(settling, i8x16.min_u(a, b), isSettled));
  }
}

@inline
function isEitherNull(kinds: usize, otherKinds: usize, index: i32): bool {
  return ((load<u8>(kinds + <usize>index) | load<u8>(otherKinds + <usize>index)) & NULL) != 0;
}

@inline
function decide(kinds: usize, otherKinds: usize, index: i32, holds: bool): void {
  const kind = select(NULL, select(TRUE, FALSE, holds), isEitherNull(kinds, otherKinds, index));
  store<u8>(kinds + <usize>index, kind);
}
