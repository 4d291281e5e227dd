// Flink's key groups: the key's Java hash code, through MurmurHash3, modulo the number of groups.

import {
  ENCODED_KEY, FALSE_KEY, LONG_TEXT_KEY, NUMBER_KEY, TRUE_KEY, lengthOf, placeOf, tagOf,
} from './key';

const INLINE_TEXT = memory.data(16, 16);

export function keyGroupOf(key: v128, groupCount: i32): i32 {
  const hash = <i32>murmur(javaHashCode(key));
  const magnitude = abs(hash) & i32.MAX_VALUE;
  // A division is slow, and the number of groups is nearly always a power of two.
  return groupCount & (groupCount - 1) ? magnitude % groupCount : magnitude & (groupCount - 1);
}

function javaHashCode(key: v128): u32 {
  const tag = tagOf(key);
  if (tag == NUMBER_KEY) return numberHashCode(f64x2.extract_lane(key, 0));
  if (tag == TRUE_KEY) return 1231;
  if (tag == FALSE_KEY) return 1237;
  if (tag == ENCODED_KEY) return load<u32>(placeOf(key));
  if (tag == LONG_TEXT_KEY) return stringHashCode(placeOf(key), lengthOf(key));
  v128.store(INLINE_TEXT, key);
  return stringHashCode(INLINE_TEXT, tag);
}

/** Hashes a number as the narrowest of Java's Integer, Long and Double that holds it. */
function numberHashCode(value: f64): u32 {
  if (<f64>(<i32>value) == value) return <i32>value;
  const bits = Number.isSafeInteger(value) ? <u64>(<i64>value) : reinterpret<u64>(value);
  return <u32>(bits ^ (bits >> 32));
}

/** Java hashes UTF-16 units, so the bytes are decoded on the way. */
function stringHashCode(bytes: usize, length: usize): u32 {
  const end = bytes + length;
  let hash: u32 = 0;
  while (bytes < end) {
    let point = <u32>load<u8>(bytes++);
    if (point >= 0x80) {
      let following = clz(~(point << 24)) - 1;
      point &= 0x3f >> following;
      while (following--) point = (point << 6) | (<u32>load<u8>(bytes++) & 0x3f);
    }
    if (point > 0xffff) {
      hash = hash * 31 + 0xd7c0 + (point >> 10);
      point = 0xdc00 | (point & 0x3ff);
    }
    hash = hash * 31 + point;
  }
  return hash;
}

/** MurmurHash3, x86 32-bit variant, of four bytes with seed 0. */
function murmur(word: u32): u32 {
  let hash = rotl<u32>(rotl<u32>(word * 0xcc9e2d51, 15) * 0x1b873593, 13) * 5 + 0xe6546b64;
  hash ^= 4;
  hash = (hash ^ (hash >> 16)) * 0x85ebca6b;
  hash = (hash ^ (hash >> 13)) * 0xc2b2ae35;
  return hash ^ (hash >> 16);
}
