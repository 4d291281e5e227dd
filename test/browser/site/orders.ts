import { startJob } from 'millrace';
import { jobs } from '../../conformance/jobs.ts';

export const BATCHES = 120;

/** Each leaves windows open, so that losing it or taking it twice changes rows. */
export function batchOf(number) {
  return Array.from({ length: 40 }, (_, at) => ({
    user: `user ${(number * 7 + at) % 11}`,
    ts: number * 4 + (at % 3),
    money: number + at,
  }));
}

export async function undisturbedRows(batches = BATCHES) {
  const running = await startJob(jobs.spend);
  for (let at = 0; at < batches; at++) await running.send('in', batchOf(at));
  await running.finish();
  return (await running.read('out')).rows;
}
