// Rolling sums and extremes. A key's run is its result so far: a double, padded to 16 bytes.

import { NUMBER, ROLL_MAX, ROLL_SUM } from '../src/kernel/abi';
import { kindAt, numberAt } from './column';
import { KeyTable } from './keys/key-table';
import { rankOf } from './windows/cells';

const RUN_BYTES: usize = 16;

/**
 * Replaces each number with its key's result so far, and writes a byte for each that says whether
 * the record took the lead. A key's first record always does.
 */
export function roll(
  keys: KeyTable, ids: usize, kinds: usize, values: usize, leads: usize, length: i32,
  rule: i32, takesTies: bool,
): void {
  for (let index = 0; index < length; index++) {
    if (kindAt(kinds, index) != NUMBER) continue;
    const keyId = load<i32>(ids + (<usize>index << 2));
    let value = numberAt(values, index);
    let isLeader = !keys.bytesOf(keyId);
    keys.edit(keyId);
    const run = isLeader ? keys.widen(keyId, 0, RUN_BYTES) : keys.runOf(keyId);
    if (!isLeader) {
      const held = load<f64>(run);
      if (rule == ROLL_SUM) {
        value += held;
      } else {
        const isTie = rankOf(value) == rankOf(held);
        isLeader = isTie ? takesTies : rankOf(value) > rankOf(held) == (rule == ROLL_MAX);
        if (!isLeader) value = held;
      }
    }
    v128.store(run, f64x2(value, 0));
    store<f64>(values + (<usize>index << 3), value);
    store<u8>(leads + <usize>index, isLeader);
  }
}
