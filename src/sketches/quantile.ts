// Finds a quantile from a count of each value.
//
// The q-quantile of n values is the one at rank ⌈qn⌉, counting from 1, and the least for q = 0. That
// is SQL's PERCENTILE_DISC: nothing is interpolated. As in Java, NaN sorts above all else.
//
// The answer is exact while there are at most 256 different values, however often each comes. Beyond
// that, as in DDSketch, values share buckets whose width grows with their size: each is rounded to 7
// significant bits, which moves it by at most 1/128 = 0.79% of itself. Rounding keeps their order, so
// the answer is that close to the true one. The least and the greatest value stay exact.
//
// Size follows the spread of the values, not their number: at most 64 buckets for each doubling, or
// 213 for each power of ten, and 270,000 for every double there is. Buckets are never joined to save
// room, since that would break the bound on the error.

import { describe, MillraceError } from '../base/errors.ts';
import type { Summary } from './summary.ts';

export interface QuantileState {
  /** How often each value came. */
  counts: Map<number, number>;
  isRounded: boolean;
  /** The extremes, before rounding and leaving out NaN. */
  min: number;
  max: number;
}

const MOST_EXACT = 256;

/** `add` takes numbers, and otherwise throws the words for what it was given. */
export function quantileSummary(q: number): Summary<QuantileState, number> {
  if (typeof q !== 'number' || !(q >= 0 && q <= 1)) {
    throw new MillraceError(
      `A quantile cannot be ${describe(q)}. Give a number from 0 to 1, such as 0.5 for the median.`,
    );
  }
  return {
    create: () => ({ counts: new Map(), isRounded: false, min: Infinity, max: -Infinity }),
    add(state, value) {
      if (typeof value !== 'number') throw new TypeError(describe(value));
      // Adding 0 turns -0 into 0, or the result would show which of the two came first.
      if (value < state.min) state.min = value + 0;
      if (value > state.max) state.max = value + 0;
      tally(state, value, 1);
      return state;
    },
    merge(a, b) {
      a.min = Math.min(a.min, b.min);
      a.max = Math.max(a.max, b.max);
      if (b.isRounded && !a.isRounded) startRounding(a);
      for (const [value, count] of b.counts) tally(a, value, count);
      return a;
    },
    result({ counts, min, max }) {
      let total = 0;
      for (const count of counts.values()) total += count;
      let rank = 0;
      for (const value of Float64Array.from(counts.keys()).sort()) {
        rank += counts.get(value) as number;
        // Dividing keeps ranks true where multiplying would not: 0.07 * 100 is more than 7.
        if (rank / total < q) continue;
        if (Number.isNaN(value)) return value;
        if (q === 0) return min;
        return q === 1 ? max : Math.max(min, Math.min(value, max));
      }
      return null;
    },
  };
}

function tally(state: QuantileState, value: number, count: number): void {
  const { counts, isRounded } = state;
  const bucket = isRounded ? rounded(value) : value;
  counts.set(bucket, (counts.get(bucket) ?? 0) + count);
  if (!isRounded && counts.size > MOST_EXACT) startRounding(state);
}

function startRounding(state: QuantileState): void {
  const exact = state.counts;
  state.counts = new Map();
  state.isRounded = true;
  for (const [value, count] of exact) tally(state, value, count);
}

/** Veltkamp's split drops 46 of 53 bits. Unlike a logarithm, it is the same in every engine. */
function rounded(value: number): number {
  const spread = value * (2 ** 46 + 1);
  if (Number.isFinite(spread)) return spread - (spread - value);
  if (!Number.isFinite(value)) return value;
  // So large that it overflowed. Scaling by a power of two loses nothing.
  const size = rounded(Math.abs(value) / 2 ** 50) * 2 ** 50;
  return Math.sign(value) * Math.min(size, Number.MAX_VALUE);
}
