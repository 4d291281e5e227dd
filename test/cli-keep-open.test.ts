// A job that is given a file each day.

import { appendFileSync, renameSync, rmSync } from 'node:fs';
import { crc32, gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { NOTHING, portableCrc32 } from '../src/node/resume/extent.ts';
import { MOST_ABSENT_FILES } from '../src/node/resume/file-marks.ts';
import { planReading } from '../src/node/resume/reading-plan.ts';
import { jobFile, workplace } from './support/command-line.ts';

const counts = (source) => `const counts = ${source}
  .assignTimestampsAndWatermarks(M.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'))
  .keyBy('k').window(M.TumblingEventTimeWindows.of(10)).aggregate({ n: M.count() })
  .map(({ start, n }) => ({ start, n }));`;
const COUNT = jobFile(`${counts("env.input('in')")} counts.output('out');`);
const ECHO = jobFile("env.input('in').output('out');");
const day = (...times) => `k,ts\n${times.map((ts) => `a,${ts}\n`).join('')}`;
const DAYS = { 'mon.csv': day(1, 2, 11), 'tue.csv': day(12, 21), 'wed.csv': day(22, 23) };
const KEEP = '--state state --keep-open';

test('windows stay open from day to day, and a run without the flag fires them', () => {
  const place = workplace({ 'job.ts': COUNT, ...DAYS });
  const rows = () => JSON.parse(`${gunzipSync(place.bytes('out.json.gz'))}`).map(({ n }) => n);
  const run = (rest) => place.succeed(`job.ts -o out.json.gz ${rest}`);
  expect(run(`mon.csv ${KEEP}`)).toMatch(/^Kept open in state\. 3 records read.* 1 row written/);
  expect(rows()).toEqual([2]);
  expect(run(`mon.csv tue.csv ${KEEP}`)).toMatch(
    /mon.csv has been read before.*\n.* 2 records read.*in all runs: 5 records/,
  );
  run(`wed.csv ${KEEP}`);
  expect(rows()).toEqual([2, 2]);
  expect(run('--state state')).not.toMatch(/offsets/);
  expect(rows()).toEqual([2, 2, 3]);
  expect(place.refuse(`job.ts -o out.json.gz job.ts ${KEEP}`)).toMatch(/is new/);
});

test("yesterday's output may be moved away, or today's have a new name", () => {
  const place = workplace({ 'job.ts': COUNT, ...DAYS });
  place.succeed(`job.ts mon.csv -o out.csv ${KEEP}`);
  renameSync(place.at('out.csv'), place.at('1.csv'));
  expect(place.succeed(`job.ts tue.csv -o out.csv ${KEEP}`)).toMatch(/taken away/);
  expect(place.refuse(`job.ts mon.csv -o 1.csv ${KEEP}`)).toMatch(/overwrites nothing/);
  place.succeed('job.ts wed.csv -o 3.csv --state state');
  expect(['1.csv', 'out.csv', '3.csv'].map(place.text)).toEqual([
    'start,n\n0,2\n',
    'start,n\n10,2\n',
    'start,n\n20,3\n',
  ]);
  expect(place.hidden()).toEqual([]);
});

test('a file that is bound late is said to lack the earlier rows', () => {
  const place = workplace({ 'job.ts': COUNT, ...DAYS, 'mine.csv': 'mine' });
  place.succeed(`job.ts mon.csv ${KEEP}`);
  expect(place.refuse(`job.ts tue.csv -o mine.csv ${KEEP}`)).toMatch(/overwrites nothing/);
  const { stdout, stderr } = place.run(`job.ts tue.csv -o out.csv -o - ${KEEP}`);
  expect(stderr).toMatch(/out.csv does not get the 1 row/);
  expect([stdout, place.text('out.csv')]).toEqual(['{"start":10,"n":2}\n', 'start,n\n10,2\n']);
});

test('a file may grow, be rotated, or be replaced by the next', () => {
  const place = workplace({ 'job.ts': ECHO, 'log.csv': 'n\n1\n' });
  const run = (files) => place.succeed(`job.ts ${files} -o out.csv ${KEEP}`);
  run('log.csv');
  appendFileSync(place.at('log.csv'), '2');
  expect(run('log.csv')).toMatch(/log.csv has grown, and is read on after 1 record/);
  appendFileSync(place.at('log.csv'), '\n3\n');
  renameSync(place.at('log.csv'), place.at('log.1.csv'));
  place.write('log.csv', 'n\n4\n');
  run('log.1.csv log.csv');
  place.write('log.csv', 'n\n5\n');
  expect(run('log.csv')).toMatch(/log.csv has other contents/);
  place.write('twin.csv', 'n\n5\n');
  run('twin.csv');
  expect(place.text('out.csv')).toBe('n\n1\n2\n3\n4\n5\n5\n');
});

test('a line that was being written is read whole the next time', () => {
  const place = workplace({ 'job.ts': ECHO, 'log.ndjson': '{"n":1}\n{"n"' });
  const command = `job.ts log.ndjson -o out -o $dead=dead ${KEEP}`;
  place.succeed(command);
  appendFileSync(place.at('log.ndjson'), ':2}\n');
  expect(place.succeed(command)).toMatch(/last line of log.ndjson was unfinished/);
  expect(place.text('out')).toBe('{"n":1}\n{"n":2}\n');
});

test('an input needs a file, unless it is or was kept open', () => {
  const place = workplace({
    'job.ts': jobFile("env.input('a').union(env.input('b')).output('out');"),
    ...DAYS,
  });
  expect(place.refuse('job.ts a=mon.csv --state state', 2)).toMatch(/^millrace: .*"b" has no file/);
  place.succeed(`job.ts a=mon.csv ${KEEP}`);
  expect(place.succeed(`job.ts b=tue.csv ${KEEP}`)).not.toMatch(/taken back/);
  expect(place.succeed('job.ts --state state')).toMatch(/in all runs: 5 records/);
});

test('writeAsCsv appends, or begins anew where its folder was taken away', () => {
  const place = workplace({
    'job.ts': jobFile(`${counts("env.input('in')")} counts.writeAsCsv('out/n.csv');`),
    ...DAYS,
  });
  place.succeed(`job.ts mon.csv ${KEEP}`);
  place.succeed(`job.ts tue.csv ${KEEP}`);
  expect(place.text('out/n.csv')).toBe('start,n\n0,2\n10,2\n');
  rmSync(place.at('out'), { recursive: true });
  place.succeed('job.ts wed.csv --state state');
  expect(place.text('out/n.csv')).toBe('start,n\n20,3\n');
});

test("the job's own files are left open too", () => {
  const place = workplace({
    'job.ts': jobFile(`${counts("env.readFile('csv', 'days')")} counts.output('out');`),
    'days/mon.csv': DAYS['mon.csv'],
  });
  expect(place.run(`job.ts ${KEEP}`)).toMatchObject({ status: 0, stdout: '{"start":0,"n":2}\n' });
});

test('only so many files are remembered', () => {
  const mark = { fromState: undefined, records: 1, isDone: true, read: NOTHING, head: NOTHING };
  const files = Array.from({ length: 3000 }, (_, n) => ({ ...mark, path: `/${n}`, stamp: '' }));
  const { marks } = planReading(
    [],
    { files, wasKeptOpen: true },
    { input: 'in', hasEnded: false, keepsOpen: true, mayDrop: false, stateFolder: undefined },
  );
  expect(marks).toEqual(files.slice(-MOST_ABSENT_FILES));
});

test("the checksum for an older Node is zlib's", () => {
  const bytes = Buffer.from('The quick brown fox ÿ jumps');
  expect(portableCrc32(bytes.subarray(9), portableCrc32(bytes.subarray(0, 9), 0))).toBe(
    crc32(bytes),
  );
});
