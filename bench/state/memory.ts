// State that is larger than its budget, and state whose keys never come back.

import { deepStrictEqual } from 'node:assert';
import { type Outcome, orderAt, runApart, type Trial } from './child.ts';
import { KINDS, Tally } from './jobs.ts';
import { megabytes, printHead, printRow } from './table.ts';

const KEYS = 5_000_000;
const BUDGET = 64 * 2 ** 20;
/** On a large machine, V8 lets hundreds of megabytes of garbage lie. */
const SMALL_HEAP = ['--max-semi-space-size=4', '--max-old-space-size=128'];
const ENDLESS_EVENTS = 50_000_000;

/** Against sums worked out with no engine. */
function check(trial: Trial, { rows, hash }: Outcome): void {
  const expected = new Tally();
  const totals = new Float64Array(trial.keyCount ?? 0);
  for (let index = 0; index < trial.events; index++) {
    const { user, money } = orderAt(trial, index);
    if (trial.keyCount) totals[user] += money;
    else expected.add({ key: user, total: money });
  }
  for (const [key, total] of totals.entries()) expected.add({ key, total });
  deepStrictEqual([rows, hash], [expected.rows, expected.hash], 'The rows are wrong.');
}

export function measureBudget(): void {
  printHead(
    '5 million keys in random order, twice over',
    'Job',
    'Run',
    'Seconds',
    'Slowdown',
    "Process's peak memory",
    'In use after a collection',
  );
  for (const kind of KINDS) {
    const base = { kind, events: 2 * KEYS, keyCount: KEYS };
    const trials: [string, Trial][] = [
      ['no storage', { ...base, hasStorage: false }],
      ['storage', { ...base, hasStorage: true }],
      ['64 MB budget', { ...base, hasStorage: true, memoryBudget: BUDGET }],
      [
        '64 MB budget, small heap',
        { ...base, hasStorage: true, memoryBudget: BUDGET, nodeFlags: SMALL_HEAP },
      ],
    ];
    let fastestMs: number | undefined;
    for (const [label, trial] of trials) {
      const outcome = runApart(trial);
      check(trial, outcome);
      fastestMs ??= outcome.ms;
      printRow(
        kind,
        label,
        (outcome.ms / 1000).toFixed(1),
        `${(outcome.ms / fastestMs).toFixed(1)}x`,
        megabytes(outcome.peakBytes),
        megabytes(outcome.heldBytes),
      );
    }
  }
  const idle = runApart({ kind: KINDS[0], events: 0, hasStorage: true });
  console.log(
    `\nWith no events, the process peaks at ${megabytes(idle.peakBytes)}, and uses ${megabytes(idle.heldBytes)}.`,
  );
}

export function measureFlatness(): void {
  const fifths = [1, 2, 3, 4, 5].map((fifth) => `To ${(fifth * ENDLESS_EVENTS) / 5e6} M`);
  printHead('Every event has a new key: the most seen in each stretch', 'Job', 'Of', ...fifths);
  for (const kind of KINDS) {
    const trial = { kind, events: ENDLESS_EVENTS, hasStorage: true };
    const outcome = runApart(trial);
    check(trial, outcome);
    printRow(kind, 'memory', ...outcome.stages.map(({ memoryBytes }) => megabytes(memoryBytes)));
    printRow(kind, 'storage', ...outcome.stages.map(({ storageBytes }) => megabytes(storageBytes)));
  }
}
