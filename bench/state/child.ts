// Runs one job in a process of its own, so that the process's memory is the job's.

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { defineJob, startJob } from 'millrace';
import { directoryStorage } from 'millrace/node';
import { bytesIn, inScratchFolder } from './folder.ts';
import { columnsOf, type Kind, type Order, Tally, type Total, totalsOf } from './jobs.ts';

const SEND_EVENTS = 20_000;
const STAGES = 5;

export interface Trial {
  readonly kind: Kind;
  readonly events: number;
  /** Each key comes once in each pass over them all, in another order. Without it, every key is new. */
  readonly keyCount?: number;
  readonly hasStorage: boolean;
  readonly memoryBudget?: number;
  readonly nodeFlags?: readonly string[];
}

export interface Outcome {
  readonly ms: number;
  readonly peakBytes: number;
  /** The heap, buffers and kernel memory that are left by a collection after the last event. */
  readonly heldBytes: number;
  readonly rows: number;
  readonly hash: number;
  /** For each fifth of the events, the most that was seen. */
  readonly stages: { memoryBytes: number; storageBytes: number }[];
}

export function orderAt({ keyCount }: Trial, index: number): Order {
  if (!keyCount) return { user: index, ts: Math.floor(index / 30), money: index % 100 };
  // For a count made of twos and fives, this polynomial visits every key.
  const pass = Math.floor(index / keyCount);
  const step = [2_654_435_761, 1_597_334_677][pass % 2] % keyCount;
  const place = (index * step + 10 * ((index % keyCount) ** 2 % keyCount)) % keyCount;
  return { user: place, ts: pass, money: index % 100 };
}

export function runApart(trial: Trial): Outcome {
  return JSON.parse(
    execFileSync(
      process.execPath,
      [...(trial.nodeFlags ?? []), '--expose-gc', import.meta.filename, JSON.stringify(trial)],
      {
        encoding: 'utf8',
      },
    ),
  );
}

/** On Linux, the usual figure starts from the size of the parent process. */
function peakBytes(): number {
  const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) * 1024;
}

async function run(trial: Trial, folder: string): Promise<Outcome> {
  const { kind, events, keyCount, hasStorage, memoryBudget } = trial;
  const job = defineJob((env) =>
    totalsOf(env.input<Order>('in'), kind, keyCount ? 1000 : 5000).output('out'),
  );
  const startedAt = performance.now();
  const running = await startJob(job, {
    ...(hasStorage && { storage: directoryStorage(folder) }),
    ...(memoryBudget && { memoryBudget }),
  });
  const tally = new Tally();
  const stages = Array.from({ length: STAGES }, () => ({ memoryBytes: 0, storageBytes: 0 }));
  running.subscribe<Total>('out', (rows) => rows.forEach(tally.add));
  for (let first = 0; first < events; first += SEND_EVENTS) {
    const columns = columnsOf(first, first + SEND_EVENTS, (index) => orderAt(trial, index));
    await running.send('in', columns, { format: 'columns', id: `${first}` });
    const stage = stages[Math.floor((first * STAGES) / events)];
    stage.memoryBytes = Math.max(stage.memoryBytes, process.memoryUsage.rss());
    stage.storageBytes = Math.max(stage.storageBytes, bytesIn(folder));
  }
  // Buffers are freed by the collection after the one that finds them dead.
  for (const _ of [1, 2]) globalThis.gc?.();
  const { heapUsed, external } = process.memoryUsage();
  await running.finish();
  const { rows, hash } = tally;
  return {
    ms: performance.now() - startedAt,
    peakBytes: peakBytes(),
    heldBytes: heapUsed + external,
    rows,
    hash,
    stages,
  };
}

if (import.meta.main) {
  const trial: Trial = JSON.parse(process.argv[2]);
  console.log(JSON.stringify(await inScratchFolder((folder) => run(trial, folder))));
}
