import job from '../../examples/spend/job.ts';
import { orderColumns, orderCsv } from '../events.ts';
import { millrace } from '../millrace.ts';
import { udsvLoop } from '../rivals/udsv-loop.ts';
import type { Row } from '../row.ts';

export default {
  *contests({ events, keyCounts }) {
    for (const keys of keyCounts) {
      const bytes = orderCsv(orderColumns(keys, events));
      yield {
        work: 'CSV',
        keys,
        ours: millrace(job, (running) => running.send('orders', bytes, { format: 'csv' })),
        rivals: () => [{ name: 'uDSV and Map', run: (take) => udsvLoop(bytes, take) }],
      };
    }
  },
} satisfies Row;
