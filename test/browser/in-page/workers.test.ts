import { defineJob, MillraceError, RecordError, startJob } from 'millrace';
import { connectWorker, serveJob, workerThreads } from 'millrace/browser';
import { describe, expect, onTestFinished, test } from 'vitest';
import { jobs } from '../../conformance/jobs.ts';
import { inWorker, quiet, threadsFor } from './hosts.ts';

const bytesOf = (text) => new TextEncoder().encode(text);
const rowsOf = async (running) => (await running.read('out')).rows;

describe('a job in a Worker', () => {
  test('takes a whole buffer away, and copies part of one', async () => {
    const running = await inWorker('echo');
    const [whole, larger] = [bytesOf('1\n'), bytesOf('2\n3\n')];
    await running.send('in', whole, { format: 'ndjson' });
    await running.send('in', larger.subarray(2), { format: 'ndjson' });
    expect([await rowsOf(running), whole.length, larger.length]).toEqual([[1, 3], 0, 4]);
  });

  test('throws errors of their own classes, with their fields', async () => {
    const running = await inWorker('tally', { onError: 'fail' });
    const record = { user: 'a', money: -1 };
    const error = await running.send('in', [record]).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(RecordError);
    expect(error).toMatchObject({ position: 1, record, cause: new RangeError('negative') });
    await expect(running.send('in', [() => {}])).rejects.toThrow('Give it plain data');
    await expect(running.send('in', 'text')).rejects.toThrow(MillraceError);
    expect(() => running.subscribe('nope', () => {})).toThrow('It has "out"');
  });

  test('gives rows as a stream flows, and close() lets go of the stream', async () => {
    const running = await inWorker('echo');
    let isCancelled = false;
    const stream = new ReadableStream({
      start: (controller) => controller.enqueue('1\n2\n'),
      cancel() {
        isCancelled = true;
      },
    });
    const outcome = running
      .send('in', stream, { format: 'ndjson' })
      .catch(({ message }) => message);
    await expect.poll(() => rowsOf(running), { timeout: 30_000 }).toEqual([1, 2]);
    await running.close();
    expect([await outcome, isCancelled]).toEqual([expect.stringContaining('was closed'), true]);
    await expect(running.status()).rejects.toThrow('is closed');
  });

  test('starts its own sources once the page has connected, and outlasts the connection', async () => {
    const worker = new Worker(new URL('./sourced-worker.ts', import.meta.url), { type: 'module' });
    onTestFinished(() => worker.terminate());
    await new Promise((resolve) =>
      worker.addEventListener('message', ({ data }) => data === 'open' && resolve()),
    );
    const running = await connectWorker(worker);
    const heard = [];
    running.subscribe('out', (rows) => heard.push(...rows));
    await expect.poll(() => heard, { timeout: 30_000 }).toEqual([{ n: 1 }, { n: 2 }]);
    await running.close();
    expect(await rowsOf(await connectWorker(worker))).toEqual(heard);
  });

  test('that cannot start says why', async () => {
    await expect(inWorker('echo', { batchSize: 0 })).rejects.toThrow('The option batchSize');
    await expect(connectWorker(new Worker('/missing.js', { type: 'module' }))).rejects.toThrow(
      'could not be loaded',
    );
    await expect(connectWorker('worker.js')).rejects.toThrow('takes a Worker');
    expect(() => serveJob(jobs.echo)).toThrow('belongs in the script of a dedicated Worker');
  });
});

describe('Workers as threads', () => {
  test('share the scanning of a Blob', async () => {
    const orders = Array.from({ length: 60_000 }, (_, at) => ({
      user: at % 7,
      ts: at >> 6,
      money: at,
    }));
    const blob = new Blob(orders.map((order) => `${JSON.stringify(order)}\n`));
    const results = [];
    for (const threads of [undefined, threadsFor('spend')]) {
      const running = await startJob(jobs.spend, { threads, parallelism: 2 });
      await running.send('in', blob, { format: 'ndjson' });
      await running.finish();
      results.push(await rowsOf(running));
    }
    expect(results[0]).toHaveLength(7 * 94);
    expect(results[1]).toEqual(results[0]);
  });

  test('fail the job if they cannot be loaded', async () => {
    const threads = workerThreads(() => new Worker('/missing.js', { type: 'module' }), {
      count: 2,
    });
    await expect(startJob(jobs.tally, { ...quiet, threads })).rejects.toThrow(
      'could not be loaded',
    );
  });
});

test.each([
  ['one long send', (running) => running.send('in', [1, 2, 3, 4])],
  ['bytes', (running) => running.send('in', '1\n2\n3\n4\n', { format: 'ndjson' })],
  [
    'many short sends',
    async (running) => {
      for (const n of [1, 2, 3, 4]) await running.send('in', [n]);
    },
  ],
])('on the main thread, %s leaves turns to the page', async (_, feed) => {
  let turns = 0;
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => port2.postMessage(++turns);
  onTestFinished(() => port1.close());
  const slowly = () => {
    for (const until = Date.now() + 12; Date.now() < until; );
    return turns;
  };
  const job = defineJob((env) => env.input('in').map(slowly).output('out'));
  const running = await startJob(job, { batchSize: 1 });
  port2.postMessage(0);
  await feed(running);
  expect(new Set(await rowsOf(running)).size).toBeGreaterThan(1);
});
