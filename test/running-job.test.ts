import { defineJob, MillraceError, RecordError, startJob } from 'millrace';
import { describe, expect, test, vi } from 'vitest';
import { echoJob, run, start, windowJob } from './support/jobs.ts';

const order = (ts, user = 'a') => ({ user, ts, money: 1 });
const picky = defineJob((env) => {
  env
    .input('in')
    .flatMap(function* (n) {
      yield n;
      if (n < 0) throw new RangeError('negative');
    })
    .output('out');
});

describe('outputs', () => {
  test('keep the last 10,000 rows, and a cursor from before them is an error', async () => {
    const { running } = await start(echoJob());
    const { cursor } = await running.read('out');
    const numbers = Array.from({ length: 25_001 }, (_, index) => index);
    await running.send('in', numbers);
    expect((await running.read('out')).rows).toEqual(numbers.slice(-10_000));
    await expect(running.read('out', { after: cursor })).rejects.toThrow(
      '15,001 rows would be missed',
    );
    expect(() => running.subscribe('out', () => {}, { after: cursor })).toThrow('fallen out');
    await expect(running.read('$dead', { after: cursor })).rejects.toThrow('is not a cursor');
    await expect(running.read('out', { after: 'zz' })).rejects.toThrow('is not a cursor');
  });

  test.each([0, 2, Infinity])('can keep %d rows', async (outputRetention) => {
    const { running } = await run(echoJob(), [1, 2, 3], { outputRetention });
    expect((await running.read('out')).rows).toEqual(
      [1, 2, 3].slice(Math.max(0, 3 - outputRetention)),
    );
  });

  test('a subscriber catches up from a cursor, and stops when it unsubscribes', async () => {
    const { running } = await start(echoJob());
    await running.send('in', [1, 2]);
    const listener = vi.fn();
    const unsubscribe = running.subscribe('out', listener, {
      after: (await running.read('out', { limit: 1 })).cursor,
    });
    await running.send('in', [3]);
    unsubscribe();
    await running.send('in', [4]);
    expect(listener.mock.calls.map(([rows]) => rows)).toEqual([[2], [3]]);
    expect((await running.read('out', { after: listener.mock.lastCall[1] })).rows).toEqual([4]);
  });

  test('a subscriber may throw, empty its array or send, and harm nobody', async () => {
    const { running, warnings } = await start(echoJob());
    const seen = [];
    running.subscribe('out', (rows) => {
      if (rows.pop() === 1) running.send('in', [2]);
      throw new Error('oops');
    });
    running.subscribe('out', (rows) => seen.push(...rows));
    await running.send('in', [1]);
    await running.finish();
    expect(seen).toEqual([1, 2]);
    expect(warnings[0]).toContain('threw: oops');
  });
});

describe('onError', () => {
  test("'dead-letter' sets the record aside, warns once, and what the function did stands", async () => {
    const { running, rows, dead, warnings, operator } = await start(picky);
    await running.send('in', [1, -2, 3]);
    await running.send('in', [-4]);
    expect(rows).toEqual([1, -2, 3, -4]);
    expect(dead[0]).toEqual({
      operator: 'flatMap',
      input: 'in',
      position: 2,
      record: -2,
      error: 'The function threw RangeError: negative',
    });
    expect((await operator('flatMap')).dead).toBe(2);
    expect(warnings).toEqual([expect.stringContaining('$dead')]);
  });

  test("'fail' rolls the send back and says where, and the job goes on", async () => {
    const { running, rows } = await start(picky, { onError: 'fail', batchSize: 1 });
    const error = await running
      .send('in', '1\n\n-2\n3', { format: 'ndjson' })
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(RecordError);
    expect(error).toMatchObject({
      message: 'flatMap failed at input "in", line 3: The function threw RangeError: negative',
      record: -2,
      cause: expect.any(RangeError),
    });
    await running.send('in', [4]);
    expect(rows).toEqual([4]);
  });

  test('does not cover a window function, whose throw fails the job', async () => {
    const aggregates = {
      createAccumulator: () => 0,
      add: () => JSON.parse('{'),
      getResult: (n) => n,
    };
    const { running } = await start(windowJob({ aggregates }));
    await expect(running.send('in', [order(1)])).rejects.toThrow('window(out) failed');
    await expect(running.send('in', [])).rejects.toThrow('The job has failed. window(out) failed');
    expect((await running.status()).state).toBe('failed');
  });
});

test('status counts for each operator, and says what holds event time back', async () => {
  const { running } = await start(windowJob({ bound: 3 }));
  await running.send('in', [order(1), order(14, 'b'), order(2), order(15, null)]);
  const { state, operators } = await running.status();
  expect(state).toBe('running');
  expect(operators).toMatchObject([
    { name: 'input(in)', recordsIn: 4, watermark: -Infinity },
    { name: 'timestamps(ts)', recordsOut: 4, watermark: 11 },
    { name: 'keyBy(user)', recordsIn: 4, recordsOut: 3, dead: 1 },
    { name: 'window(out)', recordsIn: 3, recordsOut: 1, late: 1, stateKeys: 1, kernel: true },
    { name: 'output(out)', recordsOut: 1, watermark: 11, kernel: false },
  ]);
  expect(operators[3].stateBytes).toBeGreaterThan(0);
  expect(operators[3].eventTime).toBe(
    'The next window ends at 20. It fires when input "in" gives a record stamped 23 or later, or ends.',
  );
});

test.each([
  ['finish', 1, 'has finished'],
  ['close', 0, 'is closed'],
])(
  '%s fires %i windows, may be repeated, and refuses later input',
  async (method, fired, message) => {
    const { running, rows } = await start(windowJob());
    await running.send('in', [order(1)]);
    await running[method]();
    await running[method]();
    expect(rows).toHaveLength(fired);
    await expect(running.send('in', [order(2)])).rejects.toThrow(message);
  },
);

test('each start builds the job anew, with state of its own', async () => {
  const job = defineJob((env) => {
    let seen = 0;
    env
      .input('in')
      .map(() => ++seen)
      .output('out');
  });
  expect([(await run(job, [0, 0])).rows, (await run(job, [0])).rows]).toEqual([[1, 2], [1]]);
});

test.each([
  [{ onError: 'ignore' }, 'cannot be "ignore"'],
  [{ batchSize: 0 }, 'from 1 to 65536'],
  [{ storge: 1 }, 'no option "storge"'],
])('startJob refuses the options %o', async (options, message) => {
  const error = await startJob(echoJob(), options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(MillraceError);
  expect(error.message).toContain(message);
});

test("a job's own collection reaches a subscriber whole", async () => {
  const numbers = Array.from({ length: 20_000 }, (_, index) => index);
  const running = await startJob(defineJob((env) => env.fromCollection(numbers).output('out')));
  const rows = [];
  await new Promise((resolve) =>
    running.subscribe('out', (some) => rows.push(...some) === numbers.length && resolve()),
  );
  expect(rows).toEqual(numbers);
});

test("another run's cursor is refused", async () => {
  const [first, second] = [await run(echoJob(), [1]), await run(echoJob(), [7, 8])];
  const { cursor } = await first.running.read('out');
  await expect(second.running.read('out', { after: cursor })).rejects.toThrow('is not a cursor');
});

test('an onWarning that throws changes nothing', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  const { late } = await run(windowJob(), [order(100), order(1)], {
    onWarning: () => JSON.parse('{'),
  });
  expect(late).toBe(1);
  expect(warn.mock.lastCall[1]).toContain('onWarning threw');
  warn.mockRestore();
});
