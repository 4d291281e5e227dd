// The start of a stored entry, which is all there is of one for a key that has no state:
//
//   u32 size of the entry, u32 hash of the key, u32 size of the key
//   key     u8 kind, as in a column; then a double, or the text's bytes, or nothing for a boolean

import { ENTRY_HASH, ENTRY_KEY, ENTRY_KEY_SIZE, ENTRY_SIZE, NUMBER } from '../../src/kernel/abi';
import { hashKey } from '../keys/hash';
import { MAX_INLINE_BYTES, NUMBER_KEY, isLong, keyAt, kindOf, lengthOf, placeOf, tagOf } from '../keys/key';

const SPAN = memory.data(8, 8);

/** How many bytes `writeKey` writes. */
export function headBytesOf(key: v128): usize {
  const tag = tagOf(key);
  if (isLong(key)) return lengthOf(key) + ENTRY_KEY + 1;
  return ENTRY_KEY + 1 + (tag <= MAX_INLINE_BYTES ? tag : tag == NUMBER_KEY ? 8 : 0);
}

/** It may write into the slack. */
export function writeKey(entry: usize, key: v128, seed: v128): void {
  store<u32>(entry, headBytesOf(key), ENTRY_SIZE);
  store<u32>(entry, hashKey(key, seed), ENTRY_HASH);
  store<u32>(entry, headBytesOf(key) - ENTRY_KEY, ENTRY_KEY_SIZE);
  store<u8>(entry, kindOf(key), ENTRY_KEY);
  if (isLong(key)) memory.copy(entry + ENTRY_KEY + 1, placeOf(key), lengthOf(key));
  else v128.store(entry + ENTRY_KEY + 1, key);
}

export function readKey(entry: usize): v128 {
  const kind = entry + ENTRY_KEY;
  store<u32>(SPAN, load<u32>(entry, ENTRY_KEY_SIZE) - 1, 4);
  return keyAt(kind, load<u8>(kind) == NUMBER ? kind + 1 : SPAN, kind + 1, 0);
}

export function bodyOf(entry: usize): usize {
  return entry + ENTRY_KEY + load<u32>(entry, ENTRY_KEY_SIZE);
}
