import { strictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { EVENT_COUNT, type Spend } from './events.ts';

const WARM_UP_ROUNDS = 1;
const TIMED_ROUNDS = 9;

export type Take = (rows: readonly Spend[]) => void;

/** Runs the job, handing every row to `take` as an object. */
export type Runner = (take: Take) => void | Promise<void>;

/** What becomes of rows: each is looked at and dropped, as in a stream, or all stay in an array. */
export type Consumption = 'read' | 'kept';

export interface Timing {
  readonly medianMs: number;
  /** The range of the middle half of the rounds, as a share of the median. */
  readonly spread: number;
}

/** Times runners in turn, round after round, once their rows have been checked to be equal. */
export async function race(
  runners: readonly Runner[],
  consumption: Consumption,
): Promise<Timing[]> {
  const digests: string[] = [];
  for (const runner of runners) digests.push(await digestOf(runner));
  for (const digest of digests) strictEqual(digest, digests[0], 'The runners give different rows.');

  const times = runners.map((): number[] => []);
  for (let round = -WARM_UP_ROUNDS; round < TIMED_ROUNDS; round++) {
    for (const [index, runner] of runners.entries()) {
      const ms = await timeOf(runner, consumption);
      if (round >= 0) times[index].push(ms);
    }
  }
  return times.map((all) => {
    const quartile = (number: number): number => all[(number * TIMED_ROUNDS) >> 2];
    all.sort((a, b) => a - b);
    return { medianMs: quartile(2), spread: (quartile(3) - quartile(1)) / quartile(2) };
  });
}

/** The rows die with this call and are collected before the next, so no runner pays for another's. */
async function timeOf(runner: Runner, consumption: Consumption): Promise<number> {
  await new Promise(setImmediate);
  globalThis.gc?.();
  const kept: Spend[] = [];
  let orders = 0;
  const startedAt = performance.now();
  await runner((rows) => {
    for (const row of rows) {
      orders += row.orders;
      if (consumption === 'kept') kept.push(row);
    }
  });
  const ms = performance.now() - startedAt;
  strictEqual(orders, EVENT_COUNT, 'A runner lost events.');
  return ms;
}

/** Totals count to the cent, because the order of additions moves their last bits. */
async function digestOf(runner: Runner): Promise<string> {
  const lines: string[] = [];
  await runner((rows) => {
    for (const { key, start, end, orders, total } of rows) {
      lines.push(`${key} ${start} ${end} ${orders} ${total.toFixed(2)}`);
    }
  });
  return createHash('sha256').update(lines.sort().join('\n')).digest('hex');
}
