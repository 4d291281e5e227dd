import { deepStrictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import type { Spend } from './events.ts';

const WARM_UP_ROUNDS = 1;
const TIMED_ROUNDS = 11;

export type Runner = () => Spend[] | Promise<Spend[]>;

export interface Timing {
  readonly medianMs: number;
  /** The range of the middle half of the rounds, as a share of the median. */
  readonly spread: number;
}

/** Times runners in turn, round after round, once their rows have been checked to be equal. */
export async function race(runners: readonly Runner[]): Promise<Timing[]> {
  const digests: string[] = [];
  for (const runner of runners) digests.push(await digestOf(runner));
  for (const digest of digests)
    deepStrictEqual(digest, digests[0], 'The runners give different rows.');

  const times = runners.map((): number[] => []);
  for (let round = -WARM_UP_ROUNDS; round < TIMED_ROUNDS; round++) {
    for (const [index, runner] of runners.entries()) {
      const ms = await timeOf(runner);
      if (round >= 0) times[index].push(ms);
    }
  }
  return times.map((all) => {
    const medianMs = all.sort((a, b) => a - b)[TIMED_ROUNDS >> 1];
    return { medianMs, spread: (all[(3 * TIMED_ROUNDS) >> 2] - all[TIMED_ROUNDS >> 2]) / medianMs };
  });
}

/** The rows die with this call and are collected before the next, so no runner pays for another's. */
async function timeOf(runner: Runner): Promise<number> {
  await new Promise(setImmediate);
  globalThis.gc?.();
  const startedAt = performance.now();
  await runner();
  return performance.now() - startedAt;
}

/** Totals count to the cent, because the order of additions moves their last bits. */
async function digestOf(runner: Runner): Promise<string> {
  const rows = await runner();
  const lines = rows.map(
    ({ key, start, end, orders, total }) => `${key} ${start} ${end} ${orders} ${total.toFixed(2)}`,
  );
  return `${rows.length} rows, ${createHash('sha256').update(lines.sort().join('\n')).digest('hex')}`;
}
