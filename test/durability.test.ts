// A running job with storage: its log, its outputs and its ids.

import * as m from 'millrace';
import { describe, expect, test, vi } from 'vitest';
import { echoJob, windowJob } from './support/jobs.ts';
import { glassStorage, keyedJob, launch, swapping } from './support/storage.ts';
import { gate, lull, openStream, watched } from './support/waiting.ts';

const order = (ts, user = 'a') => ({ user, ts, money: 1 });
const row = (start, n) => ({ key: 'a', start, end: start + 10, n, total: n });
const rowsOf = async (running, options) => (await running.read('out', options)).rows;

describe.each(['log', 'checkpoint'])("under commit: '%s'", (commit) => {
  const start = (job, storage, options) => launch(job, { storage, commit, ...options });

  test('a send resolves, and its rows are published, only once it is stored', async () => {
    const [storage, disk] = [glassStorage(), gate()];
    const running = await start(echoJob(), storage);
    storage.beforeCommit = disk.pass;
    const sending = running.send('in', [1], { id: 'x' });
    const sends = [sending, running.send('in', [1], { id: 'x' })].map(watched);
    await disk.reached;
    await lull();
    expect([sends, await rowsOf(running)]).toEqual([
      [{ state: 'pending' }, { state: 'pending' }],
      [],
    ]);
    disk.open();
    await sending;
    expect(await rowsOf(running)).toEqual([1]);
    expect(await rowsOf(await start(echoJob(), storage.copy()))).toEqual([1]);
  });

  test('a crash loses no open window, and reopens no closed one', async () => {
    const running = await start(windowJob(), m.memoryStorage());
    await running.send('in', [order(1), order(12)]);
    await running.crash();
    await running.send('in', [order(2), order(13)]);
    await running.finish();
    expect(running.take('out')).toEqual([row(0, 1), row(10, 2)]);
    expect((await running.status()).operators.find(({ late }) => late).late).toBe(1);
  });

  test('cursors and ids outlast a close, and a cursor of other state is refused', async () => {
    const storage = glassStorage();
    const first = await start(echoJob(), storage);
    await first.send('in', [1], { id: 'x' });
    const { cursor: after } = await first.read('out');
    await first.send('in', [2]);
    await first.close();
    expect(storage.namesLike(/^log/)).toEqual([]);

    const second = await start(echoJob(), storage);
    await second.send('in', [1], { id: 'x' });
    await second.send('in', [3]);
    expect([await rowsOf(second, { after }), second.take('out')]).toEqual([[2, 3], [3]]);
    await expect(rowsOf(await start(echoJob(), glassStorage()), { after })).rejects.toThrow(
      'not a cursor',
    );
  });

  test('finish is final and stored', async () => {
    const storage = glassStorage();
    const first = await start(windowJob(), storage);
    await first.send('in', [order(1)], { id: 'x' });
    await first.finish();
    const before = new Map(storage.values);
    const second = await start(windowJob(), storage);
    await second.send('in', [order(1)], { id: 'x' });
    await expect(second.send('in', [order(2)])).rejects.toThrow('on empty storage');
    await second.finish();
    expect([(await second.status()).state, await rowsOf(second)]).toEqual([
      'finished',
      [row(0, 1)],
    ]);
    expect(storage.values).toEqual(before);
  });

  test('a send that fails is never replayed, nor is its id remembered', async () => {
    const running = await start(windowJob(), m.memoryStorage(), { onError: 'fail' });
    await expect(running.send('in', [order(1), order(50), {}], { id: 'x' })).rejects.toThrow(
      'record 3',
    );
    await running.send('in', [order(2)]);
    await running.crash();
    await running.send('in', [order(3)], { id: 'x' });
    await running.finish();
    expect(running.take('out')).toEqual([row(0, 2)]);
  });

  test('dead letters are stored once, and CSV keeps the types that its first file settled', async () => {
    const running = await start(echoJob(), m.memoryStorage());
    await running.send('in', 'id,n\n007,1\n', { format: 'csv' });
    await running.crash();
    await running.send('in', 'id,n\n8,2\n9,many\n', { format: 'csv' });
    await running.crash();
    expect(await rowsOf(running)).toEqual([
      { id: '007', n: 1 },
      { id: '8', n: 2 },
    ]);
    expect((await running.read('$dead')).rows).toMatchObject([{ position: 3 }]);
  });

  test('storage stays bounded, however many rows, ids and keys pass', async () => {
    const storage = glassStorage();
    const running = await start(windowJob(), storage, { outputRetention: 50, idRetention: '1m' });
    const sizes = [];
    for (let send = 0; send < 1200; send++) {
      const orders = Array.from({ length: 20 }, (_, at) => order(send, `${send} ${at}`));
      await running.send('in', orders, { id: `${send}` });
      await running.advanceClock(200);
      sizes.push(storage.bytes());
    }
    expect(Math.max(...sizes.slice(800))).toBeLessThan(1.2 * Math.max(...sizes.slice(400, 800)));
    const again = await start(windowJob(), storage.copy(), {
      outputRetention: 50,
      idRetention: '1m',
    });
    expect(await rowsOf(again)).toEqual(await rowsOf(running));
    await again.send('in', [order(1199, 'twice')], { id: '1000' });
    await again.send('in', [order(1199, 'anew')], { id: '10' });
    await again.finish();
    expect(again.take('out').filter(({ key }) => /[a-z]/.test(key))).toMatchObject([
      { key: 'anew' },
    ]);
  });
});

describe('the log', () => {
  const kindsOf = (changes) => [...new Set([...changes.keys()].map((name) => name.split('/')[0]))];

  test('takes one commit for a send and its rows, and one for sends that come together', async () => {
    const storage = glassStorage();
    const running = await launch(echoJob(), { storage });
    storage.commits.length = 0;
    await running.send('in', [1]);
    expect(storage.commits.map(kindsOf)).toEqual([['out', 'log']]);
    await Promise.all(Array.from({ length: 50 }, (_, n) => running.send('in', [n])));
    expect(storage.commits.length).toBeLessThan(5);
  });

  test('has records as they were sent, though a function changes them', async () => {
    const doubling = (env) =>
      env
        .input('in')
        .map((record) => Object.assign(record, { n: 2 * record.n }).n)
        .output('out');
    const running = await launch(doubling);
    await running.send('in', [{ n: 1 }]);
    await running.crash();
    expect(running.warnings).toEqual([]);
  });

  test.each([
    ['records that are not data', () => [[['k', 1, () => {}]]]],
    ['more than it would hold', () => [`["k",1,"${'x'.repeat(9e6)}"]`, { format: 'ndjson' }]],
    ['a Blob', () => [new Blob(['["k",1]']), { format: 'ndjson' }]],
  ])('gives way to a checkpoint for %s', async (_, sent) => {
    const storage = glassStorage();
    const running = await launch(keyedJob(swapping()), { storage });
    await running.send('in', ...sent());
    expect(storage.namesLike(/^log/)).toEqual([]);
    await running.crash();
    await running.send('in', [['k']]);
    expect(running.take('out')).toEqual([null, 1]);
  });

  test('is replayed without printing, and whatever onError now is', async () => {
    const printing = vi.spyOn(console, 'log').mockImplementation(() => {});
    const job = (env) => env.input('in').map(JSON.parse).print();
    const storage = glassStorage();
    await (await launch(job, { storage })).send('in', ['{', '1']);
    await launch(job, { storage: storage.copy(), onError: 'fail' });
    expect(printing.mock.calls).toEqual([['%s', '1']]);
    printing.mockRestore();
  });

  test('reports changed code loudly, once, while the published rows stand', async () => {
    const times = (factor) => (env) =>
      env
        .input('in')
        .map((n) => n * factor)
        .output('out');
    const storage = glassStorage();
    await (await launch(times(2), { storage })).send('in', [1, 2]);
    const changed = await launch(times(3), { storage: storage.copy() });
    await changed.crash();
    expect(await rowsOf(changed)).toEqual([2, 4]);
    expect(changed.warnings).toEqual([
      expect.stringMatching(/diverged.*"out" than the 2 rows published/),
    ]);
  });

  test('is not dropped by a job that lacks its input', async () => {
    const storage = glassStorage();
    await (await launch(echoJob(), { storage })).send('in', [1]);
    await expect(
      launch((env) => env.input('other').output('out'), { storage: storage.copy() }),
    ).rejects.toThrow('sends to the input "in" that no checkpoint covers');
  });
});

test("a stream's rows flow, and each is stored before it is published", async () => {
  const storage = glassStorage();
  const running = await launch(echoJob(), { storage });
  const { stream, controller } = openStream();
  const crashed = Promise.withResolvers();
  running.subscribe('out', () => crashed.resolve(storage.copy()));
  const sending = running.send('in', stream, { format: 'ndjson' });
  controller.enqueue('1\n2\n');
  expect(await rowsOf(await launch(echoJob(), { storage: await crashed.promise }))).toEqual([1, 2]);
  controller.close();
  await sending;
});

test('timers that came due while the job was closed fire as it starts', async () => {
  const job = (env) =>
    env
      .input('in')
      .keyBy('user')
      .window(m.TumblingProcessingTimeWindows.of(10))
      .aggregate({ n: m.count(), total: m.sum('money') })
      .output('out');
  const storage = m.memoryStorage();
  const first = await launch(job, { storage });
  await first.send('in', [order(0)]);
  await first.close();
  const second = await launch(job, { storage, startTime: 5000 });
  await second.advanceClock(0);
  expect(await rowsOf(second)).toEqual([row(0, 1)]);
});

test('a job with nothing to do writes nothing', async () => {
  const storage = glassStorage();
  const running = await launch(windowJob(), { storage });
  await running.send('in', [order(1)]);
  await running.advanceClock('2s');
  storage.commits.length = 0;
  await running.advanceClock('7d');
  await running.close();
  expect(storage.commits).toEqual([]);
});

test('rows that are not data are stored as far as they can be', async () => {
  class Row {
    n = 1;
    shout = () => {};
  }
  const storage = glassStorage();
  const job = (env) =>
    env
      .input('in')
      .map(() => new Row())
      .output('out');
  await (await launch(job, { storage })).send('in', [1]);
  expect(await rowsOf(await launch(job, { storage: storage.copy() }))).toStrictEqual([
    { n: 1, shout: undefined },
  ]);
});

test('storage serves one job at a time, and is free once that has stopped', async () => {
  const storage = m.memoryStorage();
  const first = await launch(echoJob(), { storage });
  await expect(launch(echoJob(), { storage })).rejects.toThrow('in use');
  await first.close();
  expect((await (await launch(echoJob(), { storage })).status()).state).toBe('running');
});

test('crash() works without storage on a job that has its own source', async () => {
  const running = await launch((env) => {
    env
      .fromElements(['k', 'rule'])
      .union(env.input('in'))
      .keyBy(0)
      .process(swapping())
      .output('out');
  });
  await running.crash();
  await running.send('in', [['k']]);
  expect(running.take('out')).toEqual([null, 'rule']);
});

test.each([
  [{ storage: './state' }, 'must be a Storage, such as directoryStorage(path)'],
  [{ commit: 'never' }, 'Use one of "log", "checkpoint"'],
  [{ memoryBudget: 1e6 }, 'needs the option storage'],
  [{ memoryBudget: '64MB', storage: m.memoryStorage() }, 'must be a whole number'],
  [{ savepoint: 'saved.bin' }, 'must be the Uint8Array that savepoint() gave'],
  [{ savepoint: new Uint8Array(99) }, 'This is not a savepoint'],
  [{ checkpointInterval: 0 }, 'checkpointInterval'],
])('the options %j are refused', async (options, words) => {
  await expect(m.startJob(echoJob(), options)).rejects.toThrow(words);
});
