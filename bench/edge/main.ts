// Durable events a second on local workerd. docs/performance.md explains the method.

import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startJob } from 'millrace';
import { connect } from 'millrace/client';
import job from '../../examples/spend/job.ts';
import { bundleWorker, startWorkerd } from '../../scripts/workerd.ts';
import { checkChoice } from '../../src/base/checks.ts';
import { Digest } from '../digest.ts';
import { orderColumns, orderCsv, orderLines, type Spend } from '../events.ts';
import { summarize } from '../statistics.ts';

const TOKEN = 'benchmark';
const BATCH_EVENTS = 1000;
const KEYS = 1000;
/** Longer than the interval between checkpoints, so that a round pays for its own. */
const AFTERMATH_MS = 7000;
const NAMES = { bare: 'A bare object', one: 'Millrace, 1 shard', four: 'Millrace, 4 shards' };

const WRITERS = { ndjson: orderLines, csv: orderCsv };

type Entrant = keyof typeof NAMES;

interface Lap {
  readonly eventsPerSecond: number;
  readonly rowsWritten: number;
  readonly calls: number;
}

const { values } = parseArgs({
  options: {
    format: { type: 'string', default: 'ndjson' },
    requests: { type: 'string', default: '600' },
    rounds: { type: 'string', default: '5' },
    'in-flight': { type: 'string', default: '8' },
  },
});
const [requests, rounds, inFlight] = [values.requests, values.rounds, values['in-flight']].map(
  Number,
);
const format = values.format as keyof typeof WRITERS;
checkChoice('--format', format, Object.keys(WRITERS));

const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
await bundleWorker(
  {
    contents: "export * from './worker.ts'; export { default } from './worker.ts';",
    resolveDir: import.meta.dirname,
  },
  folder,
);
const workerd = startWorkerd({
  folder,
  objects: { BARE: 'Bare', ONE: 'One', FOUR: 'Four' },
  variables: { MILLRACE_TOKEN: TOKEN },
});
const { origin } = await workerd.ready;
const usage = async (): Promise<Omit<Lap, 'eventsPerSecond'>> =>
  (await fetch(`${origin}/usage`)).json();

const readers = (['one', 'four'] as const).map((entrant) => {
  const running = connect(`${origin}/${entrant}`, { token: TOKEN });
  const digest = new Digest();
  let after: string | undefined;
  async function readOn(): Promise<void> {
    const { rows, cursor } = await running.read<Spend>('spend', { after });
    digest.take(rows);
    after = cursor;
  }
  return { entrant, running, digest, readOn };
});

/** It is timed until the rows have been read, which for shards is when all the mail has been stored. */
async function lapOf(entrant: Entrant, bodies: readonly Uint8Array[]): Promise<Lap> {
  const before = await usage();
  const queue = bodies.values();
  async function sendOn(): Promise<void> {
    for (const body of queue) {
      const headers = {
        authorization: `Bearer ${TOKEN}`,
        'idempotency-key': `$brief:${crypto.randomUUID()}`,
      };
      const response = await fetch(`${origin}/${entrant}/inputs/orders?format=${format}`, {
        method: 'POST',
        headers,
        body: body as BodyInit,
      });
      if (!response.ok) throw new Error(await response.text());
    }
  }
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: inFlight }, sendOn));
  await readers.find((reader) => reader.entrant === entrant)?.readOn();
  const seconds = (performance.now() - startedAt) / 1000;
  if (entrant !== 'bare') await sleep(AFTERMATH_MS);
  const after = await usage();
  return {
    eventsPerSecond: (bodies.length * BATCH_EVENTS) / seconds,
    rowsWritten: (after.rowsWritten - before.rowsWritten) / bodies.length,
    calls: (after.calls - before.calls) / bodies.length,
  };
}

try {
  const [local, expected] = [await startJob(job), new Digest()];
  local.subscribe<Spend>('spend', expected.take);
  const laps: Record<Entrant, Lap[]> = { bare: [], one: [], four: [] };
  // The first round warms up.
  for (let round = 0; round <= rounds; round++) {
    const bodies = Array.from({ length: requests }, (_, at) =>
      WRITERS[format](orderColumns(KEYS, BATCH_EVENTS, (round * requests + at) * BATCH_EVENTS)),
    );
    for (const body of bodies) await local.send('orders', body, { format });
    for (const entrant of Object.keys(NAMES) as Entrant[]) {
      const lap = await lapOf(entrant, bodies);
      if (round > 0) laps[entrant].push(lap);
    }
  }
  await local.finish();
  for (const { entrant, running, digest, readOn } of readers) {
    await running.finish().then(readOn);
    if (`${digest}` !== `${expected}`)
      throw new Error(`The rows differ: ${NAMES[entrant]} gives ${digest}, not ${expected}.`);
  }

  console.log(
    `${rounds} rounds of ${requests} requests of ${format}, ${inFlight} at a time, on ${cpus().length} x ${cpus()[0].model}: ${expected}.\n`,
  );
  console.log(
    '| Object | Events a second | Beside the bare one | Rows written a request | Calls of objects a request |\n|---|--:|--:|--:|--:|',
  );
  const summaryOf = (entrant: Entrant, field: keyof Lap): ReturnType<typeof summarize> =>
    summarize(laps[entrant].map((lap) => lap[field]));
  for (const [entrant, name] of Object.entries(NAMES) as [Entrant, string][]) {
    const { median, spread } = summaryOf(entrant, 'eventsPerSecond');
    const rate = `${(Math.round(median / 1000) * 1000).toLocaleString('en')} (${Math.round(spread * 100)}%)`;
    const ratio = `${(median / summaryOf('bare', 'eventsPerSecond').median).toFixed(2)}x`;
    const costs = (['rowsWritten', 'calls'] as const).map((field) =>
      summaryOf(entrant, field).median.toFixed(1),
    );
    console.log(`| ${[name, rate, ratio, ...costs].join(' | ')} |`);
  }
} finally {
  await workerd.dispose();
  rmSync(folder, { recursive: true });
}
