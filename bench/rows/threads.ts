import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { RunningJob, StartOptions } from 'millrace';
import { workerThreads } from 'millrace/node';
import job from '../../examples/spend/job.ts';
import { orderColumns, orderLines } from '../events.ts';
import { millrace } from '../millrace.ts';
import type { Entrant } from '../race.ts';
import type { Row } from '../row.ts';

const JOB_MODULE = new URL('../../examples/spend/job.ts', import.meta.url);
const CHUNK_BYTES = 2 ** 20;
/** The file is this many times as long as other rows' input, because a thread is slow to warm up. */
const LENGTHS = 5;

function fileStream(path: string): ReadableStream<Uint8Array> {
  let file: FileHandle;
  return new ReadableStream(
    {
      type: 'bytes',
      async start() {
        file = await open(path);
      },
      async pull(controller) {
        const { buffer, bytesRead } = await file.read(new Uint8Array(CHUNK_BYTES));
        if (bytesRead > 0) return controller.enqueue(buffer.subarray(0, bytesRead));
        await file.close();
        controller.close();
      },
    },
    { highWaterMark: 2 * CHUNK_BYTES },
  );
}

function reading(path: string, options?: StartOptions): Entrant {
  const feed = (running: RunningJob): Promise<void> =>
    running.send('orders', fileStream(path), { format: 'ndjson' });
  return millrace(job, feed, options);
}

export default {
  *contests({ events, keyCounts }) {
    const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
    const path = join(folder, 'orders.ndjson');
    const count = LENGTHS * events;
    try {
      for (const keys of keyCounts) {
        for (let first = 0; first < count; first += events) {
          const flag = first === 0 ? 'w' : 'a';
          writeFileSync(path, orderLines(orderColumns(keys, events, first)), { flag });
        }
        const threads = workerThreads(JOB_MODULE, { count: 2 });
        for (const parallelism of [1, 2]) {
          yield {
            work: `Two threads, ${parallelism === 1 ? 'scanning' : 'scanning and windows'}`,
            keys,
            mostRounds: 5,
            ours: { ...reading(path, { threads, parallelism }), count },
            rivals: () => [{ ...reading(path), name: 'one thread', count }],
          };
        }
      }
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
} satisfies Row;
