// What every host runs: the example job, on the same orders in each way they can be sent.

import { startJob } from 'millrace';
import job from '../../examples/spend/job.ts';

export const orders = Array.from({ length: 5000 }, (_, index) => ({
  user: ['ada', 'björn', '北京', 'a name longer than fifteen bytes'][(index * 7) % 4],
  ts: 1_700_000_000_000 + index * 20 - ((index * 7919) % 4500),
  money: (index % 97) / 4,
}));

export async function rowsByFormat() {
  const lines = orders.map((order) => JSON.stringify(order)).join('\n');
  const csv = orders.map(
    ({ user, ts, money }) =>
      `${user};${new Date(ts).toISOString()};${`${money}`.replace('.', ',')}`,
  );
  const utf16 = Uint16Array.from(`\ufeffuser;ts;money\r\n${csv.join('\r\n')}`, (unit) =>
    unit.charCodeAt(0),
  );
  const column = (name) => orders.map((order) => order[name]);
  const sends = {
    records: [orders],
    ndjson: [new Blob([lines]), { format: 'ndjson' }],
    csv: [new Uint8Array(utf16.buffer), { format: 'csv' }],
    columns: [
      { user: column('user'), ts: Float64Array.from(column('ts')), money: column('money') },
      { format: 'columns' },
    ],
  };
  const results = {};
  for (const [name, [data, options]] of Object.entries(sends)) {
    const running = await startJob(job, { onWarning() {} });
    await running.send('orders', data, options);
    await running.finish();
    results[name] = (await running.read('spend')).rows;
  }
  return results;
}
