import type { Scenario } from '../scenario.ts';
import type { Dice } from './dice.ts';
import { input } from './inputs.ts';

/** Jobs that Flink should refuse, while it builds them or as they run. */
export const MISUSES: Partial<Scenario>[] = [
  { window: { type: 'tumbling', size: 5, offset: 5 } },
  { window: { type: 'tumbling', size: 5, offset: -5 } },
  { window: { type: 'tumbling', size: 0, offset: 0 } },
  { window: { type: 'sliding', size: 10, slide: 4, offset: 4 } },
  { window: { type: 'session', gap: 0 } },
  { window: { type: 'dynamicSession', gap: -9 } },
  { window: { type: 'session', gap: 5 }, trigger: { type: 'delta', n: 1 } },
  { window: { type: 'session', gap: 5 }, trigger: { type: 'timeout', n: 2 } },
  { window: { type: 'session', gap: 5 }, fn: 'state' },
  { window: { type: 'tumbling', size: 5, offset: 0 }, lateness: -1 },
  { window: { type: 'tumbling', size: 5, offset: 0 }, untimed: true },
  { kind: 'intervalJoin', fn: undefined, interval: { lower: 1, upper: 0 } },
  { kind: 'intervalJoin', fn: undefined, interval: { lower: 0, upper: 1 }, untimed: true },
];

export function misuse(dice: Dice, index: number): Scenario {
  const job = { kind: 'window' as const, fn: 'apply', ...MISUSES[index] };
  return { ...job, input: input(dice, { noWatermarks: true }) };
}
