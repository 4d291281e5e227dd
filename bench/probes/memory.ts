// What the job in examples/spend holds as events go by, in a process that holds nothing else.

import { execFileSync } from 'node:child_process';
import { startJob } from 'millrace';
import job from '../../examples/spend/job.ts';
import { named, orderColumns, type Spend } from '../events.ts';

const SEND_EVENTS = 50_000;

/** The bytes in use once each of these numbers of events has been sent. */
export function bytesHeldAfter(keyCount: number, marks: readonly number[]): number[] {
  const args = ['--expose-gc', import.meta.filename, ...[keyCount, ...marks].map(String)];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

function bytesInUse(): number {
  // Buffers are freed by the collection after the one that finds them dead.
  for (const _ of [1, 2]) globalThis.gc?.();
  // `external` includes WebAssembly's memories.
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

if (import.meta.main) {
  const [keyCount, ...marks] = process.argv.slice(2).map(Number);
  const running = await startJob(job);
  let sent = 0;
  let counted = 0;
  running.subscribe<Spend>('spend', (rows) => {
    for (const row of rows) counted += row.orders;
  });
  const sendUpTo = async (mark: number): Promise<void> => {
    while (sent < mark) {
      const columns = named(orderColumns(keyCount, Math.min(SEND_EVENTS, mark - sent), sent));
      await running.send('orders', columns, { format: 'columns' });
      sent += columns.ts.length;
    }
  };
  const held: number[] = [];
  for (const mark of marks) {
    await sendUpTo(mark);
    held.push(bytesInUse());
  }
  await running.finish();
  if (counted !== sent) throw new Error(`The rows count ${counted} orders, not ${sent}.`);
  console.log(JSON.stringify(held));
}
