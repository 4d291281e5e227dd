import type { Scenario } from '../scenario.ts';
import type { Dice } from './dice.ts';
import { DIGITS, idAt, input, MANY_TIES, ODD_NUMBERS } from './inputs.ts';

export function timers(dice: Dice): Scenario {
  const batch = dice.chance(0.25);
  const kind = dice.chance(0.3) ? 'coProcess' : 'timers';
  const union = kind === 'timers' ? dice.chance(0.15) : undefined;
  const twoInputs = kind === 'coProcess' || union;
  return {
    kind,
    batch,
    parallelism: twoInputs ? undefined : dice.chance(0.15) && dice.pick([2, 7]),
    union,
    timers: {
      state: dice.pick(['value', 'list', 'map', 'reducing', 'aggregating']),
      step: dice.pick([1, 4, 5, 7, 10]),
      rearm: dice.chance(0.5) && dice.pick([-4, -1, 1, 2, 5, 11]),
      cancelsNext: dice.chance(0.25),
      // Only in BATCH do they fire at a point that the clock has no say in.
      processingTime: batch && dice.chance(0.6),
    },
    input: input(dice, { batch, twoInputs }),
  };
}

export function rolling(dice: Dice): Scenario {
  const batch = dice.chance(0.25);
  const untimed = batch ? undefined : dice.chance(0.25);
  const fn = dice.pick(['reduce', 'sum', 'min', 'max', 'minBy', 'minBy', 'maxBy', 'maxBy']);
  const values = dice.pick([DIGITS, MANY_TIES, ODD_NUMBERS]);
  return {
    kind: 'rolling',
    batch,
    parallelism: dice.chance(0.15) && dice.pick([2, 7]),
    untimed,
    fn,
    last: fn.endsWith('By') ? dice.chance(0.5) : undefined,
    input: input(dice, { batch, noWatermarks: untimed, values }),
  };
}

const LETTERS = [...'abcxyz019-éß中😀'];

const KEYS = {
  string: (dice: Dice) =>
    Array.from({ length: dice.int(1, 18) }, () => dice.pick(LETTERS)).join(''),
  int: (dice: Dice) => (dice.chance(0.5) ? dice.int(-99, 99) : dice.int(-(2 ** 31), 2 ** 31 - 1)),
  // Millrace hashes a number that fits in 32 bits as an Integer, so these do not fit.
  long: (dice: Dice) =>
    dice.pick([1, -1]) * (dice.int(1, 2 ** 20) * 2 ** 32 + dice.int(0, 2 ** 32)),
};

export function subtask(dice: Dice, index: number): Scenario {
  const keyType = (['string', 'int', 'long'] as const)[index % 3];
  const records = Array.from({ length: 12 }, (_, i) => `${idAt(i)},${KEYS[keyType](dice)},0,0`);
  return {
    kind: 'subtask',
    parallelism: index % 2 === 0 ? 2 : 7,
    maxParallelism: dice.chance(0.4) && dice.pick([7, 10, 100, 1024]),
    untimed: true,
    keyType,
    input: records.join(' '),
  };
}
