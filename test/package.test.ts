// The package as users get it, in a folder outside the checkout.

import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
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

test('from npm pack: the job runs, on Node 20 too, and its types check', INSTALLING, () => {
  const project = userProject();
  shell(ROOT, 'npm', 'pack', '--pack-destination', project);
  install(
    project,
    `./${readdirSync(project).find((name) => name.endsWith('.tgz'))}`,
    'node@20.0.0',
  );
  expect(shell(project, 'npm', 'exec', '--call', 'node --version')).toBe('v20.0.0\n');
  expectJobToRun(project);

  cpSync(join(ROOT, 'test/types'), project, { recursive: true });
  const options =
    '--noEmit --strict --module nodenext --target es2022 --allowImportingTsExtensions';
  const files = ['job.ts', ...readdirSync(join(ROOT, 'test/types'))];
  expect(shell(project, join(ROOT, 'node_modules/.bin/tsc'), ...options.split(' '), ...files)).toBe(
    '',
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
