import { hasTiedTimers, isSession, type Scenario } from '../scenario.ts';
import type { Dice } from './dice.ts';
import { DIGITS, input, MANY_TIES, ODD_NUMBERS, QUARTERS_AND_NULLS } from './inputs.ts';
import * as parts from './window-parts.ts';

const FIELD_FUNCTIONS = ['sum', 'min', 'max', 'minBy', 'maxBy'];
const OTHER_FUNCTIONS = [
  'reduce',
  'aggregate',
  'apply',
  'process',
  'reduceApply',
  'reduceProcess',
  'aggregateApply',
  'aggregateProcess',
];

type Draft = Omit<Scenario, 'input'>;

/** Flink's min and max change a record that is then also held elsewhere: see defects.test.ts. */
const sharesRecords = ({ window, trigger, evictor }: Draft) =>
  (window.type === 'sliding' && window.size > window.slide) ||
  trigger?.type === 'delta' ||
  (evictor && evictor.type !== 'count');

function functionFor(dice: Dice, draft: Draft) {
  // Sessions have no window state, and a key's count would depend on the order of tied timers.
  const canCount = !draft.all && !isSession(draft.window) && !hasTiedTimers(draft);
  if (canCount && dice.chance(0.15)) return 'state';
  if (parts.TIME_WINDOWS.includes(draft.window.type) && dice.chance(0.1)) return 'builtIn';
  const unfit = sharesRecords(draft) ? ['min', 'max'] : [];
  return dice.pick([...FIELD_FUNCTIONS, ...OTHER_FUNCTIONS].filter((fn) => !unfit.includes(fn)));
}

function valuesFor(dice: Dice, { fn, window, trigger, evictor }: Draft) {
  const steersByValue = [window, trigger, evictor].some((part) =>
    ['dynamicSession', 'custom', 'delta'].includes(part?.type),
  );
  if (steersByValue) return DIGITS;
  if (fn === 'builtIn') return QUARTERS_AND_NULLS;
  return FIELD_FUNCTIONS.includes(fn) ? dice.pick([DIGITS, MANY_TIES, ODD_NUMBERS]) : DIGITS;
}

/** Chooses what the draft leaves open: keys, function, parallelism and input. */
function complete(dice: Dice, given: Omit<Draft, 'kind'>): Scenario {
  const draft: Draft = { kind: 'window', all: dice.chance(0.13), ...given };
  draft.fn ??= functionFor(dice, draft);
  if (draft.fn.endsWith('By')) draft.last = dice.chance(0.5);
  if (!draft.all && dice.chance(0.1)) draft.parallelism = dice.pick([2, 7]);
  else if (!draft.untimed && draft.bound === undefined) draft.union = dice.chance(0.1);

  // Flink merges two sessions' contents in no defined order. Where the result would depend on it,
  // records come in order of time, so that none can bridge two sessions.
  const dependsOnOrder =
    FIELD_FUNCTIONS.includes(draft.fn) || (draft.evictor && draft.evictor.type !== 'time');
  const shape = {
    batch: draft.batch,
    // Flink can lose a dynamic session to a record with the same start: see defects.test.ts.
    uniqueTimes: draft.window.type === 'dynamicSession',
    twoInputs: draft.union,
    inOrder: isSession(draft.window) && !draft.batch && dependsOnOrder,
    noWatermarks: draft.untimed || draft.bound !== undefined,
    values: valuesFor(dice, draft),
  };
  return { ...draft, input: input(dice, shape) };
}

/** Built-in aggregates with nothing else, which Millrace runs in its kernels. */
export function builtInWindow(dice: Dice) {
  return complete(dice, {
    batch: dice.chance(0.15),
    bound: dice.chance(0.3) && dice.int(0, 8),
    window: parts.window(dice, dice.pick(['tumbling', 'sliding', 'sliding', 'session', 'session'])),
    fn: 'builtIn',
  });
}

export function timeWindow(dice: Dice) {
  return complete(dice, {
    batch: dice.chance(0.15),
    window: parts.window(dice, dice.pick(parts.TIME_WINDOWS)),
    lateness: parts.lateness(dice),
    lateOutput: dice.chance(0.6),
  });
}

export function triggeredWindow(dice: Dice) {
  const batch = dice.chance(0.25);
  const type =
    batch && dice.chance(0.3) ? 'processingTime' : dice.pick([...parts.TIME_WINDOWS, 'global']);
  const window = parts.window(dice, type);
  return complete(dice, {
    batch,
    window,
    trigger: parts.trigger(dice, dice.pick(parts.triggerTypes(window, batch))),
    lateness: parts.lateness(dice),
    lateOutput: dice.chance(0.3),
  });
}

export function evictingWindow(dice: Dice) {
  const batch = dice.chance(0.2);
  const window = parts.window(dice, dice.pick([...parts.TIME_WINDOWS, 'global']));
  // Only a window that fires again shows what was evicted after the function.
  const hasTrigger = window.type === 'global' || dice.chance(0.65);
  return complete(dice, {
    batch,
    window,
    trigger: hasTrigger && parts.trigger(dice, dice.pick(parts.triggerTypes(window, batch))),
    evictor: parts.evictor(dice),
    lateness: parts.lateness(dice),
    lateOutput: dice.chance(0.2),
  });
}

export function countWindow(dice: Dice) {
  const batch = dice.chance(0.25);
  const window = parts.window(dice, dice.pick(['count', 'slidingCount']));
  return complete(dice, {
    batch,
    untimed: batch ? undefined : dice.chance(0.5),
    window,
    evictor: window.type === 'count' ? dice.chance(0.4) && parts.evictor(dice) : undefined,
  });
}
