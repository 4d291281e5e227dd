import { defineJob } from 'millrace';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { echoJob, run, start, streamOf, windowJob } from './support/jobs.ts';
import { openStream } from './support/waiting.ts';

const order = (ts) => ({ user: 'a', ts, money: 1 });

afterEach(() => vi.useRealTimers());

describe('send', () => {
  const text = '{"a":"😀"}\n';
  test.each([
    ['an array', [{ a: '😀' }], undefined],
    ['a Set', new Set([{ a: '😀' }]), undefined],
    ['a string', text, 'ndjson'],
    ['a Buffer', Buffer.from(text), 'json'],
    ['an ArrayBuffer', new TextEncoder().encode(text).buffer, 'ndjson'],
    ['a Blob', new Blob(['a\n😀']), 'csv'],
    ['a stream of bytes', streamOf(text, [1]), 'ndjson'],
    ['a stream of text', ReadableStream.from(text.split('')), 'ndjson'],
    ['columns', { a: ['😀'] }, 'columns'],
  ])('takes %s', async (_, data, format) => {
    expect((await run(echoJob(), data, { format })).rows).toEqual([{ a: '😀' }]);
  });

  test('takes columns of every typed kind', async () => {
    const table = {
      user: Uint8Array.of(7, 7),
      ts: BigInt64Array.of(1n, 2n),
      money: Float32Array.of(0.5, 1),
    };
    expect((await run(windowJob(), table, { format: 'columns' })).rows).toEqual([
      { key: 7, start: 0, end: 10, n: 2, total: 1.5 },
    ]);
  });

  test.each([
    ['orders', [], {}, 'no input named "orders". It has "in"'],
    ['in', text, {}, 'needs a format'],
    ['in', { a: 1 }, {}, 'Send one record as [record]'],
    ['in', [], { format: 'csv' }, 'Records need no format'],
    ['in', text, { format: 'xml' }, 'cannot be "xml"'],
    ['in', { a: [1], b: [] }, { format: 'columns' }, '"a" has 1 values and "b" has 0'],
    ['in', { a: 1 }, { format: 'columns' }, 'must be an array'],
    ['in', [], { id: 7 }, 'must be a string'],
    ['in', [], { formt: 'csv' }, 'no option "formt"'],
    ['in', new Uint8Array(2 ** 30 + 1), { format: 'text' }, 'at most 1,024 MiB'],
  ])('refuses a mistake, and goes on (%#)', async (input, data, options, message) => {
    const { running, rows } = await start(echoJob());
    await expect(running.send(input, data, options)).rejects.toThrow(message);
    await running.send('in', [1]);
    expect(rows).toEqual([1]);
  });

  test('refuses bytes in memory whole if they do not parse, with the line', async () => {
    const { running, rows, dead } = await start(echoJob(), { batchSize: 1 });
    await expect(running.send('in', '1\n2\n{\n', { format: 'ndjson', id: 'x' })).rejects.toThrow(
      'input "in", line 3',
    );
    expect([rows, dead]).toEqual([[], []]);
    await running.send('in', '1\n', { format: 'ndjson', id: 'x' });
    expect(rows).toEqual([1]);
  });

  test('keeps the order of calls, awaited or not, and what was in the array then', async () => {
    const { running, rows } = await start(echoJob());
    const reused = [2];
    running.send('in', streamOf('1', [1]), { format: 'ndjson' });
    running.send('in', reused);
    reused[0] = 3;
    running.send('in', reused);
    await running.finish();
    expect(rows).toEqual([1, 2, 3]);
  });

  test('ignores an id that it has seen within the retention', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const { running, rows } = await start(echoJob());
    const send = (n, id) => running.send('in', [n], { id });
    await Promise.all([send(1, 'a'), send(2, 'a'), send(3, 'b')]);
    vi.advanceTimersByTime(86_399_999);
    await send(4, 'a');
    vi.advanceTimersByTime(1);
    await send(5, 'a');
    await running.finish();
    await send(6, 'a');
    expect(rows).toEqual([1, 3, 5]);
  });

  test('of an iterable that throws, or a stream with an id that breaks, leaves no trace', async () => {
    const { running, rows } = await start(echoJob(), { batchSize: 1 });
    function* broken(...items) {
      yield* items;
      throw new Error('cut off');
    }
    await expect(running.send('in', broken(1, 2))).rejects.toThrow('cut off');
    const stream = ReadableStream.from(broken('1\n2\n3\n'));
    await expect(running.send('in', stream, { format: 'ndjson', id: 'x' })).rejects.toThrow(
      'cut off',
    );
    await running.send('in', [4], { id: 'x' });
    expect(rows).toEqual([4]);
  });

  test('of an open stream publishes rows as they come, until close cancels it', async () => {
    const { running } = await start(echoJob());
    const { stream, controller, cancel } = openStream();
    const sending = running
      .send('in', stream, { format: 'ndjson' })
      .catch((error) => error.message);
    const arrived = new Promise((resolve) => running.subscribe('out', resolve));
    controller.enqueue('1\n');
    expect(await arrived).toEqual([1]);
    await running.close();
    expect(await sending).toContain('closed');
    expect(cancel).toHaveBeenCalled();
  });
});

describe('a send that breaks off', () => {
  const broken = '[1,2,oops]';

  test('leaves nothing of a Blob', async () => {
    const { running, rows } = await start(echoJob());
    await expect(running.send('in', new Blob([broken]), { format: 'json' })).rejects.toThrow(
      'line 1',
    );
    expect(rows).toEqual([]);
  });

  test('says how much of a flowing stream stands', async () => {
    const { running, rows } = await start(echoJob());
    await expect(running.send('in', streamOf(broken), { format: 'json' })).rejects.toThrow(
      'after 2 records, which stand',
    );
    expect(rows).toEqual([1, 2]);
  });

  class Tally {
    n = 0;
    add() {
      this.n++;
    }
  }
  class PrivateTally {
    #n = 0;
    add() {
      return ++this.#n;
    }
  }
  const closureTally = () => {
    let n = 0;
    return { add: () => n++ };
  };
  const failSecondSend = async (createAccumulator) => {
    const add = (_, tally) => [tally.add(), tally][1];
    const started = await start(
      windowJob({ aggregates: { createAccumulator, add, getResult: ({ n }) => n } }),
      { onError: 'fail' },
    );
    await started.running.send('in', [order(1)]);
    await started.running.send('in', [order(2)]);
    const error = await started.running.send('in', [order(3), {}]).catch((thrown) => thrown);
    return { ...started, error };
  };

  test('restores an accumulator that is a class instance', async () => {
    const { running, rows } = await failSecondSend(() => new Tally());
    await running.send('in', [order(4)]);
    await running.finish();
    expect(rows).toEqual([3]);
  });

  test.each([[() => new PrivateTally()], [closureTally]])(
    'fails the job rather than keep an accumulator that it cannot restore (%#)',
    async (create) => {
      const { running, error } = await failSecondSend(create);
      expect(error.message).toContain('Keep state and accumulators as plain data');
      expect((await running.status()).state).toBe('failed');
    },
  );
});

test('an open stream holds up neither other inputs nor their rows, and finish waits for it', async () => {
  const job = defineJob((env) => {
    env.input('live').output('other');
    env.input('in').output('out');
  });
  const { running, rows } = await start(job);
  const { stream, controller } = openStream();
  running.send('live', stream, { format: 'ndjson' });
  await running.send('in', [1]);
  expect(rows).toEqual([1]);
  const finishing = running.finish();
  controller.enqueue('2\n');
  controller.close();
  await finishing;
  expect((await running.read('other')).rows).toEqual([2]);
});

test('a stream whose id is a repeat is cancelled', async () => {
  const { running } = await start(echoJob());
  const { stream, cancel } = openStream();
  await running.send('in', [], { id: 'x' });
  await running.send('in', stream, { format: 'text', id: 'x' });
  expect(cancel).toHaveBeenCalled();
});
