// What every host runs.

import { StreamExecutionEnvironment, startJob } from 'millrace';
import job from '../../examples/spend/job.ts';
import { statefulRows } from './stateful.ts';
import { tableRows } from './tables.ts';

export const orders = Array.from({ length: 5000 }, (_, index) => ({
  user: ['ada', 'björn', '北京', 'a name longer than fifteen bytes'][(index * 7) % 4],
  ts: 1_700_000_000_000 + index * 20 - ((index * 7919) % 4500),
  money: (index % 97) / 4,
}));

export async function results() {
  return {
    byFormat: await rowsByFormat(),
    stateful: await statefulRows(),
    tables: await tableRows(),
    refusals: refusals(),
  };
}

/** What each method that needs Node says. */
function refusals() {
  const env = StreamExecutionEnvironment.getExecutionEnvironment();
  const stream = env.fromElements(1);
  return [
    () => env.readTextFile('in.txt'),
    () => env.readFile('csv', 'in.csv'),
    () => env.socketTextStream('127.0.0.1', 9999),
    () => stream.writeAsText('out.txt'),
    () => stream.writeAsCsv('out.csv'),
    () => stream.writeToSocket('127.0.0.1', 9999),
    () => env.registerCachedFile('in.txt', 'name'),
  ].map((call) => {
    try {
      call();
      return 'It was not refused.';
    } catch (error) {
      return error.message;
    }
  });
}

/** The example job, on the same orders in each way they can be sent. */
async function rowsByFormat() {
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
  const rows = {};
  for (const [name, [data, options]] of Object.entries(sends)) {
    const running = await startJob(job, { onWarning() {} });
    await running.send('orders', data, options);
    await running.finish();
    rows[name] = (await running.read('spend')).rows;
  }
  return rows;
}
