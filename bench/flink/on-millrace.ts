import { crc32 } from 'node:zlib';
import { type RunningJob, startJob } from 'millrace';
import { workerThreads } from 'millrace/node';
import type { Runner } from './race.ts';
import type { Slice, Work } from './work.ts';

/**
 * Each round starts a new job. One finished job is kept alive, as Flink's cluster is, or the
 * collection between rounds would take the engine's compiled code with it.
 */
const keptAlive: RunningJob[] = [];

/** Hands every row to `take`, and gives the milliseconds from the first send to the last row. */
export async function runOnMillrace<Row>(
  { job, name, keys }: Work,
  slices: readonly Slice[],
  parallelism: number,
  take: (rows: readonly Row[]) => void,
): Promise<number> {
  const module = new URL(`thread-job.ts?name=${name}&keys=${keys}`, import.meta.url);
  const threads = parallelism > 1 ? workerThreads(module, { count: parallelism }) : undefined;
  const running = await startJob(job, { parallelism, threads });
  const unsubscribe = running.subscribe<Row>('rows', take);
  globalThis.gc?.();
  const startedAt = performance.now();
  for (const { input, records } of slices) await running.send(input, records);
  await running.finish();
  const ms = performance.now() - startedAt;
  unsubscribe();
  keptAlive[0] = running;
  return ms;
}

/** As in java/bench/Row.java. It has 24 bits, so that the sum over all rows is exact as a double. */
function hashOf(row: Record<string, unknown>): number {
  const names = Object.keys(row).sort();
  return crc32(names.map((name) => `${name}=${row[name]};`).join('')) >>> 8;
}

export function millraceRunner(work: Work, slices: readonly Slice[], parallelism: number): Runner {
  return async (isThorough) => {
    const read = isThorough ? hashOf : work.figure;
    const result = { rows: 0, checksum: 0 };
    const ms = await runOnMillrace<never>(work, slices, parallelism, (rows) => {
      let checksum = 0;
      for (const row of rows) checksum += read(row);
      result.rows += rows.length;
      result.checksum += checksum;
    });
    return { ms, ...result };
  };
}
