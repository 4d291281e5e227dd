// Runs the job in examples/spend beside its rivals. docs/performance.md explains the method.

import { cpus } from 'node:os';
import { type RunningJob, startJob } from 'millrace';
import job from '../examples/spend/job.ts';
import { preloadDuckDb } from './duckdb.ts';
import { EVENT_COUNT, orderColumns, orderLines, type Spend } from './events.ts';
import { jsonLoop } from './json-loop.ts';
import { type Consumption, type Runner, race, type Timing } from './race.ts';

/** With few keys there are too few rows for it to matter what becomes of them. */
const CASES: [keyCount: number, consumption: Consumption][] = [
  [1000, 'read'],
  [100_000, 'read'],
  [100_000, 'kept'],
];

/**
 * Each round starts a new job. One finished job is kept alive, as DuckDB's instance is, or the
 * collection between rounds would take the engine's compiled code with it.
 */
const keptAlive: RunningJob[] = [];

function millrace(send: (running: RunningJob) => Promise<void>): Runner {
  return async (take) => {
    const running = await startJob(job);
    const unsubscribe = running.subscribe<Spend>('spend', take);
    await send(running);
    await running.finish();
    unsubscribe();
    keptAlive[0] = running;
  };
}

function report(labels: string[], rivalName: string, [ours, rival]: Timing[]): void {
  const rate = ({ medianMs, spread }: Timing): string =>
    `${(EVENT_COUNT / medianMs / 1000).toFixed(2)} (${Math.round(spread * 100)}%)`;
  const ratio = `${(rival.medianMs / ours.medianMs).toFixed(1)}x`;
  console.log(`| ${[...labels, rate(ours), rivalName, rate(rival), ratio].join(' | ')} |`);
}

console.log(`${EVENT_COUNT.toLocaleString('en')} events on Node ${process.versions.node}, ${cpus().length} x ${cpus()[0].model}.
Millions of events a second: the median, and in brackets the spread. Rows are checked to be equal.

| Input | Keys | Rows | Millrace | Rival | Rival's rate | Ratio |
|---|--:|---|--:|---|--:|--:|`);

for (const [keyCount, consumption] of CASES) {
  const bytes = orderLines(orderColumns(keyCount));
  const ours = millrace((running) => running.send('orders', bytes, { format: 'ndjson' }));
  const timings = await race([ours, (take) => jsonLoop(bytes, take)], consumption);
  report(['NDJSON', keyCount.toLocaleString('en'), consumption], '`JSON.parse` and `Map`', timings);
}
for (const [keyCount, consumption] of CASES) {
  const columns = orderColumns(keyCount);
  const ours = millrace((running) => running.send('orders', columns, { format: 'columns' }));
  const timings = await race([ours, await preloadDuckDb(columns)], consumption);
  report(['Typed columns', keyCount.toLocaleString('en'), consumption], 'DuckDB-Wasm', timings);
}
