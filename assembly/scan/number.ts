// Numbers in JSON's grammar, correctly rounded.
//
// When the digits and the power of ten are both exact in a double, one multiplication or division
// rounds correctly (Clinger, 1990). That covers nearly all real data; the host converts the rest.

import { LETTER_E, MINUS, PLUS, ZERO, byteAt, digitAt, letterAt } from './ascii';

@external('host', 'parseNumber')
declare function parseOnHost(start: usize, end: usize): f64;

const MAX_EXACT_POWER = 22;
const MAX_DIGITS_IN_U64: usize = 19;
const POWERS_OF_TEN = memory.data<f64>([
  1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
  1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
]);

@inline
function areEightDigits(word: u64): bool {
  return !(((word + 0x4646464646464646) | (word - 0x3030303030303030)) & 0x8080808080808080);
}

/** Joins neighbouring digits into pairs, then fours, then all eight. */
@inline
function valueOfEightDigits(word: u64): u64 {
  word &= 0x0f0f0f0f0f0f0f0f;
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  return (word * 10000 + (word >> 32)) & 0xffffffff;
}

/**
 * Reads the number at `start`, with `point` as its decimal mark, and stores it at `out` unless that
 * is 0. Gives the address after it, or 0 if no number starts there.
 */
@inline
export function readNumber(start: usize, point: u32, out: usize): usize {
  const isNegative = byteAt(start) == MINUS;
  const first = start + <usize>isNegative;
  let at = first;
  let digits: u64 = 0;
  if (areEightDigits(load<u64>(at))) {
    digits = valueOfEightDigits(load<u64>(at));
    at += 8;
  }
  for (; digitAt(at) <= 9; at++) digits = digits * 10 + digitAt(at);
  let digitCount = at - first;
  if (!digitCount || (digitCount > 1 && byteAt(first) == ZERO)) return 0;

  let power = 0;
  if (byteAt(at) == point) {
    const fraction = ++at;
    for (; digitAt(at) <= 9; at++) digits = digits * 10 + digitAt(at);
    if (at == fraction) return 0;
    digitCount += at - fraction;
    power = <i32>(fraction - at);
  }
  if (letterAt(at) == LETTER_E) {
    const sign = byteAt(++at);
    if (sign == MINUS || sign == PLUS) at++;
    if (digitAt(at) > 9) return 0;
    let exponent = 0;
    for (; digitAt(at) <= 9; at++) exponent = min(exponent * 10 + <i32>digitAt(at), 100000);
    power += sign == MINUS ? -exponent : exponent;
  }
  if (!out) return at;

  if (digitCount <= MAX_DIGITS_IN_U64 && digits <= <u64>1 << 53 && abs(power) <= MAX_EXACT_POWER) {
    let value = <f64>(<i64>digits);
    if (power < 0) value /= load<f64>(POWERS_OF_TEN + (<usize>-power << 3));
    else value *= load<f64>(POWERS_OF_TEN + (<usize>power << 3));
    store<f64>(out, isNegative ? -value : value);
  } else {
    store<f64>(out, parseOnHost(start, at));
  }
  return at;
}
