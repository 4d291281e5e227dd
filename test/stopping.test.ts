// What becomes of work in flight, of sources and of functions when a job is closed or fails.

import { EventEmitter, on } from 'node:events';
import * as m from 'millrace';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { environment, harness } from './support/jobs.ts';
import { gate, lull, openStream, watched } from './support/waiting.ts';

const never = () => new Promise(() => {});
const fakePatience = () => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });

afterEach(() => vi.useRealTimers());

describe('close', () => {
  test('waits for async calls in flight, and for the sinks behind them', async () => {
    const call = gate();
    const log = [];
    const { running } = await harness((input) => {
      m.AsyncDataStream.orderedWait(input, (n) => call.pass().then(() => [n]), 0).addSink({
        invoke: (n) => lull().then(() => log.push(n)),
        close: () => log.push('closed'),
      });
    });
    const sending = watched(running.send('in', [1, 2]));
    await call.reached;
    const closing = running.close();
    await lull();
    expect(log).toEqual([]);
    call.open();
    await closing;
    expect([log, sending.state]).toEqual([[1, 2, 'closed'], 'resolved']);
  });

  test('gives up on a sink that has not answered for five seconds, and still closes it', async () => {
    fakePatience();
    const close = vi.fn();
    const { running, warnings } = await harness((input) => {
      input.addSink({ invoke: never, close }).name('database');
    });
    const sending = watched(running.send('in', [1]));
    await lull();
    const closing = watched(running.close());
    vi.advanceTimersByTime(4999);
    await lull();
    expect(closing.state).toBe('pending');
    vi.advanceTimersByTime(1);
    await lull();
    expect([closing.state, sending.state]).toEqual(['resolved', 'rejected']);
    expect(warnings).toEqual([expect.stringMatching(/database.* has not answered for 5s/)]);
    expect(close).toHaveBeenCalledOnce();
  });

  test('waits for as long as a slow sink keeps answering', async () => {
    fakePatience();
    const gates = [gate(), gate(), gate(), gate()];
    const written = [];
    const { running, warnings } = await harness((input) => {
      input.addSink((n) => gates[n].pass().then(() => written.push(n)));
    });
    const sending = running.send('in', [0, 1, 2, 3]);
    const closing = running.close();
    for (const { reached, open } of gates) {
      await reached;
      vi.advanceTimersByTime(4000);
      await lull();
      open();
    }
    await Promise.all([sending, closing]);
    expect([written, warnings]).toEqual([[0, 1, 2, 3], []]);
  });

  test('makes a finish that it has cut short reject', async () => {
    const sink = gate();
    const { running } = await harness(
      (_, env) => {
        env.fromElements(1, 2, 3, 4, 5).addSink(sink.pass);
      },
      { batchSize: 1 },
    );
    const finishing = expect(running.finish()).rejects.toThrow('closed');
    await lull();
    const closing = running.close();
    sink.open();
    await Promise.all([finishing, closing]);
    expect((await running.status()).state).toBe('closed');
  });
});

describe('a job that fails', () => {
  const failingSink = () =>
    harness((input) => {
      input.addSink(async () => {
        await lull();
        throw new Error('disk full');
      });
    });

  test('says why in its status', async () => {
    const job = await failingSink();
    expect(await job.running.status()).not.toHaveProperty('error');
    await expect(job.running.send('in', [1])).rejects.toThrow('disk full');
    expect(await job.running.status()).toMatchObject({
      state: 'failed',
      error: expect.stringContaining('disk full'),
    });
  });

  test('cancels a stream that is being sent, and rejects that send', async () => {
    const job = await harness((input, env) => {
      env.input('live').output('other');
      input.addSink(() => Promise.reject(new Error('disk full')));
    });
    const { stream, cancel } = openStream();
    const sending = expect(job.running.send('live', stream, { format: 'ndjson' })).rejects.toThrow(
      'disk full',
    );
    await expect(job.running.send('in', [1])).rejects.toThrow('disk full');
    await sending;
    expect(cancel).toHaveBeenCalled();
  });

  test.each([1, 4096])(
    'lets a sink write what came before, and then closes it (batches of %i)',
    async (batchSize) => {
      const env = environment();
      const log = [];
      env
        .fromElements(1, 2, 3, 4, 5)
        .map((n) => {
          if (n === 4) throw new Error('unlucky');
          return n;
        })
        .addSink({
          invoke: (n) => lull().then(() => log.push(n)),
          close: () => log.push('closed'),
        });
      await expect(env.execute('job', { batchSize })).rejects.toThrow('unlucky');
      expect(log).toEqual([1, 2, 3, 'closed']);
    },
  );

  test('closes a function whose open threw, and none that was not opened', async () => {
    const closed = [];
    const mapper = (name, open) => ({ open, map: (n) => n, close: () => closed.push(name) });
    const starting = harness((input) =>
      input
        .map(mapper('opened'))
        .map(mapper('half open', () => Promise.reject(new Error('no database'))))
        .map(mapper('never opened')),
    );
    await expect(starting).rejects.toThrow('no database');
    expect(closed.sort()).toEqual(['half open', 'opened']);
  });

  test('cancels the source that threw', async () => {
    const cancel = vi.fn();
    const stream = environment().addSource({
      run: () => Promise.reject(new Error('connection lost')),
      cancel,
    });
    await expect(stream.executeAndCollect()).rejects.toThrow('connection lost');
    expect(cancel).toHaveBeenCalledOnce();
  });
});

describe('cancelling lets go of a collection that is waiting for its next record', () => {
  async function cancelAfterOne(records) {
    const env = environment();
    const first = Promise.withResolvers();
    env.fromCollection(records).addSink(first.resolve);
    const client = await env.executeAsync();
    await first.promise;
    await client.cancel();
  }

  test('a ReadableStream', async () => {
    const { stream, controller, cancel } = openStream();
    controller.enqueue(1);
    await cancelAfterOne(stream);
    expect(cancel).toHaveBeenCalledOnce();
  });

  test('an async iterable', async () => {
    const emitter = new EventEmitter();
    const events = on(emitter, 'record');
    emitter.emit('record', 1);
    await cancelAfterOne(events);
    expect(emitter.listenerCount('record')).toBe(0);
  });
});
