import job from '../../examples/spend/job.ts';
import { orderColumns, orderLines } from '../events.ts';
import { millrace } from '../millrace.ts';
import { jsonLoop } from '../rivals/json-loop.ts';
import type { Row } from '../row.ts';

export default {
  isAlsoInChromium: true,
  *contests({ events, keyCounts }) {
    for (const keys of keyCounts) {
      const bytes = orderLines(orderColumns(keys, events));
      yield {
        work: 'NDJSON',
        keys,
        ours: millrace(job, (running) => running.send('orders', bytes, { format: 'ndjson' })),
        rivals: () => [{ name: 'JSON.parse and Map', run: (take) => jsonLoop(bytes, take) }],
      };
    }
  },
} satisfies Row;
