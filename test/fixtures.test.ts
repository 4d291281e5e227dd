// State that earlier releases stored must open, whole, for ever.

import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { toTaggedJson } from '../src/base/tagged-json.ts';
import { directoryStorage } from '../src/node/index.ts';
import { inCloud } from './edge/cloud.ts';
import { job, outputs, sendParts } from './fixtures/job.ts';
import { ROOT, scratchFolder } from './support/folders.ts';
import { launch } from './support/storage.ts';

const FIXTURES = join(ROOT, 'test/fixtures/format-1');

/** Gives it the last part that is stored once more, which must be ignored, and then the rest. */
async function carryOn(running) {
  await running.advanceClock(1600 - running.now());
  await running.send('in', [{ key: 'twice', ts: 23, value: 1 }], { id: 'part 3' });
  await sendParts(running, 4, 5);
  await running.advanceClock('5s');
  await running.finish();
}

const sorted = (rows) => rows.map(toTaggedJson).sort();
const keptBy = (running) =>
  Promise.all(outputs.map(async (name) => sorted((await running.read(name)).rows)));

async function undisturbed() {
  const running = await launch(job);
  await sendParts(running, 0, 1, 2, 3);
  for (const name of outputs) running.take(name);
  await carryOn(running);
  return running;
}

test.each([
  ['crashed', {}],
  ['crashed', { memoryBudget: 1, parallelism: 2 }],
  ['budgeted', { memoryBudget: 1 }],
  ['budgeted', {}],
])('the format-1 directory %s opens with %j', async (name, options) => {
  const folder = scratchFolder();
  cpSync(join(FIXTURES, name), folder, { recursive: true });
  const running = await launch(job, { storage: directoryStorage(folder), ...options });
  await carryOn(running);
  const expected = await keptBy(await undisturbed());
  expect(expected.every((rows) => rows.length > 0)).toBe(true);
  expect(await keptBy(running)).toEqual(expected);
  expect(running.warnings.filter((warning) => warning.includes('diverged'))).toEqual([]);
});

test.each([1, 3])('the format-1 savepoint opens at a parallelism of %i', async (parallelism) => {
  const running = await launch(job, {
    savepoint: readFileSync(join(FIXTURES, 'savepoint.bin')),
    parallelism,
  });
  await carryOn(running);
  const expected = await undisturbed();
  expect(await keptBy(running)).toEqual(outputs.map((name) => sorted(expected.take(name))));
});

test('the format-1 shards open, with mail that is yet to be delivered', async () => {
  const folder = scratchFolder();
  cpSync(join(FIXTURES, 'shards'), folder, { recursive: true });
  const carryOnAfter = (begin) =>
    inCloud(job, { shards: 3 }, async (cloud, sleep) => {
      vi.setSystemTime(0);
      const running = { send: (...send) => cloud.client.send(...send), advanceClock: sleep };
      await begin(cloud, running);
      await running.send('in', [{ key: 'twice', ts: 23, value: 1 }], { id: 'part 3' });
      await sendParts(running, 4, 5);
      await sleep(10_000);
      await cloud.client.finish();
      expect(cloud.warnings.filter((warning) => warning.includes('diverged'))).toEqual([]);
      return keptBy(cloud.client);
    });
  const expected = await carryOnAfter((_cloud, running) => sendParts(running, 0, 1, 2, 3));
  const opened = await carryOnAfter((cloud) => {
    vi.setSystemTime(1600);
    for (const name of ['shard-0', 'shard-1', 'shard-2'])
      cloud.load(name, join(folder, `${name}.sqlite`));
  });
  expect(expected.every((rows) => rows.length > 0)).toBe(true);
  expect(opened).toEqual(expected);
});
