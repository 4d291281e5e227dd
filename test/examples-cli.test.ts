import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/folders.ts';

const readme = readFileSync(join(ROOT, 'examples/README.md'), 'utf8');
// Word count, whose cell starts with a server to run, has its own test on a socket.
const commands = [...readme.matchAll(/\| `npx millrace (.*)` +\|/g)].map(([, command]) => command);

test('the README has every program, and a command for it', () => {
  const programs = readdirSync(join(ROOT, 'examples/flink')).filter((name) => name.endsWith('.ts'));
  expect(programs.filter((name) => !readme.includes(`(flink/${name})`))).toEqual([]);
  expect(commands.length).toBe(readme.match(/^\|.*`npx millrace/gm).length - 1);
});

test.each(commands)('millrace %s shows something', (command) => {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['dist/cli.js', ...command.split(' ')],
    { cwd: ROOT, encoding: 'utf8' },
  );
  expect(status, stderr).toBe(command.includes('offset-source') ? 1 : 0);
  expect(stdout).not.toBe('');
});
