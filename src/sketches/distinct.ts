// Counts distinct values by their 53-bit hashes.
//
// Up to 1,024 hashes are kept in a set. That count is exact unless two collide, which they do in one
// full set out of 17 billion. Beyond that the state is a HyperLogLog of 16,384 one-byte registers: a
// hash picks a register, which remembers the longest run of leading zeros that it has seen. Ertl's
// estimator ("New cardinality estimation algorithms for HyperLogLog sketches", 2017) reads them with
// one formula for small counts and large, and a standard error of 1.04 / √16,384 = 0.81%.
//
// Either state depends only on which hashes were seen, so the order of adds and merges never shows.

import { EncodedKey } from '../batch/encoded-key.ts';
import type { Summary } from './summary.ts';

/** The hashes themselves while they are few, and then the registers. */
export type DistinctState = Set<number> | Uint8Array;

const MOST_EXACT = 1024;
const REGISTERS = 16_384;
/** Zeros are counted in a hash's low word, and its high word picks the register. */
const LONGEST_RUN = 32;

// Each kind of value starts its hash differently, which tells 42 from "42", and [] from "[]".
const STRING_SEED = 0x243f6a88;
const NUMBER_SEED = 0x13198a2e;
const JSON_SEED = 0x299f31d0;

/** `add` takes whatever can be a key, and otherwise throws the words for what is in the way. */
export function distinctSummary(): Summary<DistinctState, unknown> {
  const bits = new DataView(new ArrayBuffer(8));

  const hashOf = (value: unknown): number => {
    if (typeof value === 'string') return hashOfText(value, STRING_SEED);
    // NaN has many bit patterns, but only one JSON.
    if (typeof value !== 'number' || Number.isNaN(value)) {
      return hashOfText(new EncodedKey(value).json, JSON_SEED);
    }
    bits.setFloat64(0, value || 0);
    return joined(mix(bits.getInt32(0) ^ NUMBER_SEED), bits.getInt32(4));
  };

  return {
    create: () => new Set(),
    add: (state, value) => withHash(state, hashOf(value)),
    merge(a, b) {
      if (b instanceof Set) return [...b].reduce(withHash, a);
      if (a instanceof Set) return [...a].reduce(withHash, b.slice());
      for (let index = 0; index < REGISTERS; index++) a[index] = Math.max(a[index], b[index]);
      return a;
    },
    result: (state) => (state instanceof Set ? state.size : estimate(state)),
  };
}

function withHash(state: DistinctState, hash: number): DistinctState {
  if (state instanceof Set) {
    if (state.add(hash).size <= MOST_EXACT) return state;
    return [...state].reduce(withHash, new Uint8Array(REGISTERS));
  }
  const index = (hash / 2 ** 32) & (REGISTERS - 1);
  state[index] = Math.max(state[index], Math.clz32(hash) + 1);
  return state;
}

/** Ertl's term for full registers is left out, as it matters only past a trillion values. */
function estimate(registers: Uint8Array): number {
  const tally = new Uint16Array(LONGEST_RUN + 2);
  for (let index = 0; index < REGISTERS; index++) tally[registers[index]]++;
  // A register that holds r counts for 2⁻ʳ, and the empty ones for a little more: their share x
  // becomes x + x² + 2x⁴ + 4x⁸ + ...
  let sum = tally.reduceRight((higher, count) => higher / 2 + count, 0);
  for (let power = tally[0] / REGISTERS, weight = REGISTERS; power > 0; weight *= 2) {
    power *= power;
    sum += power * weight;
  }
  return Math.round((REGISTERS * REGISTERS) / (2 * Math.LN2 * sum));
}

// Stored states hold these hashes, so nothing below may ever change.

function hashOfText(text: string, seed: number): number {
  let high = seed;
  let low = text.length;
  for (let index = 0; index < text.length; index++) {
    high = mix(high ^ text.charCodeAt(index));
    low = mix(low ^ high);
  }
  return joined(high, low);
}

/** 53 bits, each of which depends on all of both words. */
function joined(high: number, low: number): number {
  const first = mix(low ^ mix(high));
  const second = mix(high ^ first);
  return (second >>> 11) * 2 ** 32 + (mix(first ^ second) >>> 0);
}

/** MurmurHash3's finalizer: no two words give the same result. */
function mix(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
