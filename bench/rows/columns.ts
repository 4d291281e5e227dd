import job from '../../examples/spend/job.ts';
import { named, type OrderColumns, orderColumns } from '../events.ts';
import { millrace } from '../millrace.ts';
import { preloadDuckDb } from '../rivals/duckdb.ts';
import type { Row } from '../row.ts';

export default {
  isAlsoInChromium: true,
  *contests({ events, keyCounts }, openDuckDb) {
    for (const kind of ['integer', 'string']) {
      for (const keys of keyCounts) {
        const numbered = orderColumns(keys, events);
        const columns: OrderColumns<Int32Array | string[]> =
          kind === 'string' ? named(numbered) : numbered;
        yield {
          work: `Columns, ${kind} keys`,
          keys,
          ours: millrace(job, (running) => running.send('orders', columns, { format: 'columns' })),
          rivals: async () => [await preloadDuckDb(openDuckDb, columns)],
        };
      }
    }
  },
} satisfies Row;
