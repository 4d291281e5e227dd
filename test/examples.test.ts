import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { format } from 'node:util';
import { defineJob, sum, TumblingEventTimeWindows, WatermarkStrategy } from 'millrace';
import { testJob } from 'millrace/testing';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { OrderSource } from '../examples/flink/order-source.ts';
import { ROOT } from './support/folders.ts';

// The sources pause only so that a person can watch.
vi.mock('node:timers/promises', async (original) => ({
  ...(await original()),
  setTimeout: async () => {},
}));

const FOLDER = join(ROOT, 'examples/flink');
const lines = [];
beforeEach(() => {
  lines.length = 0;
  const log = vi
    .spyOn(console, 'log')
    .mockImplementation((...parts) => lines.push(format(...parts)));
  return () => log.mockRestore();
});

const printed = (label) =>
  lines.filter((line) => line.startsWith(`${label}> `)).map((line) => line.slice(label.length + 2));
const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 5 });
const load = (name) => import(join(FOLDER, `${name}.ts`));

async function start(name, options = {}) {
  const running = await testJob((await load(name)).default, {
    onError: 'fail',
    onWarning() {},
    ...options,
  });
  onTestFinished(() => running.close());
  return running;
}

/** Lets a job's own sources end, where `finish` alone would cancel a custom one. */
async function runToEnd(name) {
  const running = await start(name);
  await until(async () => expect((await running.status()).state).not.toBe('running'));
  await running.finish();
}

/** Runs a job on the sample file that is named after its input. */
async function runOnSample(name, input) {
  const running = await start(name);
  await running.send(input, readFileSync(join(FOLDER, `${input}.csv`)), { format: 'csv' });
  await running.finish();
  return running;
}

describe('grades', () => {
  const names = 'Alice Alice Alice Bob Bob Tom Tom Jerry Jerry';
  test.each([
    [
      'max',
      names,
      'Chinese Chinese Chinese Chinese Chinese English English Chinese Chinese',
      '60 77 89 78 100 88 88 67 67',
    ],
    [
      'maxBy',
      names,
      'Chinese Math History Chinese English English English Chinese Chinese',
      '60 77 89 78 100 88 88 67 67',
    ],
    [
      'reduce',
      names,
      'Chinese Chinese,Math Chinese,Math,History Chinese Chinese,English English English,Chinese Chinese Chinese,Math',
      '60 137 226 78 178 88 154 67 96',
    ],
    ['first', 'Alice Bob Tom Jerry', 'Chinese Chinese English Chinese', '60 78 88 67'],
  ])('%s', async (step, ...columns) => {
    await runToEnd('grades');
    const rows = printed(step).map((row) => row.split(' '));
    expect([0, 1, 2].map((at) => rows.map((row) => row[at]).join(' '))).toEqual(columns);
  });
});

describe('fraud detector', () => {
  test.each([
    ['small, then large', [0.99, 500.01], [500.01]],
    ['59 s between', [0.5, '59s', 600], [600]],
    ['61 s between', [0.5, '61s', 600], []],
    ['a middling payment between', [0.5, 20, 600], []],
    ['amounts on the limits', [1, 600, 0.5, 500], []],
    ['two large payments', [0.5, 600, 700], [600]],
    ['a second small payment, which deletes the first timer', [0.5, '40s', 0.5, '40s', 600], [600]],
  ])('%s', async (_name, steps, alerts) => {
    const running = await start('fraud-detector');
    for (const step of steps) {
      if (typeof step === 'string') await running.advanceClock(step);
      else await running.send('payments', [{ account: 1, amount: step }]);
    }
    expect(running.take('alerts')).toEqual(alerts.map((amount) => ({ account: 1, amount })));
  });

  test('accounts are kept apart', async () => {
    const running = await runOnSample('fraud-detector', 'payments');
    expect(running.take('alerts')).toEqual([{ account: 2, amount: 510 }]);
  });
});

test('word count, on a socket', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const [running, [socket]] = await Promise.all([
    start('word-count', { parameters: { port: server.address().port } }),
    once(server, 'connection'),
  ]);
  socket.on('error', () => {});

  socket.write('hello\nhello  world\n');
  await until(() => expect(lines).toEqual(['(hello,1)', '(hello,2)', '(world,1)']));
  await running.advanceClock('5s');
  expect(printed('in 5s')).toEqual(['(hello,2)', '(world,1)']);

  socket.write('hello\n');
  await until(() => expect(lines.at(-1)).toBe('(hello,3)'));
  await running.advanceClock('5s');
  expect(printed('in 5s').slice(2)).toEqual(['(hello,1)']);
});

describe('traffic lights', () => {
  test('by time, a record counts in one tumbling window and two sliding ones', async () => {
    const running = await start('traffic-by-time');
    await running.send('lines', ['1,1', '1,2']);
    await running.advanceClock('5s');
    await running.send('lines', ['1,10']);
    await running.advanceClock('1m');
    expect(printed('tumbling')).toEqual(['(1,3)', '(1,10)']);
    expect(printed('sliding')).toEqual(['(1,3)', '(1,13)', '(1,10)']);
  });

  test('by time, sessions end after 10 s of silence', async () => {
    const running = await start('traffic-by-time');
    await running.send('lines', ['1,1', '1,1', '2,1', '2,1']);
    await running.advanceClock(9999);
    expect(printed('session')).toEqual([]);
    await running.advanceClock(1);
    expect(printed('session')).toEqual(['(1,2)', '(2,2)']);
  });

  test.each([
    ['tumbling', '1,1 1,1 1,1 1,1 2,1 1,1', '(1,5)'],
    ['sliding', '1,1 1,1 2,1 1,1 2,1 3,1 4,1', '(1,3)'],
  ])('by count, %s: %s gives %s alone', async (label, input, result) => {
    const running = await start('traffic-by-count');
    await running.send('lines', input.split(' '));
    await running.finish();
    expect(printed(label)).toEqual([result]);
  });
});

describe('orders', () => {
  /** Each result, after the timestamp of the last order that was read before it. */
  async function resultsOf(name) {
    await runToEnd(name);
    let latest = '';
    return lines.flatMap((line) => {
      if (!line.startsWith('order> ')) return `${latest}: ${line}`;
      latest = /"ts":(\d+)/.exec(line)[1];
      return [];
    });
  }

  test('[0, 5000) fires on 8000, and not on 7999', async () => {
    expect(await resultsOf('orders')).toEqual([
      '8000: total> {"user":"ada","ts":1000,"money":30}',
      '8000: total> {"user":"bob","ts":2000,"money":5}',
      '12000: total> {"user":"ada","ts":7999,"money":3}',
      '12000: total> {"user":"bob","ts":11000,"money":10}',
    ]);
  });

  test('observed, the windows are the same', async () => {
    expect(await resultsOf('orders-observed')).toEqual([
      '8000: window> ada [0, 5000) holds 1000 4000',
      '8000: window> bob [0, 5000) holds 2000',
      '12000: window> ada [5000, 10000) holds 7999 8000',
      '12000: window> bob [10000, 15000) holds 11000 12000',
    ]);
  });

  test('late, 1000 fires the window again after 8000, and goes aside after 11000', async () => {
    expect(await resultsOf('orders-late')).toEqual([
      '8000: total> {"user":"ada","ts":1000,"money":30}',
      '8000: total> {"user":"bob","ts":2000,"money":5}',
      '1000: total> {"user":"ada","ts":1000,"money":70}',
      '1000: too late> {"user":"ada","ts":1000,"money":80}',
      '12000: total> {"user":"ada","ts":7999,"money":3}',
      '12000: total> {"user":"bob","ts":11000,"money":10}',
    ]);
  });

  test('the source stops when it is cancelled', async () => {
    const source = new OrderSource();
    const collect = vi.fn(async () => source.cancel());
    await source.run({ collect });
    expect(collect).toHaveBeenCalledOnce();
  });
});

test('city maximum', async () => {
  await load('city-maximum');
  // As in Flink, subtasks print in no promised order.
  expect(lines.filter((line) => !line.startsWith('by hand')).sort()).toEqual([
    '1> (上海,8)',
    '4> (北京,6)',
  ]);
  expect(printed('by hand:4')).toEqual(['(北京,1)', '(北京,6)', '(北京,6)']);
  expect(printed('by hand:1')).toEqual(['(上海,2)', '(上海,8)', '(上海,8)']);
});

test('control stream', async () => {
  await runToEnd('control-stream');
  expect(lines).toEqual(['Marvel', 'Disney', 'Hollywood']);
});

test('hourly tips are the sums of a one-hour tumbling window', async () => {
  const windowed = await testJob(
    defineJob((env) => {
      env
        .input('fares')
        .assignTimestampsAndWatermarks(
          WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('time'),
        )
        .keyBy('driver')
        .window(TumblingEventTimeWindows.of('1h'))
        .aggregate({ tips: sum('tip') })
        .map(({ key, end, tips }) => ({ driver: key, end: new Date(end), tips }))
        .output('tips');
    }),
  );
  await windowed.send('fares', readFileSync(join(FOLDER, 'fares.csv')), { format: 'csv' });
  await windowed.finish();

  const totals = (await runOnSample('hourly-tips', 'fares')).take('tips');
  expect(totals).toEqual(windowed.take('tips'));
  expect(totals.map(({ tips }) => tips)).toEqual([6, 1.5, 3, 7.5, 6]);
});

test('sensor peaks', async () => {
  await runOnSample('sensor-peaks', 'readings');
  // Of the two late readings, 63 changes nothing and 66 corrects its minute.
  expect(printed('peak')).toEqual([
    '(boiler,60000,64)',
    '(attic,60000,18)',
    '(boiler,60000,66)',
    '(boiler,120000,62)',
    '(attic,120000,21)',
    '(boiler,180000,65)',
  ]);
  expect(printed('new high')).toEqual([
    '(boiler,60000,64)',
    '(attic,60000,18)',
    '(boiler,60000,66)',
    '(attic,120000,21)',
  ]);
});

test('alert routing', async () => {
  await runOnSample('alert-routing', 'alerts');
  expect(['MACHINE', 'DOCKER', 'MIDDLEWARE', 'other'].map(printed)).toEqual([
    ['Disk is 95% full', 'Fan has stopped'],
    ['Container keeps restarting'],
    ['Queue is backing up'],
    ['Checkout is slow', 'Packets are being lost'],
  ]);
});

test('the genre filter keeps the same films by each route', async () => {
  const { argv } = process;
  onTestFinished(() => {
    process.argv = argv;
  });
  process.argv = ['node', 'genre-filter.ts', '--genre', 'Drama'];
  await load('genre-filter');
  expect(lines).toEqual(
    ['own parameters', 'job parameters', 'broadcast', 'cached file'].map(
      (route) => `${route}: Casablanca, Tokyo Story, Twelve Angry Men`,
    ),
  );
});
