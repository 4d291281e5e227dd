// Watermarks for bounded out-of-orderness: one after each record that is later than all before it.

import { LATEST_TIME_MS, MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../src/kernel/abi';
import { numberAt } from './column';

/**
 * Writes a mark, `lag` behind its record, for each rise above `latest`, and gives how many. A mark's
 * position is its record's index. Gives -1 unless every time is whole and in range.
 */
export function raiseWatermarks(times: usize, length: i32, latest: f64, lag: f64, marks: usize): i32 {
  if (!length) return 0;
  // Times go four at a time, so the last is repeated into the slack.
  for (let spare = 0; spare < 3; spare++) {
    store<f64>(times + (<usize>(length + spare) << 3), numberAt(times, length - 1));
  }
  let areSound = i64x2.splat(-1);
  let markCount = 0;
  for (let first = 0; first < length; first += 4) {
    const a = v128.load(times + (<usize>first << 3));
    const b = v128.load(times + (<usize>first << 3), 16);
    areSound = v128.and(areSound, v128.and(areTimes(a), areTimes(b)));
    if (!v128.any_true(f64x2.gt(f64x2.pmax(a, b), f64x2.splat(latest)))) continue;
    for (let index = first; index < first + 4; index++) {
      if (!(numberAt(times, index) > latest)) continue;
      latest = numberAt(times, index);
      const mark = marks + <usize>(markCount++) * MARK_WIDTH * 8;
      store<f64>(mark, index + 1, MARK_INDEX * 8);
      store<f64>(mark, latest - lag, MARK_TIME * 8);
      store<f64>(mark, index, MARK_POSITION * 8);
    }
  }
  return i64x2.all_true(areSound) ? markCount : -1;
}

@inline
function areTimes(values: v128): v128 {
  const isInRange = f64x2.le(f64x2.abs(values), f64x2.splat(LATEST_TIME_MS));
  return v128.and(isInRange, f64x2.eq(f64x2.floor(values), values));
}
