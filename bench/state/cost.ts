// What a checkpoint every second costs in throughput.

import { deepStrictEqual } from 'node:assert';
import { defineJob, type StartOptions, startJob } from 'millrace';
import { directoryStorage } from 'millrace/node';
import { inScratchFolder } from './folder.ts';
import {
  columnsOf,
  KINDS,
  type Kind,
  type Order,
  scramble,
  Tally,
  type Total,
  totalsOf,
} from './jobs.ts';
import { median, printHead, printRow } from './table.ts';

const ROUNDS = 5;
const WINDOW_MS = 5000;
const EVENTS_PER_MS = 30;
const SEND_EVENTS = 50_000;
/** Enough for several seconds. */
const EVENTS = { 'kernel windows': 20_000_000, 'process function': 8_000_000 };

type Run = (options: StartOptions, tally: Tally) => Promise<void>;

function ordersAmong(keyCount: number): (index: number) => Order {
  return (index) => ({
    user: scramble(index) % keyCount,
    ts: Math.floor(index / EVENTS_PER_MS),
    money: index % 100,
  });
}

function pulling(kind: Kind, keyCount: number): Run {
  return async (options, tally) => {
    const job = defineJob((env) => {
      const orders = env.fromSequence(0, EVENTS[kind] - 1).map(ordersAmong(keyCount));
      totalsOf(orders, kind, WINDOW_MS).addSink(tally.add);
    });
    await (await startJob(job, options)).finish();
  };
}

function sending(kind: Kind, keyCount: number): Run {
  const job = defineJob((env) => totalsOf(env.input<Order>('in'), kind, WINDOW_MS).output('out'));
  const sends = Array.from({ length: EVENTS[kind] / SEND_EVENTS }, (_, at) =>
    columnsOf(at * SEND_EVENTS, (at + 1) * SEND_EVENTS, ordersAmong(keyCount)),
  );
  return async (options, tally) => {
    const running = await startJob(job, options);
    running.subscribe<Total>('out', (rows) => rows.forEach(tally.add));
    for (const columns of sends) await running.send('in', columns, { format: 'columns' });
    await running.finish();
  };
}

/** For each interval, and for no storage at all, the time of each round. They take turns. */
async function race(run: Run, intervals: readonly (string | undefined)[]): Promise<number[][]> {
  const times = intervals.map((): number[] => []);
  const tallies: [number, number][] = [];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, checkpointInterval] of intervals.entries()) {
      await inScratchFolder(async (folder) => {
        const tally = new Tally();
        globalThis.gc?.();
        const startedAt = performance.now();
        await run(
          checkpointInterval ? { storage: directoryStorage(folder), checkpointInterval } : {},
          tally,
        );
        times[index].push(performance.now() - startedAt);
        tallies.push([tally.rows, tally.hash]);
        deepStrictEqual(tallies.at(-1), tallies[0], 'The runs give different rows.');
      });
    }
  }
  return times;
}

function lossOf(without: readonly number[], withThem: readonly number[]): string {
  return `${Math.round(100 * median(without.map((ms, round) => 1 - ms / withThem[round])))}%`;
}

export async function measureCost(): Promise<void> {
  const cases = KINDS.flatMap((kind) =>
    [1000, 100_000].map((keyCount) => [kind, keyCount] as const),
  );
  const rate = (kind: Kind, times: number[]): string =>
    (EVENTS[kind] / median(times) / 1000).toFixed(2);
  printHead(
    "A job's own source, in millions of events a second",
    'Job',
    'Keys',
    'No storage',
    'Checkpoints',
    'Cost',
  );
  for (const [kind, keyCount] of cases) {
    const [bare, stored] = await race(pulling(kind, keyCount), [undefined, '1s']);
    printRow(kind, keyCount, rate(kind, bare), rate(kind, stored), lossOf(bare, stored));
  }
  printHead(
    'Sends, each logged and awaited',
    'Job',
    'Keys',
    'No storage',
    'Log alone',
    'Log and checkpoints',
    'Cost of checkpoints',
  );
  for (const [kind, keyCount] of cases) {
    const [bare, logged, stored] = await race(sending(kind, keyCount), [undefined, '1h', '1s']);
    printRow(
      kind,
      keyCount,
      ...[bare, logged, stored].map((times) => rate(kind, times)),
      lossOf(logged, stored),
    );
  }
}
