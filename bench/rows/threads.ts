import { createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import type { StartOptions } from 'millrace';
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

function reading(path: string, options?: StartOptions): Entrant {
  return millrace(
    job,
    (running) => {
      const file = Readable.toWeb(createReadStream(path, { highWaterMark: CHUNK_BYTES }));
      return running.send('orders', file as ReadableStream, { format: 'ndjson' });
    },
    options,
  );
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
        yield {
          work: 'Two threads, NDJSON file',
          keys,
          mostRounds: 5,
          ours: { ...reading(path, { threads, parallelism: +(process.env.P ?? 2) }), count },
          rivals: () => [{ ...reading(path), name: 'one thread', count }],
        };
      }
    } finally {
      rmSync(folder, { recursive: true });
    }
  },
} satisfies Row;
