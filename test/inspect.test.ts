import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as m from 'millrace';
import { directoryStorage } from 'millrace/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT, scratchFolder } from './support/folders.ts';
import { FILE_NAME, openFolder } from './support/state-folders.ts';

const HOSTILE = 'to\x1b[2Jtal\n\x9b\u202e';

/** The tests run this themselves, and give its text to the command. */
function build(m, env, { uid = 'tally', version = 0, migrate, registers = true, name = 'total' }) {
  class Total {
    sum = 0;
  }
  class Tally extends m.RichMapFunction {
    open() {
      const descriptor = new m.ValueStateDescriptor(name, { version, migrate });
      this.total = this.getRuntimeContext().getState(descriptor);
    }
    map({ money }) {
      const total = this.total.value() ?? new Total();
      total.sum += money;
      this.total.update(total);
      return total.sum;
    }
  }
  if (registers) env.registerType(Total, { name: 'Total' });
  const orders = env.input('orders');
  orders.keyBy('user').map(new Tally()).uid(uid).name(name).output('out');
  orders
    .assignTimestampsAndWatermarks(
      m.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'),
    )
    .keyBy('user')
    .window(m.TumblingEventTimeWindows.of('1h'))
    .aggregate({ orders: m.count() })
    .uid('hourly')
    .output('hours');
}

const jobFile = (settings = '{}', more = '') =>
  `import * as m from 'millrace';\n${build}\nexport default m.defineJob((env) => { build(m, env, ${settings}); ${more} });`;
const orders = (count) =>
  Array.from({ length: count }, (_, n) => ({ user: `u${n}`, money: 1, ts: 1.7e12 }));

function millrace(cwd, line, nodeOptions = []) {
  const args = [...nodeOptions, join(ROOT, 'dist/cli.js'), 'inspect', ...line.split(' ')];
  return new Promise((resolve) =>
    execFile(process.execPath, args, { cwd }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );
}

/** A job that is still running on the folder `state`, with a send in its log, and the savepoint `saved`. */
async function stored(files = {}, settings = {}) {
  const cwd = scratchFolder(files);
  const job = await m.startJob(
    m.defineJob((env) => build(m, env, settings)),
    { storage: directoryStorage(join(cwd, 'state')), checkpointInterval: '1h', parallelism: 2 },
  );
  onTestFinished(() => job.close());
  await job.send('orders', orders(100), { id: 'first' });
  await job.savepoint();
  // These keys are now in two runs each.
  await job.send('orders', orders(10));
  writeFileSync(join(cwd, 'saved'), await job.savepoint());
  await job.send('orders', orders(3), { id: 'logged' });
  return { cwd, job, inspect: (line) => millrace(cwd, line) };
}

describe('what is held', () => {
  test('in the folder of a running job is shown, and left as it is', async () => {
    const { cwd, inspect } = await stored();
    const contents = () => [
      readdirSync(join(cwd, 'state')),
      readFileSync(join(cwd, 'state', FILE_NAME)),
    ];
    const before = contents();
    const { status, stdout } = await inspect('state');
    expect(status).toBe(0);
    for (const line of [
      /Checkpoint +2, at \d{4}-/,
      /Job +not finished/,
      /Log +1 send/,
      /"out": 113 of its 113 rows stored/,
      /Remembered ids +2 of "orders"/,
      /Uid +"tally"\n +Parallelism +2/,
      /Keys +100 \(/,
      /"total": value state, version 0/,
      /Watermark +2023-11-14T22:13:19.999Z/,
    ])
      expect(stdout).toMatch(line);
    expect(contents()).toEqual(before);
  });

  test('in a savepoint is given as JSON', async () => {
    const { inspect } = await stored();
    const report = JSON.parse((await inspect('saved --json')).stdout);
    expect(report).toMatchObject({ kind: 'savepoint', format: 1, outputs: [] });
    expect(report.rememberedIds).toEqual([{ input: 'orders', count: 1 }]);
    expect(report.steps.filter(({ keys }) => keys > 0)).toMatchObject([
      { uid: 'tally', keys: 100, keyedStates: [{ name: 'total', kind: 'value', version: 0 }] },
      { uid: 'hourly', keys: 100, watermark: 1.7e12 - 1 },
    ]);
  });

  test('cannot steer a terminal', async () => {
    const { inspect } = await stored({ 'job.js': jobFile() }, { name: HOSTILE, uid: HOSTILE });
    const [text, json] = await Promise.all([inspect('state job.js'), inspect('state --json')]);
    for (const { stdout } of [text, json])
      expect(stdout).not.toMatch(/(?!\n)[\p{Cc}\u202e]|tal\n/u);
    expect(JSON.parse(json.stdout).steps.map(({ uid }) => uid)).toContain(HOSTILE);
  });

  test.each(['PROCESS_CONTINUOUSLY', 'PROCESS_ONCE'])('has the offsets of %s', async (mode) => {
    const cwd = scratchFolder({ 'in/log': 'a\nb\n' });
    const job = await m.startJob(
      m.defineJob((env) => env.readFile('text', join(cwd, 'in'), mode).output('out')),
      { storage: directoryStorage(join(cwd, 'state')) },
    );
    await job.finish();
    const { stdout } = await millrace(cwd, `state/${FILE_NAME}`);
    expect(stdout).toMatch(/Job +finished.*Offsets +2 records read, to the end\n.*log: /s);
  });
});

describe('damage', () => {
  test('to a savepoint or to a state file is found', async () => {
    const { cwd, job, inspect } = await stored();
    await job.close();
    for (const file of ['saved', `state/${FILE_NAME}`]) {
      const bytes = readFileSync(join(cwd, file));
      bytes[bytes.length >> 1] ^= 1;
      writeFileSync(join(cwd, file), bytes);
      expect(await inspect(file)).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/damaged/),
      });
    }
  });

  test.each(['run/', 'out/'])('is found where a value under %s is missing', async (prefix) => {
    const { cwd, job, inspect } = await stored();
    await job.close();
    const opened = await openFolder(join(cwd, 'state'));
    const name = (await opened.list()).find((one) => one.startsWith(prefix));
    await opened.commit(new Map([[name, null]]));
    expect((await inspect('state')).stderr).toMatch(/damaged: .* is missing/);
  });
});

describe('a job', () => {
  test('that fits is told what would change', async () => {
    const more = "env.fromElements(1).map(String).uid('extra').print(); console.log('noise');";
    const { inspect } = await stored({
      'job.js': jobFile('{ version: 2, migrate: (t) => t.sum }', more),
    });
    const [text, json] = await Promise.all([
      inspect('state --job job.js -p 3'),
      inspect('saved job.js --json -p 2'),
    ]);
    expect([text.status, json.status]).toEqual([0, 0]);
    expect(text.stdout).toMatch(
      /job.js can restore it.*Starts empty.*"extra".*"tally"\) from 2 to 3/s,
    );
    expect(text.stdout).toMatch(/Migrates +"total" of .*from version 0 to 2/);
    expect(JSON.parse(json.stdout).job).toMatchObject({
      canRestore: true,
      rescaled: [],
      unclaimed: [],
      migrations: [{ uid: 'tally', state: 'total', fromVersion: 0, toVersion: 2 }],
    });
  });

  test.each([
    ["{ uid: 'other' }", '', /no step with its uid.*uid\("tally"\)/],
    ['{ version: 1 }', '', /Give its descriptor the option migrate/],
    [
      "{ version: 1, migrate: (t) => { if (t.sum > 1) throw Error('no'); return t; } }",
      '',
      /threw: no/,
    ],
    ['{ registers: false }', '', /class "Total".*registerType/],
    ['{}', ' --mode batch', /Run it in streaming mode/],
  ])('with %s%s is refused', async (settings, flags, reason) => {
    const { inspect } = await stored({ 'job.js': jobFile(settings) });
    const { status, stdout } = await inspect(`state job.js${flags}`);
    expect(status).toBe(1);
    expect(stdout).toContain('job.js cannot restore it.');
    expect(stdout).toMatch(reason);
  });

  test('may drop state if told to, but not the sends of its log', async () => {
    const { inspect } = await stored({
      'job.js': jobFile().replace(/input\(.orders.\)/, "input('in')"),
    });
    const [saved, state] = await Promise.all(
      ['saved', 'state'].map((path) => inspect(`${path} job.js --allow-non-restored-state`)),
    );
    expect([saved.status, state.status]).toEqual([0, 1]);
    expect(state.stdout).toMatch(/sends to the input "orders"/);
  });

  test('has its functions opened and closed, but not its sources and sinks', async () => {
    const more = `const hooks = (name) => ({ open() { console.log('open', name); }, close() { console.log('close', name); } });
      const stream = env.addSource({ ...hooks('source'), run() { console.log('run'); } }).map({ ...hooks('map'), map: String });
      stream.addSink({ ...hooks('sink'), invoke() {} });
      stream.writeAsText('written');
      env.readTextFile('missing').print();`;
    const { cwd, inspect } = await stored({
      'job.js': jobFile('{ name: process.argv.at(-1) }', more),
    });
    const { status, stdout, stderr } = await inspect('state job.js -- --name other');
    expect([status, stderr]).toEqual([0, 'open map\nclose map\n']);
    expect(stdout).toMatch(/Not checked +"total"/);
    expect(existsSync(join(cwd, 'written'))).toBe(false);
  });

  test('is tried on more state than memory holds', async () => {
    // Each key takes 8 KiB once it is migrated, and all of them 400 MiB.
    const settings = '{ version: 1, migrate: () => new Array(1024).fill(0.5) }';
    const { cwd, job } = await stored({ 'job.js': jobFile(settings) });
    await job.send('orders', orders(50_000));
    await job.close();
    const { status, stdout } = await millrace(cwd, 'state job.js', ['--max-old-space-size=150']);
    expect(stdout).toMatch(/Keys +50,000/);
    expect(status).toBe(0);
  });
});

test('mistakes are explained', async () => {
  const script = `import * as m from 'millrace';
    const env = m.StreamExecutionEnvironment.getExecutionEnvironment();
    env.fromElements(1).writeAsText('written');
    await env.execute().catch(() => {});`;
  const { cwd, inspect } = await stored({ 'script.js': script, 'empty/other': '' });
  const cases = [
    ['state script.js', 1, /script cannot be checked.*defineJob/],
    ['script.js state', 1, /script.js is not a savepoint. First name/],
    ['empty', 1, /no Millrace state in/],
    ['nowhere', 1, /Cannot read nowhere/],
    ['--json', 2, /Name a savepoint file or a state folder/],
    ['state -p 2', 2, /--parallelism is for a job/],
    ['state a.js b.js', 2, /one file too many/],
  ];
  for (const [line, status, message] of cases)
    expect(await inspect(line)).toMatchObject({ status, stderr: expect.stringMatching(message) });
  expect(existsSync(join(cwd, 'written'))).toBe(false);
});
