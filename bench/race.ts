import { Digest } from './digest.ts';
import type { Spend } from './events.ts';
import { type Summary, summarize } from './statistics.ts';

const WARM_UP_MS = 1000;

export type Take = (rows: readonly Spend[]) => void;

/** Runs a part of the job that counts in its whole time, but not in its intake time. */
export type Firing = (part: () => Promise<void>) => Promise<void>;

/**
 * Runs the job, handing every row to `take` as an object. What it returns is kept alive until its
 * next run, or the collection between rounds would take its compiled code away.
 */
export type Runner = (take: Take, firing: Firing) => unknown;

export interface Entrant {
  readonly name: string;
  readonly run: Runner;
  /** For one whose job or input is its own: gives the rows it must. Others must match the first. */
  readonly reference?: Runner;
}

export interface Timing {
  readonly rows: number;
  readonly wholeMs: Summary;
  readonly intakeMs: Summary;
}

const keptAlive = new WeakMap<Runner, unknown>();

/** Runs each entrant once, and throws unless its rows are right. */
export async function check(entrants: readonly Entrant[]): Promise<Digest[]> {
  const digests: Digest[] = [];
  for (const { name, run, reference } of entrants) {
    const digest = await digestOf(run);
    digests.push(digest);
    const expected = reference ? await digestOf(reference) : digests[0];
    if (digest.rows === 0) throw new Error(`${name} gives no rows.`);
    if (`${digest}` !== `${expected}`) {
      const other = reference ? 'its reference' : entrants[0].name;
      throw new Error(`The rows differ: ${name} gives ${digest}, and ${other} gives ${expected}.`);
    }
  }
  return digests;
}

/** Times entrants in turn, round after round, once their rows have been checked. */
export async function race(entrants: readonly Entrant[], rounds: number): Promise<Timing[]> {
  const digests = await check(entrants);
  const laps = entrants.map((): Lap[] => []);
  for (const [index, entrant] of entrants.entries()) {
    const until = performance.now() + WARM_UP_MS;
    do await lapOf(entrant, digests[index]);
    while (performance.now() < until);
  }
  for (let round = 0; round < rounds; round++) {
    for (const [index, entrant] of entrants.entries()) {
      await collectGarbage();
      laps[index].push(await lapOf(entrant, digests[index]));
    }
  }
  return laps.map((own, index) => ({
    rows: digests[index].rows,
    wholeMs: summarize(own.map((lap) => lap.wholeMs)),
    intakeMs: summarize(own.map((lap) => lap.intakeMs)),
  }));
}

/** So that no runner pays for another's rows. */
async function collectGarbage(): Promise<void> {
  await new Promise((resolve) => setTimeout(resolve));
  globalThis.gc?.();
}

async function digestOf(run: Runner): Promise<Digest> {
  const digest = new Digest();
  keptAlive.set(run, await run(digest.take, (part) => part()));
  return digest;
}

type Lap = { wholeMs: number; intakeMs: number };

/** Each row is looked at and dropped, as in a stream. */
async function lapOf({ name, run }: Entrant, expected: Digest): Promise<Lap> {
  let orders = 0;
  let firingMs = 0;
  const take: Take = (rows) => {
    let sum = 0;
    for (const row of rows) sum += row.orders;
    orders += sum;
  };
  const firing: Firing = async (part) => {
    const partStartedAt = performance.now();
    await part();
    firingMs += performance.now() - partStartedAt;
  };
  const startedAt = performance.now();
  keptAlive.set(run, await run(take, firing));
  const wholeMs = performance.now() - startedAt;
  if (orders !== expected.orders) {
    throw new Error(`${name} counted ${orders} orders in a round, not ${expected.orders}.`);
  }
  return { wholeMs, intakeMs: wholeMs - firingMs };
}
