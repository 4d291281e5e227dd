import { isSession, type Scenario } from '../scenario.ts';
import type { Dice } from './dice.ts';
import { input } from './inputs.ts';
import * as parts from './window-parts.ts';

export function windowJoin(dice: Dice): Scenario {
  const batch = dice.chance(0.2);
  const window = parts.window(dice, dice.pick(['tumbling', 'sliding', 'session']));
  // Eviction by count would depend on the order in which sessions were merged.
  const evictors = isSession(window) ? ['time'] : ['time', 'count'];
  return {
    kind: dice.pick(['join', 'coGroup']),
    batch,
    window,
    trigger: dice.chance(0.2) && parts.trigger(dice, dice.pick(['count', 'eventTime'])),
    evictor: dice.chance(0.15) && parts.evictor(dice, evictors),
    lateness: parts.lateness(dice),
    input: input(dice, { batch, twoInputs: true }),
  };
}

export function intervalJoin(dice: Dice): Scenario {
  const batch = dice.chance(0.2);
  const lower = dice.int(-10, 4);
  return {
    kind: 'intervalJoin',
    batch,
    interval: {
      lower,
      upper: lower + dice.int(0, 14),
      lowerExclusive: dice.chance(0.35),
      upperExclusive: dice.chance(0.35),
    },
    lateOutput: dice.chance(0.6),
    input: input(dice, { batch, twoInputs: true }),
  };
}
