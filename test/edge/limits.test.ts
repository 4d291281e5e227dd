// The platform's rules that local workerd hides, and what is paid for, in the pretend cloud.

import * as m from 'millrace';
import { expect, test, vi } from 'vitest';
import { ndjson } from '../support/jobs.ts';
import { inCloud } from './cloud.ts';
import { jobs, ordersIn } from './jobs.ts';

const MEBIBYTE = 2 ** 20;

/** Gives the most memory that any instance of the kernels has been granted. */
function watchWasmMemory() {
  const { Instance } = WebAssembly;
  const memories = [];
  vi.stubGlobal(
    'WebAssembly',
    Object.create(WebAssembly, {
      Instance: {
        value: class extends Instance {
          constructor(...parameters) {
            super(...parameters);
            memories.push(this.exports.memory);
          }
        },
      },
    }),
  );
  return () => Math.max(...memories.map(({ buffer }) => buffer.byteLength));
}

test.each([
  ['The default budget keeps', undefined, (bytes) => bytes < 48 * MEBIBYTE],
  ['Without a budget, nothing would keep', Infinity, (bytes) => bytes > 128 * MEBIBYTE],
])('%s a million keys well within an isolate of 128 MB', async (_, memoryBudget, isAsSaid) => {
  const mostBytes = watchWasmMemory();
  await inCloud(jobs.spend, { memoryBudget }, async ({ client }) => {
    for (let send = 0; send < 20; send++) {
      const lines = Array.from(
        { length: 50_000 },
        (_, at) => `{"user":"visitor ${send * 50_000 + at}","ts":1,"money":1}`,
      );
      await client.send('in', lines.join('\n'), { format: 'ndjson' });
    }
    await client.finish();
    expect((await client.status()).operators.at(-1).recordsIn).toBe(1_000_000);
  });
  expect(mostBytes()).toSatisfy(isAsSaid);
});

test('though the clock stands still during work, a source that never waits lets requests in', () => {
  const times = new Set();
  const job = m.defineJob((env) =>
    env
      .fromSequence(1, 2 ** 50)
      .filter(() => !times.add(Date.now()))
      .output('out'),
  );
  return inCloud(job, { batchSize: 100 }, async ({ client }) => {
    const { state, operators } = await client.status();
    expect([state, times.size < operators[0].recordsOut / 1000]).toEqual(['running', true]);
  });
});

test.each([
  [1, 5],
  [4, 25],
])('with shards: %i, a steady stream writes under %i rows a request', (shards, most) =>
  inCloud(jobs.spend, { shards }, async (cloud, sleep) => {
    for (const records of ordersIn(100, 50)) {
      await cloud.client.send('in', ndjson(records), { format: 'ndjson' });
      await sleep(200);
    }
    await sleep(60_000);
    expect(cloud.total('rowsWritten') / 100).toBeLessThan(most);
  }),
);

test("the client's own ids are forgotten after ten minutes, and others are not", () =>
  inCloud(jobs.echo, {}, async (cloud, sleep) => {
    const pages = () => cloud.shard(0).names.filter((name) => name.startsWith('ids/'));
    const sendBoth = async () => {
      for (const id of ['$brief:1', '$lasting']) await cloud.client.send('in', [id], { id });
    };
    await sendBoth();
    for (let send = 0; send < 300; send++) await cloud.client.send('in', []);
    await sleep(5 * 60_000);
    await sendBoth();
    expect(pages()).toEqual(['ids/brief/0']);
    await sleep(6 * 60_000);
    await sendBoth();
    await sleep(60_000);
    expect([pages(), (await cloud.client.read('out')).rows]).toEqual([
      [],
      ['$brief:1', '$lasting', '$brief:1'],
    ]);
  }));

test('an object that hibernates before its checkpoint is due takes it when it is woken, and then rests', () =>
  inCloud(jobs.spend, { checkpointInterval: '1m' }, async (cloud, sleep) => {
    await cloud.client.send('in', ordersIn(1, 10)[0]);
    await sleep(3_600_000);
    const { starts, alarmAt, names } = cloud.shard(0);
    expect([starts > 1, alarmAt, names.filter((name) => name.startsWith('log/'))]).toEqual([
      true,
      null,
      [],
    ]);
  }));

test('a job that cannot start says why at once, though it has a restart strategy', () => {
  const broken = { open: () => Promise.reject(new Error('no database')), map: (record) => record };
  const job = m.defineJob((env) =>
    env
      .enableCheckpointing('1s')
      .input('in')
      .map({ ...broken })
      .output('out'),
  );
  return inCloud(job, {}, async (cloud) => {
    const response = await cloud.request('GET', '/status');
    expect(await response.json()).toEqual({
      state: 'failed',
      error: expect.stringContaining('no database'),
      operators: [],
    });
    expect((await cloud.request('POST', '/inputs/in', 'x')).status).toBe(503);
  });
});

test('a send that fails the job is not taken, and the job starts again by itself', () =>
  inCloud(jobs.fragile, {}, async (cloud) => {
    await cloud.client.send('in', [{ user: 'a', ts: 1 }]);
    const response = await cloud.request(
      'POST',
      '/inputs/in?format=json',
      '[{"user":"bomb","ts":2},{"user":"b","ts":9}]',
    );
    expect([response.status, response.headers.get('retry-after')]).toEqual([503, '1']);
    await cloud.client.send('in', [{ user: 'c', ts: 9 }]);
    expect((await cloud.client.read('out')).rows).toEqual(['a']);
  }));

test('a row that cannot be written stands in the way of no other', () => {
  const withItself = (row) => Object.assign(row, { row });
  const job = m.defineJob((env) =>
    env
      .input('in')
      .map((n) => (n === 2 ? withItself({}) : n))
      .output('out'),
  );
  return inCloud(job, {}, async ({ client }) => {
    await client.send('in', [1, 2, 3]);
    expect((await client.read('out')).rows).toEqual([1, { $error: expect.any(String) }, 3]);
  });
});

test('the public is not told why its record has failed', () =>
  inCloud(jobs.tally, { onError: 'fail', public: { inputs: ['in'] } }, async (cloud) => {
    const response = await cloud.fetch('https://job.test/inputs/in?format=json', {
      method: 'POST',
      body: '{"user":1,"money":-1}',
    });
    expect([response.status, await response.text()]).toEqual([
      422,
      expect.not.stringContaining('negative'),
    ]);
  }));
