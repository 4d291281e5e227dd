// A fingerprint of rows, by which a replay can tell whether it gave what was published. The order of
// rows does not count, since that differs with the parallelism. It is part of the stored format.

import { checksum } from '../../storage/checksum.ts';

const MAX_DEPTH = 8;
/** Objects that point back at each other would otherwise be gone through without end. */
const MOST_OBJECTS = 1000;
let objectsLeft = 0;
const bits = new DataView(new ArrayBuffer(8));

/** How many rows there were, and the sum of their hashes. */
export type Digest = readonly [count: number, sum: number];

export function addToDigest([count, sum]: Digest = [0, 0], rows: readonly unknown[] = []): Digest {
  for (const row of rows) {
    objectsLeft = MOST_OBJECTS;
    sum = (sum + hashOf(row, 1, 0)) | 0;
  }
  return [count + rows.length, sum];
}

function hashOf(value: unknown, hash: number, depth: number): number {
  if (typeof value === 'number' || value instanceof Date) {
    const number = Number(value);
    if (Number.isNaN(number)) return mix(hash, 1);
    bits.setFloat64(0, number);
    return mix(mix(hash, bits.getInt32(0)), bits.getInt32(4));
  }
  if (value instanceof Uint8Array) return mix(hash, checksum(value));
  if (typeof value === 'function' || depth > MAX_DEPTH) return hash;
  if (typeof value === 'object' && value !== null) {
    if (objectsLeft-- <= 0) return hash;
    const isTable = value instanceof Map || value instanceof Set;
    for (const member of isTable ? value : Object.values(value))
      hash = hashOf(member, hash, depth + 1);
    return mix(hash, 2);
  }
  const text = String(value);
  for (let index = 0; index < text.length; index++) hash = mix(hash, text.charCodeAt(index));
  return mix(hash, 3);
}

function mix(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}
