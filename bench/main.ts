// Runs the job in examples/spend beside its rivals. Each runner starts from its input in memory and
// ends with every row as an object in an array.

import { cpus } from 'node:os';
import { type RunningJob, startJob } from 'millrace';
import job from '../examples/spend/job.ts';
import { preloadDuckDb } from './duckdb.ts';
import { orderColumns, orderLines, type Spend } from './events.ts';
import { jsonLoop } from './json-loop.ts';
import { type Runner, race, type Timing } from './race.ts';

const EVENT_COUNT = 2_000_000;
const KEY_COUNTS = [1000, 100_000];

/**
 * Each round starts a new job. One finished job is kept alive, as DuckDB's instance is, or the
 * collection between rounds would take the engine's compiled code with it.
 */
const keptAlive: RunningJob[] = [];

function millrace(send: (running: RunningJob) => Promise<void>): Runner {
  return async () => {
    const rows: Spend[] = [];
    const running = await startJob(job);
    const unsubscribe = running.subscribe<Spend>('spend', (fired) => {
      for (const row of fired) rows.push(row);
    });
    await send(running);
    await running.finish();
    unsubscribe();
    keptAlive[0] = running;
    return rows;
  };
}

function rate({ medianMs, spread }: Timing): string {
  return `${(EVENT_COUNT / medianMs / 1000).toFixed(2)} (${Math.round(spread * 100)}%)`;
}

async function report(
  input: string,
  keyCount: number,
  ours: Runner,
  rivalName: string,
  rival: Runner,
): Promise<void> {
  const [we, they] = await race([ours, rival]);
  const ratio = `${(they.medianMs / we.medianMs).toFixed(1)}x`;
  console.log(
    `| ${[input, keyCount.toLocaleString('en'), rate(we), rivalName, rate(they), ratio].join(' | ')} |`,
  );
}

console.log(`${EVENT_COUNT.toLocaleString('en')} events on Node ${process.versions.node}, ${cpus().length} x ${cpus()[0].model}.
Millions of events a second: median, and in brackets the spread. Rows are checked to be equal.

| Input | Keys | Millrace | Rival | Rival's rate | Ratio |
|---|--:|--:|---|--:|--:|`);

for (const keyCount of KEY_COUNTS) {
  const bytes = orderLines(orderColumns(EVENT_COUNT, keyCount));
  const ours = millrace((running) => running.send('orders', bytes, { format: 'ndjson' }));
  const input = `NDJSON, ${Math.round(bytes.length / EVENT_COUNT)} B a line`;
  await report(input, keyCount, ours, '`JSON.parse` and `Map`', () => jsonLoop(bytes));
}
for (const keyCount of KEY_COUNTS) {
  const columns = orderColumns(EVENT_COUNT, keyCount);
  const ours = millrace((running) => running.send('orders', columns, { format: 'columns' }));
  await report('Typed columns', keyCount, ours, 'DuckDB-Wasm', await preloadDuckDb(columns));
}
