import { describe, isPlainObject } from '../base/errors.ts';
import { toTaggedJson } from '../base/tagged-json.ts';

const MAX_DEPTH = 32;
const bits = new DataView(new ArrayBuffer(8));

/**
 * A key that is not a string, number or boolean, in a form that the key table can compare as bytes.
 * Keys that are equal by value have the same JSON.
 */
export class EncodedKey {
  readonly json: string;
  /** Java's, taking an array or an object's values as a Flink tuple. It decides the key group. */
  readonly hashCode: number;

  /** Throws the words for what is in the way, if the value cannot be a key. */
  constructor(value: unknown) {
    const key = canonical(value, 0);
    this.json = toTaggedJson(key);
    this.hashCode = hashCodeOf(key);
  }
}

/** A key as a column holds it. Throws as `EncodedKey` does. */
export function encodeKey(key: unknown): unknown {
  const type = typeof key;
  const isReady = type === 'string' || type === 'number' || type === 'boolean';
  return isReady || key instanceof EncodedKey ? key : new EncodedKey(key);
}

/** A value that `Map` compares as keys are compared. */
export function identityOf(key: unknown): unknown {
  const encoded = encodeKey(key);
  if (encoded instanceof EncodedKey) return `\0${encoded.json}`;
  return typeof key === 'string' && key[0] === '\0' ? `\0${key}` : key;
}

function canonical(value: unknown, depth: number): unknown {
  const type = typeof value;
  if (type === 'string' || type === 'number' || type === 'boolean' || type === 'bigint')
    return value;
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value;
  if (depth > MAX_DEPTH) throw new TypeError(`a value nested more than ${MAX_DEPTH} deep`);
  if (Array.isArray(value)) return Array.from(value, (part) => canonical(part, depth + 1));
  if (isPlainObject(value)) {
    const names = Object.keys(value).sort();
    return Object.fromEntries(names.map((name) => [name, canonical(value[name], depth + 1)]));
  }
  throw new TypeError(depth > 0 ? `a value with ${describe(value)} in it` : describe(value));
}

function hashCodeOf(key: unknown): number {
  if (typeof key === 'boolean') return key ? 1231 : 1237;
  if (typeof key === 'number') return numberHashCode(key);
  if (typeof key === 'bigint') return longHashCode(key);
  if (key instanceof Date) return longHashCode(BigInt(key.getTime()));
  let hash = 0;
  if (typeof key === 'string') {
    for (let index = 0; index < key.length; index++) hash = (hash * 31 + key.charCodeAt(index)) | 0;
  } else {
    for (const part of Object.values(key as object)) hash = (hash * 31 + hashCodeOf(part)) | 0;
  }
  return hash;
}

function numberHashCode(key: number): number {
  if ((key | 0) === key) return key | 0;
  if (Number.isSafeInteger(key)) return longHashCode(BigInt(key));
  if (Number.isNaN(key)) return 0x7ff80000;
  bits.setFloat64(0, key);
  return bits.getInt32(0) ^ bits.getInt32(4);
}

function longHashCode(key: bigint): number {
  return Number(BigInt.asIntN(32, key ^ (key >> 32n)));
}
