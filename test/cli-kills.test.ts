// Kills real processes in the middle of their work, and compares what they leave with a clean run's.

import { readdirSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { jobFile, workplace } from './support/command-line.ts';

const SEED = Number(process.env.SEED ?? 4);
const LONGEST_DELAY_MS = 25;

/** A run that is to be killed gets ever slower, so that on no machine does it reach the end first. */
const PACE = `let seen = 0;
const paced = (order) => {
  if (process.env.PACED && ++seen % 4096 === 0)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10 + (seen / 4096) ** 2);
  return order;
};
const timed = (name) => env.input(name).assignTimestampsAndWatermarks(
  M.WatermarkStrategy.forBoundedOutOfOrderness(50).withTimestampAssigner('ts'));
const spend = (orders) => orders.map(paced).keyBy('user').window(M.TumblingEventTimeWindows.of(500))
  .aggregate({ orders: M.count(), total: M.sum('money') });`;
const job = (body) => jobFile(`${PACE}\n${body}`);
const SPEND = job("spend(timed('in')).output('out');");

function randomFrom(seed) {
  let state = seed;
  return (below) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}

/** A few are late, and with `faultEvery`, a few cannot be read. */
function orders(first, count, { faultEvery = 0, users = 20 } = {}) {
  const random = randomFrom(first + 1);
  const lines = Array.from({ length: count }, (_, index) => {
    if (index > 1000 && index % faultEvery === 0) return 'broken';
    return `u${random(users)},${first + index - random(60)},${random(100)}`;
  });
  return `user,ts,money\n${lines.join('\n')}\n`;
}

function bytesAt(place, name) {
  const isFolder = place.has(name) && statSync(place.at(name)).isDirectory();
  if (!isFolder) return place.sizeOf(name);
  const parts = readdirSync(place.at(name)).filter((part) => !part.startsWith('.'));
  return parts.reduce((total, part) => total + place.sizeOf(`${name}/${part}`), 0);
}

/** Kills each command at a random moment after it has added to `watched`, and then runs the last. */
async function killEach(place, commands, watched, afterKill = () => {}) {
  const random = randomFrom(SEED);
  const withState = (command) => `${command} --state state --checkpoint-interval 5ms`;
  const starts = [];
  for (const command of commands.slice(0, -1)) {
    const run = place.start(withState(command), { PACED: '1' });
    // Until it has said this, the output may grow by the last run's commit.
    if (starts.length > 0) await run.until(() => run.said().includes('Resuming'));
    const before = bytesAt(place, watched);
    await run.until(() => bytesAt(place, watched) > before);
    await sleep(random(LONGEST_DELAY_MS));
    run.child.kill('SIGKILL');
    const { signal, stderr } = await run.ended;
    expect(signal, stderr).toBe('SIGKILL');
    starts.push(recordsBefore(stderr));
    afterKill();
  }
  const before = bytesAt(place, watched);
  const said = place.succeed(withState(commands.at(-1)));
  expect(bytesAt(place, watched)).toBeGreaterThan(before);
  expect(place.hidden()).toEqual([]);
  starts.push(recordsBefore(said));
  for (let run = 1; run < starts.length; run++)
    expect(starts[run]).toBeGreaterThan(starts[run - 1]);
}

const recordsBefore = (said) =>
  Number(/Resuming from state, after ([\d,]+)/.exec(said)?.[1].replaceAll(',', '') ?? 0);
const times = (kills, command) => Array(kills + 1).fill(command);
const sortedLines = (text) => text.split('\n').filter(Boolean).sort().join('\n');

test("killed at 20 random moments, a run leaves a clean run's output, byte for byte", async () => {
  const place = workplace({ 'job.ts': SPEND, 'in.csv': orders(0, 500_000) });
  place.succeed('job.ts in.csv -o clean.ndjson');
  const clean = place.bytes('clean.ndjson');
  await killEach(place, times(20, 'job.ts in.csv -o out.ndjson'), 'out.ndjson', () => {
    const sofar = place.bytes('out.ndjson');
    expect(sofar.equals(clean.subarray(0, sofar.length))).toBe(true);
  });
  expect(place.bytes('out.ndjson').equals(clean)).toBe(true);
});

test('CSV, JSON, gzip and dead letters, from two inputs of several files', async () => {
  const place = workplace({
    'job.ts': job("spend(timed('a').union(timed('b'))).output('out');"),
    'a1.csv': orders(0, 20_000, { faultEvery: 777 }),
    'a2.csv.gz': gzipSync(orders(20_000, 130_000, { faultEvery: 999 })),
    'b.csv': Buffer.from(`\ufeff${orders(7, 150_000, { faultEvery: 555 })}`, 'utf16le'),
  });
  const command = (to) =>
    `job.ts a=a1.csv a=a2.csv.gz b=b.csv -o ${to}.csv -o ${to}.json -o ${to}.json.gz -o $dead=${to}.dead`;
  place.succeed(command('clean'));
  await killEach(place, times(4, command('out')), 'out.csv');
  for (const kind of ['csv', 'json', 'dead'])
    expect(place.text(`out.${kind}`) === place.text(`clean.${kind}`), kind).toBe(true);
  expect(gunzipSync(place.bytes('out.json.gz')).equals(place.bytes('clean.json'))).toBe(true);
  expect(place.sizeOf('out.dead')).toBeGreaterThan(0);
});

test('at another parallelism each time, it writes the same rows', async () => {
  const place = workplace({
    'job.ts': job(`timed('in').setParallelism(1).map(paced).setParallelism(1).keyBy('user')
      .window(M.TumblingEventTimeWindows.of(500)).aggregate({ total: M.sum('money') }).output('out');`),
    'in.csv': orders(0, 200_000),
  });
  place.succeed('job.ts in.csv -o clean.csv');
  const commands = [1, 3, 2, 4].map((count) => `job.ts in.csv -o out.csv -p ${count}`);
  await killEach(place, commands, 'out.csv');
  expect(sortedLines(place.text('out.csv')) === sortedLines(place.text('clean.csv'))).toBe(true);
});

test('under a memory budget', async () => {
  const place = workplace({
    'job.ts': job(`env.input('in').map(paced).keyBy('user').sum('money')
      .filter(({ money }) => money % 10 === 0).output('out');`),
    'in.csv': orders(0, 120_000, { users: 10_000 }),
  });
  place.succeed('job.ts in.csv -o clean.csv');
  await killEach(place, times(3, 'job.ts in.csv -o out.csv --memory-budget 128KB'), 'out.csv');
  expect(place.text('out.csv') === place.text('clean.csv')).toBe(true);
});

test('writeAsCsv, which does not take its own output for one to refuse', async () => {
  const place = workplace({
    'job.ts': job("spend(timed('in')).writeAsCsv(process.env.TO ?? 'out');"),
    'in.csv': orders(0, 200_000),
  });
  place.succeed('job.ts in.csv', { TO: 'clean' });
  await killEach(place, times(3, 'job.ts in.csv'), 'out');
  expect(place.text('out') === place.text('clean')).toBe(true);
});

test('writeAsText, rescaled from a file to a folder and back to one subtask', async () => {
  const place = workplace({
    'job.ts': job(`env.input('in').map(paced).filter(({ money }) => money < 10)
      .writeAsText(process.env.TO ?? 'out');`),
    'in.csv': orders(0, 250_000),
  });
  place.succeed('job.ts in.csv', { TO: 'clean' });
  const commands = [1, 3, 1, 4, 2].map((count) => `job.ts in.csv -p ${count}`);
  await killEach(place, commands, 'out');
  const parts = readdirSync(place.at('out'));
  expect(parts).toEqual(['1', '2', '3', '4']);
  const all = parts.map((part) => place.text(`out/${part}`)).join('');
  expect(sortedLines(all) === sortedLines(place.text('clean'))).toBe(true);
});
