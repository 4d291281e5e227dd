// What every `RunningJob` must do, whatever hosts it. It uses nothing but that interface, and allows
// a subscriber to hear later than `send` resolves.

import { describe, expect, onTestFinished, test } from 'vitest';

const order = (ts, user = 'a', money = 1) => ({ user, ts, money });

/** `startHost(name, options)` starts the job of that name in jobs.ts. Its options are plain JSON, but for a savepoint. */
export function describeRunningJob(hostName, startHost) {
  async function start(name, options = {}) {
    const running = await startHost(name, options);
    onTestFinished(() => running.close());
    const rows = async (output = 'out') => (await running.read(output)).rows;
    return { running, rows };
  }

  describe(`${hostName}: send`, () => {
    const ndjson = '{"a":1,"b":"é"}\n{"a":2,"b":"x"}\n';
    const records = [
      { a: 1, b: 'é' },
      { a: 2, b: 'x' },
    ];

    test.each([
      ['an array', () => records, undefined],
      ['an iterator', () => records.values(), undefined],
      ['a string', () => ndjson, 'ndjson'],
      ['bytes', () => new TextEncoder().encode(ndjson), 'ndjson'],
      ['a Blob', () => new Blob([ndjson]), 'ndjson'],
      ['a stream', () => new Blob([ndjson]).stream(), 'ndjson'],
      ['JSON', () => JSON.stringify(records), 'json'],
      ['CSV', () => 'a,b\n1,é\n2,x\n', 'csv'],
      ['columns', () => ({ a: Int32Array.of(1, 2), b: ['é', 'x'] }), 'columns'],
    ])('takes %s, and resolves with its rows readable', async (_, data, format) => {
      const { running, rows } = await start('echo');
      await running.send('in', data(), { format });
      expect(await rows()).toEqual(records);
    });

    test('keeps the values that JSON cannot say', async () => {
      const { running, rows } = await start('echo');
      const odd = [{ n: Number.NaN, far: -Infinity, big: 2n ** 70n, at: new Date(5), text: '42' }];
      await running.send('in', odd);
      expect(await rows()).toEqual(odd);
    });

    test('takes sends in order, though they are not awaited', async () => {
      const { running, rows } = await start('echo');
      await Promise.all([1, 2, 3, 4].map((n) => running.send('in', [n])));
      expect(await rows()).toEqual([1, 2, 3, 4]);
    });

    test('acknowledges and ignores a repeated id', async () => {
      const { running, rows } = await start('echo');
      for (const id of ['a', 'a', 'b']) await running.send('in', [id], { id });
      expect(await rows()).toEqual(['a', 'b']);
    });

    test('refuses bytes that do not parse, whole and with the line', async () => {
      const { running, rows } = await start('echo');
      await expect(running.send('in', '1\n{\n3', { format: 'ndjson' })).rejects.toThrow('line 2');
      expect(await rows()).toEqual([]);
    });

    test('names the ports there are', async () => {
      const { running } = await start('echo');
      await expect(running.send('nope', [])).rejects.toThrow('It has "in"');
      await expect(running.read('nope')).rejects.toThrow('It has "out"');
    });
  });

  describe(`${hostName}: outputs`, () => {
    test('are read page by page, also after finish', async () => {
      const { running } = await start('echo');
      await running.send('in', [1, 2, 3]);
      await running.finish();
      const first = await running.read('out', { limit: 2 });
      const second = await running.read('out', { after: first.cursor });
      const third = await running.read('out', { after: second.cursor });
      expect([first.rows, second.rows, third.rows]).toEqual([[1, 2], [3], []]);
    });

    test('keep the last 10,000 rows, and a cursor that has fallen out is an error', async () => {
      const { running, rows } = await start('echo');
      const { cursor } = await running.read('out');
      const numbers = Array.from({ length: 40_000 }, (_, index) => index);
      for (let at = 0; at < numbers.length; at += 5000) {
        await running.send('in', numbers.slice(at, at + 5000));
      }
      expect((await rows()).slice(-10_000)).toEqual(numbers.slice(-10_000));
      await expect(running.read('out', { after: cursor })).rejects.toThrow('fallen out');
      await expect(running.read('out', { after: 'zz' })).rejects.toThrow('is not a cursor');
    });

    test('a subscriber catches up from a cursor, and stops when it unsubscribes', async () => {
      const { running } = await start('echo');
      await running.send('in', [1, 2]);
      const { cursor: after } = await running.read('out', { limit: 1 });
      const [heard, witnessed] = [[], []];
      const unsubscribe = running.subscribe('out', (rows) => heard.push(...rows), { after });
      running.subscribe('out', (rows) => witnessed.push(...rows), { after });
      await running.send('in', [3]);
      await expect.poll(() => heard, { timeout: 30_000 }).toEqual([2, 3]);
      unsubscribe();
      await running.send('in', [4]);
      await expect.poll(() => witnessed, { timeout: 30_000 }).toEqual([2, 3, 4]);
      expect(heard).toEqual([2, 3]);
    });
  });

  describe(`${hostName}: state and errors`, () => {
    test('query reads state by key, and tells 42 from "42"', async () => {
      const { running } = await start('tally');
      await running.send('in', [
        order(0, 42, 5),
        order(0, '42', 7),
        { ...order(0, 42), item: 'x' },
      ]);
      const totals = [42, '42', 'nobody'].map((key) => running.query('total', key));
      expect(await Promise.all(totals)).toEqual([6, 7, null]);
      expect(await running.query('items', 42)).toEqual(new Map([['x', 1]]));
      await expect(running.query('nope', 1)).rejects.toThrow('It has "total", "items"');
    });

    test('a record that fails goes to $dead, and the rest go on', async () => {
      const { running, rows } = await start('tally');
      await running.send('in', [order(0), order(0, 'a', -1), order(0)]);
      expect(await rows()).toEqual([1, 2]);
      expect(await rows('$dead')).toEqual([
        {
          operator: 'process',
          input: 'in',
          position: 2,
          record: order(0, 'a', -1),
          error: 'The function threw RangeError: negative',
        },
      ]);
    });

    test("under 'fail' the send is rolled back, and its id may be used again", async () => {
      const { running, rows } = await start('tally', { onError: 'fail' });
      const failing = running.send('in', [order(0, 'a', 5), order(0, 'a', -1)], { id: 'x' });
      await expect(failing).rejects.toThrow('record 2');
      await running.send('in', [order(0, 'a', 2)], { id: 'x' });
      expect([await rows(), await running.query('total', 'a')]).toEqual([[2], 2]);
    });

    test('status counts, and says what would fire the next window', async () => {
      const { running } = await start('spend');
      await running.send('in', [order(1), order(14, 'b'), order(2)]);
      const { state, operators } = await running.status();
      expect(state).toBe('running');
      expect(operators.find(({ name }) => name === 'window(out)')).toMatchObject({
        recordsIn: 3,
        recordsOut: 1,
        watermark: 10,
        late: 1,
        stateKeys: 1,
        kernel: true,
        eventTime: expect.stringContaining('input "in" gives a record stamped 23'),
      });
    });

    test('a savepoint has state and ids, but no rows, and the job goes on', async () => {
      const first = await start('spend');
      await first.running.send('in', [order(1), order(14)], { id: 'x' });
      const savepoint = await first.running.savepoint();
      const second = await start('spend', { savepoint });
      for (const { running } of [first, second]) {
        await running.send('in', [order(14)], { id: 'x' });
        await running.send('in', [order(2), order(15)]);
        await running.finish();
      }
      const rows = [0, 10].map((at, n) => ({
        key: 'a',
        start: at,
        end: at + 10,
        n: n + 1,
        total: n + 1,
      }));
      expect([await first.rows(), await second.rows()]).toEqual([rows, rows.slice(1)]);
    });

    test('finish fires what is open, may be repeated, and refuses later input', async () => {
      const { running, rows } = await start('spend');
      await running.send('in', [order(1), order(2)]);
      await running.finish();
      await running.finish();
      expect(await rows()).toEqual([{ key: 'a', start: 0, end: 10, n: 2, total: 2 }]);
      expect((await running.status()).state).toBe('finished');
      await expect(running.send('in', [order(3)])).rejects.toThrow('has finished');
    });
  });
}
