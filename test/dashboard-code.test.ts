// The dashboard builds a job and prints one. They must be the same job.

import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { startJob } from 'millrace';
import { expect, test } from 'vitest';
import { buildJob } from '../web/dashboard/job/build-job.ts';
import { jobCode } from '../web/dashboard/job/job-code.ts';
import { outputsOf } from '../web/dashboard/job/plan.ts';
import { scratchFolder } from './support/folders.ts';

const ODD = "it's \\ `x` */\n\u2028\u202e</script>";
const HOUR_MS = 3_600_000;
const records = Array.from({ length: 300 }, (_, at) => {
  const ts = Date.UTC(2024, 0, 1) + (at * 7 - ((at * 37) % 60)) * HOUR_MS;
  const fields = { ts, seconds: ts / 1000, user: `u${at % 3}`, money: at % 5 ? at : null };
  return { ...fields, quoted: fields.money?.toFixed(2), [ODD]: fields.user, in: { [ODD]: fields } };
});
const PLAN = {
  input: {},
  time: ['ts'],
  timestamps: {},
  key: ['user'],
  value: ['money'],
  statistics: ['avg', 'max'],
  size: '1d',
  wait: '1h',
};

async function outcomeOf(job, plan, savepoint) {
  const running = await startJob(job, { savepoint, onWarning: () => {} });
  await running.send('events', plan.unwrap ? [{ [plan.unwrap]: records }] : records);
  const saved = await running.savepoint();
  await running.finish();
  const outputs = await Promise.all(
    [...outputsOf(plan), '$dead'].map((name) => running.read(name)),
  );
  const steps = (await running.status()).operators.map(({ name, kernel }) => [name, kernel]);
  return [{ rows: outputs.map(({ rows }) => rows), steps }, saved];
}

test.each([
  {},
  { wait: undefined },
  { key: undefined, value: undefined, statistics: [] },
  { size: '7d', statistics: ['sum', 'min'] },
  { size: 'month', listsLate: true, countsValues: true },
  { slide: '6h', listsLate: true },
  { slide: '6h', key: undefined, wait: undefined },
  {
    time: ['seconds'],
    timestamps: { unit: 's' },
    input: { delimiter: '\t', headerLine: 2, columns: [ODD] },
  },
  { key: [ODD], unwrap: ODD },
  { value: ['quoted'], isValueQuoted: true },
  {
    time: ['in', ODD, 'ts'],
    key: ['in', ODD, 'user'],
    value: ['in', ODD, 'money'],
    countsValues: true,
  },
])('the code gives the same steps and rows, and takes the savepoint, with %j', async (changes) => {
  const plan = { ...PLAN, ...changes };
  const path = join(scratchFolder({ 'job.js': jobCode(plan) }), 'job.js');
  const { default: printed } = await import(pathToFileURL(path).href);

  const [built, savepoint] = await outcomeOf(buildJob(plan), plan);
  expect(built.rows[0].length).toBeGreaterThan(0);
  expect((await outcomeOf(printed, plan))[0]).toEqual(built);
  const [restored] = await outcomeOf(buildJob(plan), plan, savepoint);
  expect((await outcomeOf(printed, plan, savepoint))[0]).toEqual(restored);
});
