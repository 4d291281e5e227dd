import * as fc from 'fast-check';

/** Runs are seeded, so they repeat. SEED picks other cases, and SCALE multiplies their number. */
export function holds(property, runs = 200) {
  return fc.assert(property, {
    seed: Number(process.env.SEED ?? 20261221),
    numRuns: runs * Number(process.env.SCALE ?? 1),
  });
}

export const batchSizes = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.constant(4096));

/** Chunk sizes, to be used in rotation. */
export const chunkings = fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1, maxLength: 5 });

/** Numbers from 0 up to 1 that repeat for a seed, for inputs too large for fast-check. */
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}
