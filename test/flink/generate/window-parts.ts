import { isSession, type Scenario } from '../scenario.ts';
import type { Dice } from './dice.ts';

type Window = NonNullable<Scenario['window']>;

/** One processing-time window that lasts until the year 2223, so the clock does not show. */
const CENTURIES_MS = 8e12;

export const TIME_WINDOWS = ['tumbling', 'sliding', 'session', 'dynamicSession'];

export function window(dice: Dice, type: string): Window {
  const offsetWithin = (step: number) => (dice.chance(0.6) ? dice.int(1 - step, step - 1) : 0);
  switch (type) {
    case 'tumbling': {
      const size = dice.int(1, 20);
      return { type, size, offset: offsetWithin(size) };
    }
    case 'sliding': {
      const slide = dice.int(3, 10);
      const size = dice.chance(0.25) ? slide * dice.int(2, 3) : dice.int(1, 3 * slide);
      return { type, size, slide, offset: offsetWithin(slide) };
    }
    case 'session':
      return { type, gap: dice.int(1, 9) };
    case 'dynamicSession':
      return { type, gap: dice.int(1, 2) };
    case 'count':
      return { type, size: dice.int(1, 5) };
    case 'slidingCount':
      return { type, size: dice.int(1, 5), slide: dice.int(1, 4) };
    case 'processingTime':
      return { type, size: CENTURIES_MS };
    default:
      return { type };
  }
}

/** The triggers that suit a window and give the same rows on every run. */
export function triggerTypes(window: Window, batch?: boolean) {
  if (window.type === 'processingTime') {
    return ['processingTime', 'continuousProcessingTime', 'timeout', 'count'];
  }
  // On a global window, a continuous trigger would never finish firing at the end of input.
  const types = ['count', 'custom', window.type === 'global' ? 'count' : 'continuous'];
  if (window.type !== 'global') types.push('eventTime', 'continuous');
  // The rest cannot merge.
  if (isSession(window)) return types;
  // In BATCH, processing-time timers wait for the end of their key.
  return batch ? [...types, 'delta', 'timeout'] : [...types, 'delta'];
}

const TRIGGER_RANGES: Record<string, [number, number]> = {
  count: [1, 4],
  continuous: [3, 9],
  delta: [0, 4],
  custom: [8, 25],
  continuousProcessingTime: [1, 3],
  timeout: [2, 4],
};

export function trigger(dice: Dice, type: string): Scenario['trigger'] {
  const range = TRIGGER_RANGES[type];
  return { type, n: range && dice.int(...range), purging: dice.chance(0.35) };
}

export function evictor(dice: Dice, types = ['count', 'time', 'delta']): Scenario['evictor'] {
  const type = dice.pick(types);
  return { type, n: dice.int(1, type === 'time' ? 8 : 4), after: dice.chance(0.4) };
}

export const lateness = (dice: Dice) => dice.chance(0.5) && dice.int(1, 15);
