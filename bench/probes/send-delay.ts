import { deepStrictEqual } from 'node:assert';
import { setImmediate } from 'node:timers/promises';
import { startJob } from 'millrace';
import job from '../../examples/spend/job.ts';
import { BOUND_MS, FIRST_TIME, SIZE_MS, type Spend } from '../events.ts';

/** For each send of one order that closes a window, the time until the subscriber has its row. */
export async function sendDelaysMs(sends: number): Promise<number[]> {
  const running = await startJob(job);
  let heardAt = 0;
  let heard: Spend[] = [];
  running.subscribe<Spend>('spend', (rows) => {
    heardAt = performance.now();
    heard = rows;
  });
  const orderIn = (start: number) => ({ user: 'ada', ts: start + BOUND_MS, money: 5 });
  await running.send('orders', [orderIn(FIRST_TIME)]);

  const delays: number[] = [];
  for (let start = FIRST_TIME; delays.length < sends; start += SIZE_MS) {
    const end = start + SIZE_MS;
    const orders = [orderIn(end)];
    // Each send finds the job idle, as one from a socket would.
    await setImmediate();
    const sentAt = performance.now();
    await running.send('orders', orders);
    delays.push(heardAt - sentAt);
    deepStrictEqual(heard, [{ key: 'ada', start, end, orders: 1, total: 5 }]);
  }
  await running.close();
  return delays;
}
