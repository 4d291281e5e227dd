// The key table's own hash. It is seeded, because keys come from strangers: NH over each 16 bytes,
// whose collisions cannot be foreseen without the seed, then a multiply to spread the bits.

import { isLong, lengthOf, loadPadded, placeOf } from './key';

@inline
function absorb(state: u64, block: v128, seed: v128): u64 {
  const words = i32x4.add(block, seed);
  const products = i64x2.extmul_low_i32x4_u(words, i32x4.shuffle(words, words, 2, 3, 0, 1));
  const sum = state + <u64>i64x2.extract_lane(products, 0) + <u64>i64x2.extract_lane(products, 1);
  return (sum ^ (sum >> 32)) * 0x9e3779b97f4a7c15;
}

function hashBytes(bytes: usize, length: usize, seed: v128): u64 {
  let state = <u64>length;
  for (; length > 16; length -= 16, bytes += 16) state = absorb(state, v128.load(bytes), seed);
  return absorb(state, loadPadded(bytes, length), seed);
}

@inline
export function hashKey(key: v128, seed: v128): u32 {
  const hash = isLong(key) ? hashBytes(placeOf(key), lengthOf(key), seed) : absorb(0, key, seed);
  return <u32>(hash >> 32);
}
