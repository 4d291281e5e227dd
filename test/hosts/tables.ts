// A job of table queries on bytes, stopped halfway and started again from its storage.

import { defineJob, memoryStorage, startJob, WatermarkStrategy } from 'millrace';
import { tableChanges } from '../support/tables.ts';

const job = defineJob((env) => {
  const strategy = WatermarkStrategy.forBoundedOutOfOrderness(4).withTimestampAssigner('ts');
  tableChanges(env, env.input('in').assignTimestampsAndWatermarks(strategy)).output('out');
});

export async function tableRows() {
  const lines = Array.from({ length: 60 }, (_, at) =>
    JSON.stringify({
      key: ['ada', '北京', 7][(at * at) % 3],
      ts: at - (at % 3),
      value: (at * 7) % 10,
    }),
  );
  const storage = memoryStorage();
  const first = await startJob(job, { storage });
  await first.send('in', lines.slice(0, 30).join('\n'), { format: 'ndjson' });
  await first.close();
  const second = await startJob(job, { storage });
  await second.send('in', lines.slice(30).join('\n'), { format: 'ndjson' });
  await second.finish();
  return (await second.read('out')).rows;
}
