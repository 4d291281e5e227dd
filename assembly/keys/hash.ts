// The key table's own hash. It is seeded, because keys come from strangers: NH over each 16 bytes,
// whose collisions cannot be foreseen without the seed, then a multiply to spread the bits.

import { highOf, isLong, lengthOf, loadPadded, lowOf, placeOf } from './key';

/** The low bits of a hash are its fingerprint, which is never 0. */
export const FINGERPRINT_BITS = 6;
export const FINGERPRINT_MASK: u32 = (1 << FINGERPRINT_BITS) - 1;

@inline
function productOfHalves(word: u64): u64 {
  return (word >> 32) * <u64>(<u32>word);
}

/** Takes two words to which the seed has been added. */
@inline
function absorb(state: u64, low: u64, high: u64): u64 {
  const sum = state + productOfHalves(low) + productOfHalves(high);
  return (sum ^ (sum >> 32)) * 0x9e3779b97f4a7c15;
}

@inline
function finish(state: u64): u32 {
  const hash = <u32>(state >> 32);
  return hash | <u32>!(hash & FINGERPRINT_MASK);
}

/** The hash of a key that is not long, from its two words with the seed's added. */
@inline
export function hashSeeded(low: u64, high: u64): u32 {
  return finish(absorb(0, low, high));
}

function hashBytes(bytes: usize, length: usize, seed: v128): u32 {
  let state = <u64>length;
  for (let at: usize = 0; at < length; at += 16) {
    const block = i64x2.add(loadPadded(bytes + at, min<usize>(length - at, 16)), seed);
    state = absorb(state, lowOf(block), highOf(block));
  }
  return finish(state);
}

@inline
export function hashKey(key: v128, seed: v128): u32 {
  if (isLong(key)) return hashBytes(placeOf(key), lengthOf(key), seed);
  return hashSeeded(lowOf(key) + lowOf(seed), highOf(key) + highOf(seed));
}
