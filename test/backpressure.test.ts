// A job that waits on sinks or async calls slows its sources, and keeps answering its host.

import * as m from 'millrace';
import { afterEach, expect, test, vi } from 'vitest';
import { byTs, environment, harness } from './support/jobs.ts';
import { gate, lull, watched } from './support/waiting.ts';

afterEach(() => vi.useRealTimers());

test.each(['dead-letter', 'fail'])(
  'a send resolves though repeating timers keep async calls in flight (%s)',
  async (onError) => {
    vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] });
    const ticking = {
      processElement(value, ctx, out) {
        if (value === 'start') ctx.timerService().registerProcessingTimeTimer(Date.now() + 20);
        else out.collect(value);
      },
      onTimer(time, ctx, out) {
        out.collect('tick');
        ctx.timerService().registerProcessingTimeTimer(time + 20);
      },
    };
    const slowly = (value) => new Promise((resolve) => setTimeout(resolve, 50, [value]));
    const job = m.defineJob((env) => {
      const ticks = env
        .input('in')
        .keyBy(() => 0)
        .process(ticking);
      m.AsyncDataStream.unorderedWait(ticks, slowly, 0).output('out');
    });
    const running = await m.startJob(job, { onError });
    const rowsAfter = async (ms) => {
      await vi.advanceTimersByTimeAsync(ms);
      return (await running.read('out')).rows;
    };
    await running.send('in', ['start']);
    await rowsAfter(100);

    const sending = watched(running.send('in', ['sent']));
    const rows = await rowsAfter(200);
    expect([sending.state, rows]).toEqual(['resolved', expect.arrayContaining(['sent'])]);
    // The timers go on afterwards.
    expect((await rowsAfter(200)).length).toBe(rows.length + 10);

    const closing = watched(running.close());
    await vi.advanceTimersByTimeAsync(100);
    expect(closing.state).toBe('resolved');
  },
);

test("a job's own source that waits on a sink does not keep its host waiting", async () => {
  const sink = gate();
  const written = [];
  const job = await harness(
    (input, env) => {
      env.fromSequence(1, 5).addSink((n) => sink.pass().then(() => written.push(n)));
      return input;
    },
    { batchSize: 1 },
  );
  expect([(await job.running.status()).state, written]).toEqual(['running', []]);
  sink.open();
  await job.finish();
  expect(written).toEqual([1, 2, 3, 4, 5]);
});

test('a source that marks itself idle after each record is still slowed down', async () => {
  const env = environment();
  const sink = gate();
  let [made, written] = [0, 0];
  env
    .addSource(async (ctx) => {
      while (made < 20_000) {
        await ctx.collect(made++);
        ctx.markAsTemporarilyIdle();
      }
    })
    .addSink(() => (written++ === 0 ? sink.pass() : undefined));
  const done = env.execute();
  await sink.reached;
  await lull();
  expect(made).toBeLessThan(10_000);
  sink.open();
  await done;
  expect(written).toBe(20_000);
});

test('a source without watermarks does not starve one that it never meets', async () => {
  const env = environment();
  const log = [];
  const records = (name) => Array.from({ length: 20_000 }, (_, ts) => ({ name, ts }));
  const write = ({ name }) => void log.push(name);
  env.fromCollection(records('plain')).addSink(write);
  env.fromCollection(records('stamped')).assignTimestampsAndWatermarks(byTs()).addSink(write);
  await env.execute();
  const stampedEarly = log.slice(0, 20_000).filter((name) => name === 'stamped');
  expect(stampedEarly.length).toBeGreaterThan(5000);
});

test('a query is answered while a send waits for room', async () => {
  const sink = gate();
  const { running } = await harness(
    (input, env) => {
      env.input('prices').keyBy('item').asQueryableState('price');
      input.addSink(sink.pass);
    },
    { batchSize: 1 },
  );
  await running.send('prices', [{ item: 'tea', price: 3 }]);
  const sending = running.send('in', [1, 2, 3, 4]);
  await sink.reached;
  expect(await running.query('price', 'tea')).toEqual({ item: 'tea', price: 3 });
  sink.open();
  await sending;
});

test('a query does not see what a waiting send may yet take back', async () => {
  const call = gate();
  const refuse = () => call.pass().then(() => Promise.reject(new Error('refused')));
  const { running } = await harness(
    (input) => {
      input.keyBy('item').asQueryableState('price');
      return m.AsyncDataStream.orderedWait(input, refuse, 0);
    },
    { onError: 'fail' },
  );
  const sending = expect(running.send('in', [{ item: 'tea' }])).rejects.toThrow('refused');
  await call.reached;
  const answer = running.query('price', 'tea');
  await lull();
  call.open();
  await sending;
  expect(await answer).toBeNull();
});
