// Stored state that is damaged or too new, and storage that fails. None may destroy anything.

import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { FORMAT, seal, unseal } from '../src/storage/envelope.ts';
import { glassStorage, keyedJob, launch, swapping } from './support/storage.ts';

const job = keyedJob(swapping());

/** It has every sort of value: a checkpoint, runs, a page of ids, rows, and a log. */
async function filledStorage() {
  const storage = glassStorage();
  const running = await launch(job, { storage });
  for (let key = 0; key < 300; key++) await running.send('in', [[key, key]], { id: `${key}` });
  await running.advanceClock('1s');
  await running.send('in', [[1, 'x'.repeat(1.5e6)]]);
  await running.advanceClock('1s');
  for (const key of [2, 3]) await running.send('in', [[key, 'logged']]);
  return storage.copy();
}

async function expectRefusal(storage, words) {
  const error = await launch(job, { storage }).catch((thrown) => thrown);
  expect([error instanceof m.StoredStateError, storage.commits]).toEqual([true, []]);
  expect(error.message).toMatch(words);
}

describe('each value in storage', async () => {
  const sampleOf = (storage) =>
    [...storage.values.keys()].filter((name) => !/^out.*\d\d$/.test(name));

  test('is checked: a changed bit is a clear error, and nothing is written', async () => {
    const whole = await filledStorage();
    expect(new Set(sampleOf(whole).map((name) => name.split('/')[0]))).toEqual(
      new Set(['checkpoint', 'run', 'ids', 'out', 'log']),
    );
    for (const name of sampleOf(whole)) {
      for (const share of [0, 0.5, 0.999]) {
        const [storage, bytes] = [whole.copy(), whole.values.get(name).slice()];
        bytes[Math.floor(share * bytes.length)] ^= 4;
        storage.values.set(name, bytes);
        await expectRefusal(
          storage,
          /is damaged: .* is not as it was written\. Nothing was changed/,
        );
      }
    }
  });

  test('is missed if it is gone', async () => {
    const whole = await filledStorage();
    // Nothing refers to the log's last commit. That it is kept is the storage's own promise.
    const last = whole.namesLike(/^log/).at(-1);
    for (const name of sampleOf(whole).filter((one) => one !== last)) {
      const storage = whole.copy();
      storage.values.delete(name);
      await expectRefusal(storage, /is damaged/);
    }
  });

  test('cannot pass for another', async () => {
    const storage = await filledStorage();
    const [first, second] = storage.namesLike(/^log/);
    storage.values.set(first, storage.values.get(second));
    await expectRefusal(storage, /is damaged/);
  });
});

test('a newer format is refused, in storage and in a savepoint', async () => {
  const storage = await filledStorage();
  storage.values.set(
    'checkpoint',
    seal('checkpoint', unseal('checkpoint', storage.values.get('checkpoint')), FORMAT + 1),
  );
  await expectRefusal(storage, /is in format 2, .* reads up to format 1\. .*Upgrade Millrace/);
  const savepoint = seal('savepoint/0', new Uint8Array(9), FORMAT + 1);
  await expect(launch(job, { savepoint })).rejects.toThrow('Upgrade Millrace');
});

test('a savepoint that is changed anywhere, cut short or added to is refused', async () => {
  const running = await launch(job);
  await running.send('in', [['k', 1]]);
  const whole = await running.savepoint();
  const flipped = (at) => whole.map((byte, index) => (index === at ? byte ^ 1 : byte));
  const spoilt = [...whole.keys()].flatMap((at) => [flipped(at), whole.subarray(0, at)]);
  for (const savepoint of [...spoilt, Uint8Array.of(...whole, 0)])
    await expect(m.startJob(job, { savepoint })).rejects.toThrow(/is damaged|is not a savepoint/);
});

describe('a full disk', () => {
  const fill = (storage) => {
    storage.beforeCommit = () => Promise.reject(new Error('no space left'));
  };

  test.each(['log', 'checkpoint'])(
    'fails the send and the job, and what was stored stands (%s)',
    async (commit) => {
      const storage = glassStorage();
      const running = await launch(job, { storage, commit });
      await running.send('in', [['k', 'kept']]);
      fill(storage);
      await expect(running.send('in', [['k', 'refused']])).rejects.toThrow(
        "The job's storage failed: no space left",
      );
      expect([(await running.status()).state, running.take('out')]).toEqual(['failed', [null]]);
      const again = await launch(job, { storage: storage.copy() });
      await again.send('in', [['k']]);
      expect(again.take('out')).toEqual(['kept']);
    },
  );

  test('is waited out by a job that restarts', async () => {
    const storage = glassStorage();
    const running = await launch(
      keyedJob(swapping(), (env) => env.enableCheckpointing('1s')),
      { storage },
    );
    await running.send('in', [['k', 'kept']]);
    fill(storage);
    await running.advanceClock('1m');
    storage.beforeCommit = () => {};
    await running.send('in', [['k']]);
    expect(running.take('out')).toEqual([null, 'kept']);
    expect((await running.status()).restarts).toBeGreaterThan(3);
  });

  test('makes close() reject, since its checkpoint was not taken', async () => {
    const storage = glassStorage();
    const running = await launch(job, { storage });
    await running.send('in', [['k', 1]]);
    fill(storage);
    await expect(running.close()).rejects.toThrow('no space left');
  });
});

test('what a crash left half written is deleted, and values of others are not', async () => {
  const storage = await filledStorage();
  for (const name of ['run/99/0', 'run/99/0+1', 'part/98', 'mine'])
    storage.values.set(name, Uint8Array.of(1));
  await (await launch(job, { storage })).close();
  expect(storage.namesLike(/\/9[89]\/|part|mine/)).toEqual(['mine']);
});
