// The package as users get it, in a folder outside the checkout.

import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createServer } from 'vite';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { serveFiles } from './browser/site.ts';
import { launchChromium } from './support/chromium.ts';
import { ROOT, scratchFolder } from './support/folders.ts';

const INSTALLING = { timeout: 480_000 };

/** A user's shell: the machine's own Node, and none of what `npm test` has set up. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_(registry|cache|userconfig)$)|NODE|INIT_CWD)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes('node_modules'))
    .join(delimiter),
};

function shell(cwd, command, ...args) {
  return execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
}

function userProject() {
  return scratchFolder({
    'package.json': '{ "private": true, "type": "module" }',
    'job.ts': readFileSync(join(ROOT, 'examples/spend/job.ts')),
    'orders.csv': readFileSync(join(ROOT, 'examples/spend/orders.csv')),
  });
}

function expectJobToRun(project) {
  const output = shell(
    project,
    'npx',
    '--no',
    'millrace',
    'run',
    'job.ts',
    '--input',
    'orders=orders.csv',
  );
  const start = Date.UTC(2024, 2, 1, 10);
  expect(
    output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { key: 'ada', start, end: start + 5000, orders: 2, total: 20 },
    { key: 'bob', start, end: start + 5000, orders: 1, total: 3 },
    { key: 'ada', start: start + 5000, end: start + 10_000, orders: 1, total: 20 },
    { key: 'bob', start: start + 5000, end: start + 10_000, orders: 1, total: 8 },
  ]);
}

const install = (project, ...specs) =>
  shell(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...specs);

const packed = mkdtempSync(join(tmpdir(), 'millrace-pack-'));
afterAll(() => rmSync(packed, { recursive: true }));

function tarball() {
  if (readdirSync(packed).length === 0) shell(ROOT, 'npm', 'pack', '--pack-destination', packed);
  return join(packed, readdirSync(packed)[0]);
}

/** The files of the example in the manual, each of which has its name in its first line. */
function pageProject() {
  const manual = readFileSync(join(ROOT, 'docs/browser.md'), 'utf8');
  const blocks = manual.matchAll(/^```\w+\n(?:<!--|\/\/) (\S+).*?\n(.*?)^```/gms);
  const project = scratchFolder({
    'package.json': '{ "private": true, "type": "module" }',
    ...Object.fromEntries(Array.from(blocks, ([, name, text]) => [name, text])),
  });
  install(project, tarball());
  return project;
}

async function expectClicksToCount(url) {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const shows = (text) =>
    expect.poll(() => page.textContent('#counts'), { timeout: 60_000 }).toBe(text);
  for (const [before, after] of [
    ['No clicks yet', 'BUTTON,1'],
    ['BUTTON,1', 'BUTTON,2'],
  ]) {
    await page.goto(url);
    await shows(before);
    await page.click('button');
    await shows(after);
  }
  expect(await page.evaluate(() => crossOriginIsolated)).toBe(false);
}

test('from npm pack: the job runs, on Node 20 too, and its types check', INSTALLING, () => {
  const project = userProject();
  install(project, tarball(), 'node@20.0.0');
  expect(shell(project, 'npm', 'exec', '--call', 'node --version')).toBe('v20.0.0\n');
  expectJobToRun(project);

  const refusals = `import * as m from 'millrace';
    import { KafkaSource } from 'millrace/connectors/kafka';
    import { MySqlSource } from 'millrace/connectors/mysql';
    import { RMQConnectionConfig, RMQSource } from 'millrace/connectors/rabbitmq';
    for (const source of [
      KafkaSource.builder().setBootstrapServers('127.0.0.1:1').setTopics('t').setValueOnlyDeserializer(String).build(),
      new RMQSource(new RMQConnectionConfig.Builder().setHost('127.0.0.1').build(), 'q', String),
      new MySqlSource({ connection: 'mysql://127.0.0.1:1', query: 'SELECT 1', key: 'id' }),
    ]) {
      const stream = m.StreamExecutionEnvironment.getExecutionEnvironment().addSource(source);
      await stream.executeAndCollect().catch(({ message }) => console.log(message));
    }`;
  writeFileSync(join(project, 'refusals.js'), refusals);
  expect(shell(project, 'npm', 'exec', '--call', 'node refusals.js')).toMatch(
    /Node 22.22, or 24.6 or later, and this is Node 20.0.0.\n.*npm install amqplib\n.*npm install mysql2\n$/,
  );
  expect(shell(project, process.execPath, 'refusals.js')).toContain(
    'npm install @platformatic/kafka\n',
  );

  cpSync(join(ROOT, 'test/types'), project, { recursive: true });
  const options =
    '--noEmit --strict --exactOptionalPropertyTypes --module nodenext --target es2022 --allowImportingTsExtensions';
  const files = ['job.ts', ...readdirSync(join(ROOT, 'test/types'))];
  expect(shell(project, join(ROOT, 'node_modules/.bin/tsc'), ...options.split(' '), ...files)).toBe(
    '',
  );
});

test.each([
  ['Vite', 'vite', ['build', '--outDir', 'out']],
  [
    'esbuild',
    'esbuild',
    'main.js worker.js --bundle --format=esm --splitting --outdir=out'.split(' '),
  ],
])(
  "from npm pack: the browser's example works when %s has built it",
  INSTALLING,
  async (_, bundler, flags) => {
    const project = pageProject();
    shell(project, join(ROOT, 'node_modules/.bin', bundler), ...flags);
    const fileAt = (name) =>
      [`out/${name}`, name].map((path) => join(project, path)).find(existsSync);
    const site = await serveFiles((name) => readFileSync(fileAt(name)));
    onTestFinished(site.close);
    await expectClicksToCount(site.url);
  },
);

test("from npm pack: the browser's example works under Vite's own server", INSTALLING, async () => {
  const server = await createServer({
    root: pageProject(),
    configFile: false,
    logLevel: 'error',
    server: { host: '127.0.0.1', port: 0 },
  });
  onTestFinished(() => server.close());
  await expectClicksToCount((await server.listen()).resolvedUrls.local[0]);
});

test("from npm pack: wrangler can deploy the edge's example", INSTALLING, () => {
  const project = scratchFolder();
  cpSync(join(ROOT, 'edge/example'), project, {
    recursive: true,
    filter: (path) => !path.includes('.wrangler'),
  });
  install(project, '--omit=dev', tarball());
  const quiet = { WRANGLER_SEND_METRICS: 'false', WRANGLER_HIDE_BANNER: 'true' };
  const wrangler = [
    join(ROOT, 'node_modules/wrangler/bin/wrangler.js'),
    'deploy',
    '--dry-run',
    '--outdir',
    'out',
  ];
  const said = execFileSync(process.execPath, wrangler, {
    cwd: project,
    env: { ...env, ...quiet },
    encoding: 'utf8',
  });
  expect(said).toMatch(/env.JOB \(JobObject\) +Durable Object/);
  expect(readdirSync(join(project, 'out')).filter((name) => name.endsWith('.wasm'))).toHaveLength(
    2,
  );
});

test('from a git URL, which builds on install: the job runs', INSTALLING, () => {
  const repository = scratchFolder();
  const files = shell(
    ROOT,
    'git',
    'ls-files',
    '--cached',
    '--others',
    '--exclude-standard',
    '-z',
  ).split('\0');
  for (const file of files.filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  shell(repository, 'git', 'init');
  shell(repository, 'git', 'add', '.');
  shell(
    repository,
    'git',
    '-c',
    'user.name=Test',
    '-c',
    'user.email=test@example.com',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '-m',
    'Test',
  );

  const project = userProject();
  install(project, `git+${pathToFileURL(repository)}`);
  expectJobToRun(project);
});
