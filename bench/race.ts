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
  for (const runner of runners) digests.push(digestOf(await runner()));
  for (const digest of digests)
    deepStrictEqual(digest, digests[0], 'The runners give different rows.');

  const times = runners.map((): number[] => []);
  for (let round = -WARM_UP_ROUNDS; round < TIMED_ROUNDS; round++) {
    for (const [index, runner] of runners.entries()) {
      // No runner should pay for another's garbage.
      globalThis.gc?.();
      const startedAt = performance.now();
      await runner();
      if (round >= 0) times[index].push(performance.now() - startedAt);
    }
  }
  return times.map((all) => {
    const medianMs = all.sort((a, b) => a - b)[TIMED_ROUNDS >> 1];
    return { medianMs, spread: (all[(3 * TIMED_ROUNDS) >> 2] - all[TIMED_ROUNDS >> 2]) / medianMs };
  });
}

/** Totals count to the cent, because the order of additions moves their last bits. */
function digestOf(rows: readonly Spend[]): string {
  const lines = rows.map(
    ({ key, start, end, orders, total }) => `${key} ${start} ${end} ${orders} ${total.toFixed(2)}`,
  );
  return `${rows.length} rows, ${createHash('sha256').update(lines.sort().join('\n')).digest('hex')}`;
}
