import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import job from '../examples/flink/offset-source.ts';
import { glassStorage, launch } from './support/storage.ts';
import { lull } from './support/waiting.ts';

vi.mock('node:timers/promises', () => ({ setTimeout: vi.fn() }));

/** Starts the example with its pauses on the test's clock. `pass` lets time go by. */
async function start(options) {
  const offsets = [];
  const log = vi
    .spyOn(console, 'log')
    .mockImplementation((_, line) => offsets.push(JSON.parse(line).offset));
  onTestFinished(() => log.mockRestore());
  let sleepers = [];
  sleep.mockImplementation((ms) => new Promise((wake) => sleepers.push({ ms, wake })));
  const running = await launch(job, options);
  async function pass(ms) {
    for (let passed = 0; passed < ms; passed += 100) {
      await running.advanceClock(100).catch(() => {});
      for (const sleeper of sleepers) sleeper.ms -= 100;
      for (const sleeper of sleepers) if (sleeper.ms === 0) sleeper.wake();
      sleepers = sleepers.filter(({ ms: left }) => left > 0);
      await lull();
    }
  }
  return { running, offsets, pass };
}

test('the offset source resumes from its checkpoint twice, and then fails with the cause', async () => {
  const { running, offsets, pass } = await start();
  await pass(20_000);
  // The checkpoint after one second has offset 4. No later attempt lives to take another.
  expect(offsets).toEqual([1, 2, 3, 4, 5, 5, 5]);
  expect(await running.status()).toMatchObject({ state: 'failed', restarts: 2 });
  const failure = await running.finish().catch((error) => error);
  expect(failure.message).toMatch(/offsets failed: .*Lost the connection at offset 5/);
  expect(failure.cause.cause).toEqual(new Error('Lost the connection at offset 5'));
});

test('its checkpoints are retained, for a later run to go on from', async () => {
  const storage = glassStorage();
  const first = await start({ storage });
  await first.pass(700);
  await first.running.close();
  expect(first.offsets).toEqual([1, 2, 3]);
  expect((await start({ storage })).offsets).toEqual([4]);
});
