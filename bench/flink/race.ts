import { deepStrictEqual } from 'node:assert';
import { type Summary, summarize } from '../statistics.ts';

const WARM_UP_ROUNDS = 3;

/** One run of a job, timed from its first record to the end of its rows. */
export interface Round {
  readonly ms: number;
  readonly rows: number;
  /** The sum of one field of every row, or of a hash of all of its fields in a thorough round. */
  readonly checksum: number;
}

export type Runner = (isThorough: boolean) => Promise<Round>;

/** Runs each in turn, round after round, and gives their milliseconds. The first round is thorough. */
export async function race(
  name: string,
  runners: readonly Runner[],
  roundCount: number,
): Promise<Summary[]> {
  const times = runners.map((): number[] => []);
  for (let round = -WARM_UP_ROUNDS; round < roundCount; round++) {
    const results: Omit<Round, 'ms'>[] = [];
    for (const [index, runner] of runners.entries()) {
      const { ms, ...result } = await runner(round === -WARM_UP_ROUNDS);
      if (round >= 0) times[index].push(ms);
      results.push(result);
    }
    for (const result of results) {
      deepStrictEqual(
        result,
        results[0],
        `The engines give different rows for ${name}: ${JSON.stringify(results)}`,
      );
    }
  }
  return times.map(summarize);
}
