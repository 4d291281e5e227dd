// Guesses at how much of the JavaScript heap values take. No platform will say.

const SAMPLED_MEMBERS = 8;
const MAX_DEPTH = 5;
const SAMPLED_KEYS = 16;
/** How far one look moves the average. */
const LOOK_WEIGHT = 0.1;

/** The bytes in a growing column of values, from a few samples at each look. */
export class Footprint {
  #meanBytes: number | undefined;
  #looks = 0;

  of(values: readonly unknown[]): number {
    if (values.length === 0) return 0;
    let total = 0;
    for (let sample = 0; sample < SAMPLED_KEYS; sample++) {
      // Steps of the golden ratio spread evenly, and are the same in every run.
      const share = (this.#looks++ * 0.6180339887) % 1;
      total += 8 + sizeOf(values[Math.floor(share * values.length)], 0);
    }
    const mean = total / SAMPLED_KEYS;
    this.#meanBytes = (this.#meanBytes ?? mean) * (1 - LOOK_WEIGHT) + mean * LOOK_WEIGHT;
    return this.#meanBytes * values.length;
  }
}

function sizeOf(value: unknown, depth: number): number {
  if (typeof value === 'string') return 24 + value.length;
  if (typeof value === 'number')
    return Number.isInteger(value) && Math.abs(value) < 2 ** 30 ? 0 : 16;
  if (typeof value !== 'object' || value === null) return 0;
  if ('byteLength' in value) return 200 + Number(value.byteLength);
  if (depth > MAX_DEPTH) return 64;
  const isTable = value instanceof Map || value instanceof Set;
  const members = isTable || Array.isArray(value) ? value : Object.values(value);
  let [bytes, seen] = [0, 0];
  for (const member of members.values()) {
    bytes += (isTable ? 48 : 8) + sizeOf(member, depth + 1);
    if (++seen === SAMPLED_MEMBERS >> (depth >> 1)) break;
  }
  const count = 'size' in members ? members.size : members.length;
  return (isTable ? 160 : 48) + (seen > 0 ? (bytes / seen) * count : 0);
}
