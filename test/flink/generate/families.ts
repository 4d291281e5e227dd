import type { Scenario } from '../scenario.ts';
import { Dice } from './dice.ts';
import { intervalJoin, windowJoin } from './joins.ts';
import { rolling, subtask, timers } from './keyed.ts';
import { MISUSES, misuse } from './misuse.ts';
import {
  builtInWindow,
  countWindow,
  evictingWindow,
  timeWindow,
  triggeredWindow,
} from './windows.ts';

const FAMILIES: [name: string, count: number, make: (dice: Dice, index: number) => Scenario][] = [
  ['built-in-aggregates', 130, builtInWindow],
  ['time-windows', 150, timeWindow],
  ['triggers', 190, triggeredWindow],
  ['evictors', 110, evictingWindow],
  ['count-windows', 40, countWindow],
  ['window-joins', 90, windowJoin],
  ['interval-joins', 70, intervalJoin],
  ['timers', 120, timers],
  ['rolling-aggregates', 70, rolling],
  ['subtasks', 18, subtask],
  ['misuse', MISUSES.length, misuse],
];

export function generate(seed: number) {
  const dice = new Dice(seed);
  return FAMILIES.flatMap(([family, count, make]) =>
    Array.from({ length: count }, (_, index) => ({ family, scenario: make(dice, index) })),
  );
}
