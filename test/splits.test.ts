// What connectors are built on: splits, messages, and sinks that write in batches.

import { setTimeout as sleep } from 'node:timers/promises';
import * as fc from 'fast-check';
import * as m from 'millrace';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { byTs } from './support/jobs.ts';
import { holds } from './support/property.ts';
import { until } from './support/sources.ts';
import { launch } from './support/storage.ts';
import { lull } from './support/waiting.ts';

const json = new m.JsonDeserializationSchema();
const bytesOf = (message) =>
  typeof message === 'string' ? new TextEncoder().encode(message) : message;

/** A source that the test drives, with a split for each name. */
async function driven(names, strategy, { shape = (stream) => stream, ...options } = {}) {
  const source = { ctx: undefined, outputs: {} };
  const run = (ctx) => {
    source.ctx = ctx;
    for (const name of names) source.outputs[name] = ctx.createOutputForSplit(name, 'offset');
    return new Promise(() => {});
  };
  const running = await launch(
    (env) => shape(env.fromSource({ run }, strategy).uid('source')).output('out'),
    options,
  );
  const status = async () => {
    await lull();
    return (await running.status()).operators[0];
  };
  async function give(name, messages, schema = json) {
    const before = (await status()).recordsIn;
    const positions = messages.map((_, at) => 100 + at);
    await source.outputs[name].collectMessages({
      messages: messages.map(bytesOf),
      positions,
      schema,
    });
    // The scanner is loaded on demand.
    await until(async () => expect((await status()).recordsIn).toBeGreaterThan(before));
    await lull();
  }
  const stamp = (name, ...times) =>
    give(
      name,
      times.map((ts) => JSON.stringify({ ts })),
    );
  return Object.assign(running, {
    source,
    give,
    stamp,
    watermark: async () => (await status()).watermark,
  });
}

describe("a source's watermark", () => {
  test('is the lowest among its splits, until that one is released', async () => {
    const running = await driven(['a', 'b'], byTs());
    await running.stamp('a', 50);
    expect(await running.watermark()).toBe(-Infinity);
    await running.stamp('b', 10, 20);
    expect(await running.watermark()).toBe(19);
    expect((await running.status()).operators[0].eventTime).toMatch(/^It goes by b\. /);
    running.source.outputs.b.release();
    expect(await running.watermark()).toBe(49);
  });

  test('goes on without a split only once that is both silent and caught up', async () => {
    const running = await driven(['a', 'b'], byTs().withIdleness('1m'));
    const { b } = running.source.outputs;
    await running.stamp('a', 50);
    await running.advanceClock('1h');
    expect(await running.watermark()).toBe(-Infinity);
    b.setCaughtUp(true);
    await lull();
    await running.advanceClock('59s');
    b.setCaughtUp(false);
    await lull();
    await running.advanceClock('1h');
    b.setCaughtUp(true);
    await lull();
    await running.advanceClock('1s');
    expect(await running.watermark()).toBe(-Infinity);
    await running.advanceClock(1);
    expect(await running.watermark()).toBe(49);

    b.setCaughtUp(false);
    await running.stamp('a', 90);
    expect(await running.watermark()).toBe(49);
    await running.stamp('b', 60);
    expect(await running.watermark()).toBe(59);
  });

  test('follows the clock in each split that is caught up', async () => {
    const running = await driven(['a', 'b'], byTs().withWallClockAdvance('1s'));
    await running.stamp('a', 1);
    await running.stamp('b', 5001);
    running.source.outputs.a.setCaughtUp(true);
    await lull();
    await running.advanceClock('3s');
    expect(await running.watermark()).toBe(2000);
    await running.advanceClock('1h');
    expect(await running.watermark()).toBe(5000);
  });

  test('is kept for each split, with what was collected just before the checkpoint', async () => {
    const first = await driven(['a', 'b'], byTs());
    await first.stamp('b', 10);
    first.source.outputs.a.collectMessages({
      messages: [{ ts: 50 }],
      positions: [0],
      schema: (one) => one,
    });
    const second = await driven(['a', 'b'], byTs(), { savepoint: await first.savepoint() });
    expect(await second.watermark()).toBe(9);
    await second.stamp('b', 70);
    expect(await second.watermark()).toBe(49);
  });

  test('is restored with no checkpoint taken before the source is open', async () => {
    const snapshots = [];
    class Slow extends m.RichSourceFunction {
      isOpen = false;
      async open() {
        await lull(20);
        this.isOpen = true;
      }
      snapshotState = () => void snapshots.push(this.isOpen);
      run = () => new Promise(() => {});
    }
    const job = m.defineJob((env) =>
      env.enableCheckpointing(1).fromSource(new Slow(), byTs()).print(),
    );
    const inner = m.memoryStorage();
    const slowly = (read) => (names) => sleep(5).then(() => read(names));
    const storage = {
      open: async () => {
        const opened = await inner.open();
        const bound = Object.fromEntries(
          ['list', 'read', 'commit', 'close'].map((name) => [name, opened[name].bind(opened)]),
        );
        return { ...bound, read: slowly(bound.read), commit: slowly(bound.commit) };
      },
    };
    for (let run = 0; run < 2; run++) await (await m.startJob(job, { storage })).close();
    expect(new Set(snapshots)).toEqual(new Set([true]));
  });

  test('is made as usual for one that has no splits, which may be idle from the start', async () => {
    const running = await driven([], byTs().withIdleness('1m'));
    await running.advanceClock('2m');
    expect((await running.status()).operators[0].eventTime).toContain('idle');
    await running.source.ctx.collect({ ts: 5 });
    expect(await running.watermark()).toBe(4);
    expect((await running.status()).operators[0].eventTime).not.toContain('idle');
  });
});

describe('messages', () => {
  const none = m.WatermarkStrategy.noWatermarks();

  test('of JSON reach a window without being parsed', async () => {
    const shape = (stream) =>
      stream
        .keyBy('user')
        .window(m.TumblingEventTimeWindows.of(10))
        .aggregate({ total: m.sum('money') });
    const running = await driven(['a'], byTs(), { shape });
    const parse = vi.spyOn(JSON, 'parse');
    onTestFinished(() => parse.mockRestore());
    await running.give('a', [
      '{"ts":1,"user":"u","money":2}',
      '{\r\n"ts":2,"user":"u",\n"money":3}\n',
    ]);
    await running.finish();
    expect(running.take('out')).toEqual([{ key: 'u', start: 0, end: 10, total: 5 }]);
    expect(parse.mock.calls.filter(([text]) => text.includes('money'))).toEqual([]);
  });

  test('of JSON are each read as JSON.parse would read it alone', async () => {
    const pieces = ['1', '{"a":', '}', '"x', 'y"', '[]', '\n', '\r', ' ', '\t', 'null', ',', 'é'];
    const message = fc.oneof(
      fc.json({ maxDepth: 2 }),
      fc.constantFrom('{}', '{}\n{}', '{\n}', '{"a":"\n"}', '{}\r', '{} 1', '{"a":\n1}'),
      fc.array(fc.constantFrom(...pieces), { maxLength: 4 }).map((some) => some.join('')),
    );
    const running = await driven(['a'], none, { batchSize: 3 });
    await holds(
      fc.asyncProperty(fc.array(message, { maxLength: 6 }), async (messages) => {
        const expected = { rows: [], dead: [] };
        for (const [at, record] of [...messages, '{}'].entries()) {
          try {
            expected.rows.push(JSON.parse(record));
          } catch {
            expected.dead.push({ position: 100 + at, record });
          }
        }
        await running.give('a', [...messages, '{}']);
        const dead = running.take('$dead').map(({ position, record }) => ({ position, record }));
        expect({ rows: running.take('out'), dead }).toEqual({
          ...expected,
          rows: expected.rows.filter((row) => row !== null),
        });
      }),
      300,
    );
  });

  test('that a schema passes over or throws for leave the others their positions', async () => {
    const shape = (stream) => stream.map((text) => (text === 'later' ? JSON.parse(text) : text));
    const running = await driven(['a'], none, { shape });
    const text = new m.SimpleStringSchema();
    const schema = (bytes) => (bytes.length > 0 ? text.deserialize(bytes) : null);
    await running.give('a', ['', new Uint8Array([255]), 'good', 'later'], schema);
    expect(running.take('out')).toEqual(['good']);
    expect(running.take('$dead')).toMatchObject([
      {
        position: 101,
        record: new Uint8Array([255]),
        error: expect.stringMatching(/^a: The message cannot be read/),
      },
      { position: 103, record: 'later' },
    ]);
  });

  test('go through the own method of a subclass of the JSON schema', async () => {
    class Doubling extends m.JsonDeserializationSchema {
      deserialize = (bytes) => 2 * super.deserialize(bytes);
    }
    const running = await driven(['a'], none);
    await running.give('a', ['4'], new Doubling());
    expect(running.take('out')).toEqual([8]);
  });
});

describe('a sink with endBatch()', () => {
  const refusingOdd = (written) => {
    const pending = [];
    return {
      invoke: (value, ctx) => pending.push([value, ctx.getRejecter()]),
      async endBatch() {
        await lull();
        for (const [value, reject] of pending) if (value % 2) reject('It is odd.');
        written.push(pending.splice(0).map(([value]) => value));
      },
    };
  };

  test('is waited for after each batch, and can send a record to onError later', async () => {
    const written = [];
    const running = await launch((env) => env.input('in').addSink(refusingOdd(written)), {
      batchSize: 2,
    });
    await running.send('in', [2, 4, 5]);
    expect(written).toEqual([[2, 4], [5]]);
    expect(running.take('$dead')).toEqual([
      { operator: 'sink', input: 'in', position: 3, record: 5, error: 'It is odd.' },
    ]);
  });

  test('stops the job at such a record, before a checkpoint can pass it over', async () => {
    const env = m.StreamExecutionEnvironment.getExecutionEnvironment();
    env.fromElements(2, 3).addSink(refusingOdd([]));
    await expect(env.execute('job', { storage: m.memoryStorage() })).rejects.toThrow(
      'record 2: It is odd.',
    );
  });
});

describe('a source that acknowledges by id', () => {
  async function acknowledging(options) {
    class Queue extends m.MessageAcknowledgingSourceBase {
      acknowledged = [];
      run(ctx) {
        this.deliver = (...ids) =>
          Promise.all(ids.filter((id) => this.addId(id)).map((id) => ctx.collect(id)));
        return new Promise(() => {});
      }
      acknowledgeIDs(_checkpointId, ids) {
        this.acknowledged.push(...ids);
      }
    }
    const queue = new Queue();
    const running = await launch(
      (env) => env.enableCheckpointing('1h').addSource(queue).output('out'),
      options,
    );
    return Object.assign(running, { queue });
  }

  test('does so after the checkpoint, and counts a repeat once, across a restore too', async () => {
    const first = await acknowledging();
    await first.queue.deliver('a', 'b', 'a');
    await lull();
    expect(first.queue.acknowledged).toEqual([]);
    const savepoint = await first.savepoint();
    expect([first.take('out'), first.queue.acknowledged]).toEqual([
      ['a', 'b'],
      ['a', 'b'],
    ]);

    const second = await acknowledging({ savepoint });
    await second.queue.deliver('b', 'c');
    await second.savepoint();
    expect([second.take('out'), [...new Set(second.queue.acknowledged)]]).toEqual([
      ['c'],
      ['a', 'b', 'c'],
    ]);
  });

  test.each([
    [false, 1000, []],
    [false, 6000, ['a']],
    [true, 500_000, []],
    [true, 700_000, ['a']],
  ])(
    'forgets an id in time: new connection %s, %i ms later',
    async (hasReconnected, laterMs, expected) => {
      vi.useFakeTimers({ toFake: ['Date'] });
      onTestFinished(() => vi.useRealTimers());
      const running = await acknowledging();
      await running.queue.deliver('a');
      await running.savepoint();
      if (hasReconnected) running.queue.expectRedelivery();
      vi.setSystemTime(Date.now() + laterMs);
      await running.queue.deliver('b');
      await running.savepoint();
      await running.queue.deliver('a');
      await running.savepoint();
      expect(running.take('out')).toEqual(['a', 'b', ...expected]);
    },
  );

  test('can have a checkpoint taken at once', async () => {
    const running = await acknowledging();
    await running.queue.deliver('a');
    running.queue.getRuntimeContext().requestCheckpoint();
    await until(() => expect(running.queue.acknowledged).toEqual(['a']));
  });
});

test('a SuppressRestartsException fails a job that would restart', async () => {
  const env = m.StreamExecutionEnvironment.getExecutionEnvironment().enableCheckpointing('1s');
  env.addSource(() => Promise.reject(new m.SuppressRestartsException('No use.'))).print();
  await expect(env.execute()).rejects.toThrow('No use.');
});
