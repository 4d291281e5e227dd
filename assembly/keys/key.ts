// A key is one 16-byte vector, so most keys are compared in a single instruction. Its last byte is
// a tag:
//
//   0 to 15        text of that many bytes, held inline and padded with zeros
//   NUMBER_KEY     a double in the first 8 bytes
//   FALSE_KEY, TRUE_KEY
//   LONG_TEXT_KEY  lane 0 says where the bytes are, and lane 1 how many
//   ENCODED_KEY    likewise
//
// Where a long key's bytes are is an address while it is being looked up. Once stored, it is an
// offset into the page with the top bit set, so that the two forms never compare equal.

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

@inline
export function lowOf(words: v128): u64 {
  return i64x2.extract_lane(words, 0);
}

@inline
export function highOf(words: v128): u64 {
  return i64x2.extract_lane(words, 1);
}

@inline
export function isSame(a: v128, b: v128): bool {
  return !v128.any_true(v128.xor(a, b));
}

@inline
export function placeOf(key: v128): usize {
  return i32x4.extract_lane(key, 0) & i32.MAX_VALUE;
}

@inline
export function lengthOf(key: v128): usize {
  return i32x4.extract_lane(key, 1);
}

@inline
export function withPlace(key: v128, place: usize): v128 {
  return i32x4.replace_lane(key, 0, <i32>place);
}

@inline
export function storedAt(key: v128, offset: usize): v128 {
  return i32x4.replace_lane(key, 0, <i32>offset | i32.MIN_VALUE);
}

/** Loads up to 16 bytes, with zeros after them. */
@inline
export function loadPadded(bytes: usize, length: usize): v128 {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return v128.and(v128.load(bytes), i8x16.lt_s(lanes, i8x16.splat(<i8>length)));
}

@inline
export function tagWord(tag: u32): u64 {
  return <u64>tag << 56;
}

@inline
function tagged(payload: u64, tag: u32): v128 {
  return i64x2.replace_lane(i64x2.splat(payload), 1, tagWord(tag));
}

/** Keys compare by value: adding zero turns -0 into 0, and every NaN becomes the same one. */
@inline
export function numberBits(value: f64): u64 {
  return value == value ? reinterpret<u64>(value + 0.0) : 0x7ff8000000000000;
}

@inline
export function numberKey(value: f64): v128 {
  return tagged(numberBits(value), NUMBER_KEY);
}

/** NaN if the key is not a number. */
@inline
export function numberIn(key: v128): f64 {
  return tagOf(key) == NUMBER_KEY ? f64x2.extract_lane(key, 0) : NaN;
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
