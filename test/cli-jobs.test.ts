// The command line on jobs with several inputs, parameters, subtasks and sources of their own.

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, scratchFolder } from './support/folders.ts';

const jobFile = (body) => `import * as M from 'millrace';
const stamped = (stream) => stream.assignTimestampsAndWatermarks(
  M.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'));
const tens = M.TumblingEventTimeWindows.of(10);
export default M.defineJob((env) => { ${body} });`;
const csv = (...times) => `k,ts\n${times.map((ts) => `a,${ts}\n`).join('')}`;

/** Starts `millrace COMMAND` in a folder where job.ts has this body. */
function start(command, body, files = {}) {
  const cwd = scratchFolder({ 'job.ts': jobFile(body), ...files });
  const [name, ...rest] = Array.isArray(command) ? command : command.split(' ');
  const cli = join(ROOT, 'dist/cli.js');
  const child = spawn(process.execPath, [cli, name, 'job.ts', ...rest], { cwd });
  onTestFinished(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  return {
    child,
    file: (path) => readFileSync(join(cwd, path), 'utf8'),
    sees: (stream, text) => expect.poll(() => output[stream], { timeout: 60_000 }).toMatch(text),
    ended: once(child, 'close').then(([status]) => ({ status, ...output })),
  };
}

const COUNT =
  "stamped(env.input('in')).keyBy('k').window(tens).aggregate({ n: M.count() }).output('out');";

test.each([
  ['--mode BATCH -p 3', 'a,0,10,2\na,20,30,1\n', /^3 records read, 0 late, 0 dead, 2 rows/],
  ['--mode automatic', 'a,0,10,2\na,20,30,1\n', /^3 records read, 0 late/],
  ['-p 3', 'a,0,10,1\na,20,30,1\n', /--mode batch.*\n3 records read, 1 late/],
])('an unsorted file with %s', async (options, rows, counts) => {
  const run = start(`run in.csv --output-format csv ${options}`, COUNT, {
    'in.csv': csv(1, 25, 2),
  });
  expect(await run.ended).toEqual({
    status: 0,
    stdout: `key,start,end,n\n${rows}`,
    stderr: expect.stringMatching(counts),
  });
});

test('the rows before a line that does not parse are written', async () => {
  const run = start('run in.ndjson', "env.input('in').output('out');", {
    'in.ndjson': '{"n":1}\n{"n":2}\n{oops}\n{"n":4}\n',
  });
  expect(await run.ended).toEqual({
    status: 1,
    stdout: '{"n":1}\n{"n":2}\n',
    stderr: expect.stringContaining('line 3'),
  });
});

test('of several inputs, the one with the lowest watermark is read', async () => {
  const { stdout } = await start(
    'run -i a=a.csv -i b=b.csv',
    "stamped(env.input('a')).union(stamped(env.input('b'))).map(({ ts }) => ts).output('out');",
    { 'a.csv': csv(1, 50, 60), 'b.csv': csv(2, 3, 4, 55, 70) },
  ).ended;
  expect(stdout.trim().split('\n').map(Number)).toEqual([1, 2, 50, 3, 4, 55, 60, 70]);
});

test("parameters follow --, and the closing line counts the job's own sinks", async () => {
  const run = start(
    'run -- --to -3 --p=a=b --flag',
    `const given = env.getConfig().getGlobalJobParameters();
    const rows = env.fromElements(given.getInt('to'), given.get('p'), given.has('flag'));
    rows.print(); rows.writeAsText('out.txt'); rows.addSink(() => {});`,
  );
  expect(await run.ended).toEqual({
    status: 0,
    stdout: '-3\na=b\ntrue\n',
    stderr: expect.stringMatching(/^3 records read, 0 late, 0 dead, 9 rows written/),
  });
});

test.each([
  ['run in.txt', "env.input('in').writeAsText('in.txt', 'OVERWRITE');", 1, 'which the job reads'],
  ['run -o in.txt', "env.readTextFile('in.txt').output('out');", 1, 'which the job reads'],
  ['run --year 1994', '', 2, "The job's own parameters go after --"],
  ['run -- 1994', '', 2, 'each as --NAME VALUE'],
])('%s is refused: %s', async (command, body, status, message) => {
  const run = start(command, body, { 'in.txt': 'precious' });
  expect(await run.ended).toMatchObject({ status, stderr: expect.stringContaining(message) });
  expect(run.file('in.txt')).toBe('precious');
});

test('a live run shows early results, and says what would fire the window', async () => {
  const run = start('run --output-format csv', COUNT.replace('(tens)', '(tens).earlyResults(5)'));
  run.child.stdin.write('{"k":"a","ts":1}\n');
  await run.sees('stdout', 'key,start,end,n,final\na,0,10,1,false\n');
  await run.sees(
    'stderr',
    /window\(out\) is waiting.*input "in" gives a record stamped 10 or later/,
  );
  run.child.stdin.end();
  expect((await run.ended).stdout).toMatch(/false\na,0,10,1,true\n$/);
});

test("windows of processing time fire on a job's own source, and Ctrl-C closes functions", async () => {
  const run = start(
    'run -o out.json',
    `const counts = env.addSource({
      async run(ctx) { await ctx.collect('a'); await new Promise(() => {}); },
      cancel() { console.log('cancelled'); },
    }).keyBy((k) => k).window(M.TumblingProcessingTimeWindows.of(20)).aggregate({ n: M.count() });
    counts.output('out');
    counts.addSink({
      invoke: () => console.log('fired'),
      close: () => new Promise((resolve) => setTimeout(resolve, 20)).then(() => console.log('closed')),
    });`,
  );
  await run.sees('stdout', 'fired');
  run.child.kill('SIGINT');
  expect(await run.ended).toMatchObject({ status: 130, stdout: 'fired\ncancelled\nclosed\n' });
  expect(JSON.parse(run.file('out.json'))).toMatchObject([{ key: 'a', n: 1 }]);
});

test("Ctrl-C cancels a script's sources, and closes its functions", async () => {
  const script = `import { StreamExecutionEnvironment } from 'millrace';
    const env = StreamExecutionEnvironment.getExecutionEnvironment();
    env.addSource({
      async run(ctx) { await ctx.collect('a'); await new Promise(() => setInterval(() => {}, 1000)); },
      cancel() { console.log('cancelled'); },
    }).addSink({
      invoke: () => console.log('written'),
      close: () => new Promise((resolve) => setTimeout(resolve, 20)).then(() => console.log('closed')),
    });
    await env.execute();`;
  const run = start('run', '', { 'job.ts': script });
  await run.sees('stdout', 'written');
  run.child.kill('SIGINT');
  expect(await run.ended).toEqual({
    status: 130,
    stdout: 'written\ncancelled\nclosed\n',
    stderr: '',
  });
});

test.skipIf(process.platform === 'win32')('Ctrl-C stops a run on a silent named pipe', async () => {
  const folder = scratchFolder();
  execFileSync('mkfifo', ['pipe'], { cwd: folder });
  // Opened for reading too, it need not wait for the other end.
  const pipe = openSync(join(folder, 'pipe'), 'r+');
  onTestFinished(() => closeSync(pipe));
  const run = start(['run', join(folder, 'pipe')], "env.input('in').output('out');");
  writeSync(pipe, '{"a":1}\n');
  await run.sees('stdout', '{"a":1}\n');
  run.child.kill('SIGINT');
  expect(await run.ended).toMatchObject({
    status: 130,
    stderr: expect.stringMatching(/^Interrupted\. 1 record read/),
  });
});

test('explain shows second inputs, side outputs, subtasks and the mode', async () => {
  const { stdout } = await start(
    'explain -p 3 --mode automatic',
    `const odd = new M.OutputTag('odd');
    const both = env.input('a').connect(env.readTextFile('b.txt'))
      .process({ create: () => ({ processElement1() {}, processElement2() {} }) });
    both.output('out'); both.getSideOutput(odd).writeAsCsv('odd');`,
  ).ended;
  expect(stdout.replace(/ +/g, ' ').split('\n').slice(2)).toEqual([
    expect.stringMatching(/^└ process JavaScript x3 /),
    expect.stringMatching(/^ ├ output\(out\) JavaScript hands/),
    ' └ writeAsCsv JavaScript x3 (side output "odd") writes to "odd"',
    'file JavaScript reads "b.txt" as text',
    expect.stringMatching(/^└ process \(.*second input\) as above/),
    'It runs in batch mode.',
    '',
  ]);
});
