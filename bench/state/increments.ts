// How many bytes a checkpoint writes, against how many keys there are and how many have changed.

import { strictEqual } from 'node:assert';
import { defineJob, memoryStorage, startJob } from 'millrace';
import { columnsOf, type Order, scramble, type Total, totalsOf } from './jobs.ts';
import { median, printHead, printRow } from './table.ts';

const CHECKPOINTS = 200;

export async function measureIncrements(): Promise<void> {
  const job = defineJob((env) =>
    totalsOf(env.input<Order>('in'), 'process function', 1e12).output('out'),
  );
  printHead(
    `Bytes written, over ${CHECKPOINTS} checkpoints`,
    'Keys',
    'Changed',
    'First checkpoint',
    'Median',
    'Mean, with merges',
  );
  for (const [keyCount, changed] of [
    [10_000, 100],
    [100_000, 100],
    [1_000_000, 100],
    [1_000_000, 1000],
    [1_000_000, 10_000],
  ]) {
    const running = await startJob(job, {
      storage: memoryStorage(),
      commit: 'checkpoint',
      checkpointInterval: '1h',
    });
    const send = async (
      first: number,
      length: number,
      userAt: (index: number) => number,
    ): Promise<number> => {
      const columns = columnsOf(first, first + length, (index) => ({
        user: userAt(index),
        ts: 0,
        money: 1,
      }));
      await running.send('in', columns, { format: 'columns' });
      return (await running.status()).checkpoint?.bytes ?? Number.NaN;
    };
    const full = await send(0, keyCount, (index) => index);
    const sizes: number[] = [];
    while (sizes.length < CHECKPOINTS)
      sizes.push(
        await send(sizes.length * changed, changed, (index) => scramble(index) % keyCount),
      );
    let money = 0;
    running.subscribe<Total>('out', (rows) => {
      for (const { total } of rows) money += total ?? 0;
    });
    await running.finish();
    strictEqual(money, keyCount + CHECKPOINTS * changed);
    printRow(keyCount, changed, full, median(sizes), sizes.reduce((a, b) => a + b) / CHECKPOINTS);
  }
}
