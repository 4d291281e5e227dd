// Times are small and close together, so that records and watermarks often land on a boundary.

import type { Dice } from './dice.ts';

export interface InputShape {
  /** Flink's sort for BATCH is not stable, so there no two records may have the same time. */
  batch?: boolean;
  uniqueTimes?: boolean;
  twoInputs?: boolean;
  inOrder?: boolean;
  noWatermarks?: boolean;
  values?: string[];
}

export const DIGITS = [...'0123456789'];
export const MANY_TIES = [...'1233'];
export const ODD_NUMBERS = ['NaN', '-0', '0', '-0', '0', '1', '-1', 'Infinity', '-Infinity'];
/** Quarters add up exactly in any order. */
export const QUARTERS_AND_NULLS = ['null', 'null', '-7', '-1.25', '0', '0.5', '2', '3', '9.75'];

export const idAt = (index: number) => String.fromCharCode('A'.charCodeAt(0) + index);

function startTime(dice: Dice) {
  if (dice.chance(0.04)) return dice.pick([1, -1]) * 1_700_000_000_000 + dice.int(0, 999);
  return dice.chance(0.45) ? dice.int(-70, -5) : dice.int(0, 30);
}

export function input(dice: Dice, shape: InputShape) {
  const { batch, uniqueTimes, twoInputs, inOrder, noWatermarks, values = DIGITS } = shape;
  const keys = [...'abc'].slice(0, dice.pick([1, 2, 2, 3]));
  const sides = twoInputs ? ['', '>'] : [''];
  // BATCH ignores watermarks, and a few are enough to show it.
  const watermarkRate = noWatermarks ? 0 : batch ? 0.06 : dice.pick([0.25, 0.4]);
  const times = new Set<number>();
  const tokens: string[] = [];
  let clock = startTime(dice);
  let highestWatermark = clock;

  for (let i = 0, count = dice.int(10, 22); i < count; i++) {
    clock += dice.chance(0.1) ? dice.int(5, 14) : dice.int(0, 3);
    let ts = clock;
    if (!inOrder && dice.chance(0.45)) ts -= dice.int(1, dice.pick([6, 12, 25]));
    while ((batch || uniqueTimes) && times.has(ts)) ts++;
    times.add(ts);
    tokens.push(`${dice.pick(sides)}${idAt(i)},${dice.pick(keys)},${ts},${dice.pick(values)}`);

    for (const side of sides) {
      if (!dice.chance(watermarkRate)) continue;
      // Some run ahead of the records, and some fall back, which must be ignored.
      const watermark = clock - dice.int(-3, 7);
      highestWatermark = Math.max(highestWatermark, watermark);
      tokens.push(`${side}@${watermark}`);
    }
  }

  // Which input ends first is a race. With both at one watermark by then, it changes nothing.
  if (twoInputs && !batch) tokens.push(`@${highestWatermark}`, `>@${highestWatermark}`);
  return tokens.join(' ');
}
