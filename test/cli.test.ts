import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { ROOT, scratchFolder } from './support/folders.ts';
import { ndjson } from './support/jobs.ts';

const CLI = join(ROOT, 'dist/cli.js');
const jobFile = (body) =>
  `import { defineJob } from 'millrace';\nexport default defineJob((env) => {\n${body}\n});`;
const JOBS = {
  'spend.ts': readFileSync(join(ROOT, 'examples/spend/job.ts')),
  'echo.ts': jobFile("env.input('in').output('out');"),
};

const orders = [
  { user: 'ada', ts: 1000, money: 2 },
  { user: 'bob', ts: 9000, money: 3.5 },
  { user: 'ada', ts: 2000, money: 9 },
];
const csv = 'user,ts,money\nada,1000,2\nbob,9000,3.5\nada,2000,9\n';
const spend = [
  { key: 'ada', start: 0, end: 5000, orders: 1, total: 2 },
  { key: 'bob', start: 5000, end: 10_000, orders: 1, total: 3.5 },
];

function millrace(command, files = {}, input = '') {
  const cwd = scratchFolder({ ...JOBS, ...files });
  const { status, stdout, stderr } = spawnSync(process.execPath, [CLI, ...command.split(' ')], {
    cwd,
    input,
    encoding: 'utf8',
  });
  expect(stderr).not.toMatch(/^\s+at /m);
  return {
    status,
    stdout,
    stderr,
    file: (name) => existsSync(join(cwd, name)) && readFileSync(join(cwd, name)),
  };
}

/** A run whose standard input the test feeds. */
function live(command, nodeOptions = []) {
  const child = spawn(process.execPath, [...nodeOptions, CLI, ...command.split(' ')], {
    cwd: scratchFolder(JOBS),
  });
  child.stdin.on('error', () => {});
  let stderr = '';
  child.stderr.on('data', (chunk) => {
    stderr += chunk;
  });
  return { child, ended: once(child, 'close').then(([status]) => ({ status, stderr })) };
}

describe('run', () => {
  test.each([
    ['orders.ndjson', ndjson(orders)],
    ['orders.json', JSON.stringify(orders, null, 2)],
    ['orders.CSV', csv],
    ['orders.csv.gz', gzipSync(csv)],
    ['orders.txt', Buffer.from(`\ufeff${csv.replaceAll(',', '\t')}`, 'utf16le')],
    ['day=1/orders.log', gzipSync(ndjson(orders))],
  ])('reads %s, from the file and from standard input', (name, content) => {
    for (const result of [
      millrace(`run spend.ts --input ${name}`, { [name]: content }),
      millrace('run spend.ts', {}, content),
    ]) {
      expect(result).toMatchObject({ status: 0, stdout: ndjson(spend) });
      expect(result.stderr).toMatch(
        /warning: .*1 late record.*\n3 records read, 1 late, 0 dead, 2 rows written in .*\n$/,
      );
    }
  });

  test('reads text, and several files in turn', () => {
    const { stdout } = millrace(
      'run echo.ts a.txt --input in=b.csv -',
      { 'a.txt': 'a,b\n', 'b.csv': 'a,b\n1,x' },
      'Hello, world\n',
    );
    expect(stdout).toBe(ndjson(['a,b', { a: 1, b: 'x' }, 'Hello, world']));
  });

  test.each([
    ['ser":1}\n{"a":1}\n', [{ a: 1 }], /1 dead/],
    ['{"a":\n1}', [{ a: 1 }], /0 dead/],
    [',a\n0,x\n', [{ column1: 0, a: 'x' }], /0 dead/],
    ['a, b\nc, d\n', ['a, b', 'c, d'], /read as lines of text.*--input-format/],
  ])('guesses the format of %j', (input, rows, message) => {
    const { stdout, stderr } = millrace('run echo.ts --on-error dead-letter', {}, input);
    expect(stdout).toBe(ndjson(rows));
    expect(stderr).toMatch(message);
  });

  test('writes each format that an extension names', () => {
    const { file, stdout } = millrace(
      'run spend.ts -o spend=a.csv -o a.json -o a.jsonl.gz -o a.tsv',
      {},
      csv,
    );
    expect(stdout).toBe('');
    expect(`${file('a.csv')}`).toBe(
      'key,start,end,orders,total\nada,0,5000,1,2\nbob,5000,10000,1,3.5\n',
    );
    expect(`${file('a.tsv')}`).toBe(`${file('a.csv')}`.replaceAll(',', '\t'));
    expect(JSON.parse(file('a.json'))).toEqual(spend);
    expect(`${gunzipSync(file('a.jsonl.gz'))}`).toBe(ndjson(spend));
  });

  test("writes a table that users' text cannot break out of", () => {
    const rows = [
      { key: '北京', start: 1.7e12, end: 1.7e12 + 5, n: 0.1 + 0.2 },
      { key: '\x1b[2J\n', start: 0, end: 5, n: 10 },
    ];
    expect(
      millrace('run echo.ts --output-format table', {}, ndjson(rows)).stdout.split('\n'),
    ).toEqual([
      'key          start                 end                         n',
      '───────────  ────────────────────  ────────────────────────  ───',
      '北京         2023-11-14 22:13:20Z  2023-11-14 22:13:20.005Z  0.3',
      '\\u001b[2J\\n  0                     5                          10',
      '',
    ]);
  });

  test('sets bad records aside when $dead has a file', () => {
    const { status, stderr, file } = millrace(
      'run spend.ts -o $dead=dead.ndjson',
      {},
      `${ndjson(orders)}{oops\n`,
    );
    expect(status).toBe(0);
    expect(JSON.parse(file('dead.ndjson'))).toMatchObject({
      input: 'orders',
      position: 4,
      record: '{oops',
      error: expect.stringMatching(/^standard input: /),
    });
    expect(stderr).toContain('4 records read, 1 late, 1 dead');
  });

  test('loads a job with files, packages and import.meta of its own', () => {
    const files = {
      'jobs/job.ts': `import { shout } from 'loud'; import { name, Kind } from './lib/name.js';\n${jobFile('env.fromElements(shout(name), Kind.A).print();')}`,
      'jobs/lib/name.ts':
        "import { readFileSync } from 'node:fs'; export enum Kind { A = 7 }\nexport const name: string = readFileSync(new URL('name.txt', import.meta.url), 'utf8');",
      'jobs/lib/name.txt': 'ada',
      'jobs/node_modules/loud/index.js': 'exports.shout = (text) => text.toUpperCase();',
    };
    expect(millrace('run jobs/job.ts', files)).toMatchObject({ status: 0, stdout: 'ADA\n7\n' });
  });

  test('runs a script, and explains one without running it', () => {
    const script =
      "import { StreamExecutionEnvironment as E } from 'millrace'; const env = E.getExecutionEnvironment(); env.fromElements(1, 2).print(); setTimeout(() => env.execute(), 50);";
    expect(millrace('run script.ts', { 'script.ts': script })).toMatchObject({
      status: 0,
      stdout: '1\n2\n',
    });
    expect(millrace('explain script.ts', { 'script.ts': script }).stdout).toMatch(
      /^Step.*\ncollection.*\n└ print.*\n$/,
    );
  });
});

describe('a mistake gets its place and remedy, and a non-zero exit', () => {
  const files = {
    'bad.csv': csv.replace('9000', '03/04/2024'),
    'bad.ndjson': `${ndjson(orders)}{"user":"ada","ts":9500,"money":"much"}`,
    'cut.csv.gz': gzipSync(csv).subarray(0, 30),
    'syntax.ts': 'const a = 1;\nconst = 2;',
    'throws.ts': jobFile('env.fromElements(1)\n.map((n) => n.a.b).print();'),
    'early.ts': '\nnull.a;',
    'import.ts': "import { defineJobs } from 'millrace'; defineJobs();",
    'stuck.ts': 'await new Promise(() => {});',
    orders: 'name,ts,money\na,1,1',
    'empty.ts': 'export const a = 1;',
    'two.ts': jobFile("env.input('a').output('x'); env.input('b').output('y');"),
  };

  test.each([
    [
      'run spend.ts bad.csv',
      1,
      /timestamps\(ts\) failed at bad.csv, line 3: Field "ts" holds "03\/04\/2024".*format/,
    ],
    [
      'run spend.ts bad.ndjson',
      1,
      /bad.ndjson, line 4: Field "money" holds "much".*--on-error dead-letter/,
    ],
    ['run spend.ts cut.csv.gz', 1, 'Cannot read cut.csv.gz: the gzip data ends too soon'],
    ['run spend.ts absent.csv', 1, 'Cannot read absent.csv: there is no such file'],
    ['run spend.ts .', 1, 'it is a folder'],
    ['run spend.ts bad.csv -o nowhere/out.csv', 1, 'Cannot write nowhere/out.csv'],
    ['run spend.ts bad.csv -o out.xlsx', 1, 'Use .csv'],
    ['run bad.csv spend.ts', 1, 'The job comes first'],
    ['run syntax.ts', 1, 'Cannot load syntax.ts, line 2'],
    ['run throws.ts', 1, /map failed at .*TypeError.* This arose in throws.ts, line 4/],
    ['run early.ts', 1, /TypeError.* This arose in early.ts, line 2/],
    ['run import.ts', 1, "imports 'defineJobs', which millrace does not export"],
    ['run stuck.ts', 1, 'ran no job'],
    ['run spend.ts orders', 1, 'guessed to be csv; --input-format'],
    ['run empty.ts', 1, 'export default defineJob'],
    ['run spend.ts --input order=bad.csv', 2, 'no input named "order". It has "orders"'],
    ['run spend.ts bad.csv -o ./bad.csv', 2, 'is also an input'],
    ['run two.ts -i a=bad.csv', 2, 'Add --input b=FILE'],
    ['run two.ts -i a=bad.csv -i b=bad.csv -o x=-', 2, 'Add --output y=FILE'],
    ['run spend.ts --inptu x', 2, "Unknown option '--inptu'"],
    ['run spend.ts --on-error skip', 2, '"fail", "dead-letter"'],
    ['walk spend.ts', 2, 'run, serve, explain or inspect'],
  ])('%s', (command, status, message) => {
    const result = millrace(command, files);
    expect(result.stderr).toMatch(message);
    expect(result.status).toBe(status);
  });

  test('after the rows from before it are written', () => {
    expect(millrace('run spend.ts bad.ndjson', files).stdout).toBe(ndjson(spend.slice(0, 1)));
  });

  test('and an earlier result survives a run that gave no rows', () => {
    expect(
      `${millrace('run spend.ts bad.csv -o out.csv', { ...files, 'out.csv': 'precious' }).file('out.csv')}`,
    ).toBe('precious');
  });
});

describe('a live run', () => {
  test('gives rows as input arrives, and ends cleanly on Ctrl-C', async () => {
    const { child, ended } = live('run spend.ts');
    child.stdin.write(ndjson(orders.slice(0, 2)));
    expect(`${await once(child.stdout, 'data')}`).toBe(ndjson(spend.slice(0, 1)));
    child.kill('SIGINT');
    expect(await ended).toEqual({
      status: 130,
      stderr: expect.stringMatching(
        /ends at 10000.*stamped 13000 or later.*\nInterrupted.* 2 records read, 0 late, 0 dead, 1 row written/,
      ),
    });
  });

  test('ends cleanly when its reader goes away', async () => {
    const { child, ended } = live('run echo.ts');
    child.stdin.write('{"a":1}\n');
    await once(child.stdout, 'data');
    await once(child.stdout.destroy(), 'close');
    child.stdin.write('{"a":2}\n');
    expect(await ended).toEqual({
      status: 0,
      stderr: expect.stringMatching(/^The output was closed\. 2 records read.*\n$/),
    });
  });

  test('keeps no rows: a million pass through a heap that could not hold them', async () => {
    const { child, ended } = live('run echo.ts', ['--max-old-space-size=48']);
    child.stdout.resume();
    const chunk = ndjson(
      Array(10_000).fill({ user: 'a name that takes up room', ts: 1.5, money: 2.5 }),
    );
    for (let sent = 0; sent < 100; sent++)
      await new Promise((resolve) => child.stdin.write(chunk, resolve));
    child.stdin.end();
    expect(await ended).toEqual({
      status: 0,
      stderr: expect.stringContaining('1,000,000 rows written'),
    });
  });
});

test('explain shows the plan, the fields read and what runs in a kernel', () => {
  expect(millrace('explain spend.ts').stdout.replace(/ +/g, ' ').split('\n')).toEqual([
    'Step Runs in What it does',
    'input(orders) kernel reads only "ts", "user", "money" into columns, and makes no objects',
    '└ timestamps(ts) kernel takes event time from "ts", allowing 3s of disorder',
    ' └ keyBy(user) kernel takes keys from "user"',
    ' └ window(spend) kernel tumbling 5s: orders = count(), total = sum(money)',
    ' └ output(spend) JavaScript hands rows to the host',
    '',
  ]);
  expect(millrace('explain echo.ts').stdout).toContain('makes an object of each record');
});

test('--help and --version', () => {
  expect(millrace('run --help')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('millrace explain JOB.ts'),
  });
  expect(millrace('--version').stdout).toBe(
    `${JSON.parse(readFileSync(join(ROOT, 'package.json'))).version}\n`,
  );
});
