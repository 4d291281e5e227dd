// A key is one 16-byte vector, so most keys are compared in a single instruction. Its last byte is
// a tag:
//
//   0 to 15        text of that many bytes, held inline and padded with zeros
//   NUMBER_KEY     a double in the first 8 bytes
//   FALSE_KEY, TRUE_KEY
//   LONG_TEXT_KEY  lane 0 says where the bytes are, and lane 1 how many
//   ENCODED_KEY    likewise

import { ENCODED, FALSE, NUMBER, TEXT, TRUE } from '../../src/kernel/abi';
import { kindAt, numberAt, textLengthAt, textOffsetAt } from '../column';

export const MAX_INLINE_BYTES: u32 = 15;
export const NUMBER_KEY: u32 = 16;
export const FALSE_KEY: u32 = 17;
export const TRUE_KEY: u32 = 18;
export const LONG_TEXT_KEY: u32 = 19;
export const ENCODED_KEY: u32 = 20;

@inline
export function tagOf(key: v128): u32 {
  return i8x16.extract_lane_u(key, 15);
}

@inline
export function isLong(key: v128): bool {
  return tagOf(key) >= LONG_TEXT_KEY;
}

/** An address while the key is being looked up; an offset into its page once it is stored. */
@inline
export function placeOf(key: v128): usize {
  return i32x4.extract_lane(key, 0);
}

@inline
export function lengthOf(key: v128): usize {
  return i32x4.extract_lane(key, 1);
}

@inline
export function withPlace(key: v128, place: usize): v128 {
  return i32x4.replace_lane(key, 0, <i32>place);
}

/** Loads up to 16 bytes, with zeros after them. */
@inline
export function loadPadded(bytes: usize, length: usize): v128 {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(bytes), i8x16.lt_s(lanes, i8x16.splat(<i8>length)));
}

@inline
function tagged(payload: u64, tag: u32): v128 {
  return i64x2.replace_lane(i64x2.splat(payload), 1, <u64>tag << 56);
}

@inline
export function numberKey(value: f64): v128 {
  // Keys compare by value: adding zero turns -0 into 0, and every NaN becomes the same one.
  return tagged(value == value ? reinterpret<u64>(value + 0.0) : 0x7ff8000000000000, NUMBER_KEY);
}

@inline
export function keyAt(kinds: usize, values: usize, text: usize, index: i32): v128 {
  const kind = kindAt(kinds, index);
  if (kind == NUMBER) return numberKey(numberAt(values, index));
  if (kind & (FALSE | TRUE)) return tagged(0, kind == TRUE ? TRUE_KEY : FALSE_KEY);
  const bytes = text + textOffsetAt(values, index);
  const length = textLengthAt(values, index);
  if (kind == TEXT && length <= MAX_INLINE_BYTES) {
    return i8x16.replace_lane(loadPadded(bytes, length), 15, <i8>length);
  }
  return tagged((<u64>length << 32) | <u64>bytes, kind == ENCODED ? ENCODED_KEY : LONG_TEXT_KEY);
}

/** The column kind that a key came from. */
export function kindOf(key: v128): i32 {
  const tag = tagOf(key);
  if (tag == NUMBER_KEY) return NUMBER;
  if (tag == FALSE_KEY) return FALSE;
  if (tag == TRUE_KEY) return TRUE;
  return tag == ENCODED_KEY ? ENCODED : TEXT;
}
