// Bun and Deno, which are installed for this test alone.

import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CLI, workplace } from '../support/command-line.ts';
import { ROOT } from '../support/folders.ts';

const VERSIONS = { bun: '1.5.0', deno: '2.9.6' };
const folder = mkdtempSync(join(tmpdir(), 'millrace-runtimes-'));
afterAll(() => rmSync(folder, { recursive: true }));
beforeAll(() => {
  const manifest = { dependencies: VERSIONS, allowScripts: { bun: true, deno: true } };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  execFileSync('npm', ['install', '--prefix', folder, '--no-audit', '--no-fund'], {
    cwd: folder,
    stdio: 'pipe',
  });
});

test.each([
  ['bun', []],
  ['deno', ['run', '--allow-all']],
])(
  "under %s, the command line gives Node's rows, and keeps state that Node opens",
  (runtime, flags) => {
    const example = (name) => readFileSync(join(ROOT, 'examples/spend', name));
    const place = workplace({ 'job.ts': example('job.ts'), 'orders.csv': example('orders.csv') });
    const command = 'job.ts orders.csv --output spend=theirs.ndjson --state state';
    const { status, stderr } = spawnSync(
      join(folder, 'node_modules/.bin', runtime),
      [...flags, CLI, 'run', ...command.split(' ')],
      {
        cwd: place.cwd,
        encoding: 'utf8',
        timeout: 120_000,
        env: { ...process.env, DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' },
      },
    );
    expect(status, stderr).toBe(0);
    place.succeed('job.ts orders.csv --output spend=ours.ndjson');
    expect(place.text('theirs.ndjson')).toBe(place.text('ours.ndjson'));
    expect(place.succeed(command)).toContain('Nothing to do');
  },
);
