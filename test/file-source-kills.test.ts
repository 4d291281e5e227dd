import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, scratchFolder } from './support/folders.ts';
import { seededRandom } from './support/property.ts';

const ROWS = 12_000;
const KILLS = 6;
const entry = (name) => JSON.stringify(pathToFileURL(join(ROOT, 'dist', name)).href);

// It kills itself at a given record, or else finishes.
const PROGRAM = `
import { writeFileSync } from 'node:fs';
import { defineJob, startJob } from ${entry('index.js')};
import { directoryStorage } from ${entry('node.js')};
const [mode, fatal] = process.argv.slice(2);
let first;
const pass = (row) => {
  first ??= row.n;
  if (row.n === Number(fatal)) process.kill(process.pid, 'SIGKILL');
  return row;
};
const job = defineJob((env) => {
  // A sink that waits lets checkpoints in between the batches.
  const rows = env.readFile('csv', 'in', mode, 1).map(pass);
  rows.addSink({ invoke: ({ n }) => (n % 200 ? undefined : new Promise((go) => setTimeout(go, 2))) });
  rows.output('out');
});
const options = { checkpointInterval: 1, batchSize: 100, outputRetention: ${2 * ROWS} };
const running = await startJob(job, { ...options, storage: directoryStorage('state') });
if (fatal === 'none') {
  await running.finish();
  writeFileSync('result', JSON.stringify({ first, rows: (await running.read('out')).rows }));
}`;

test.each(['PROCESS_ONCE', 'PROCESS_CONTINUOUSLY'])(
  '%s gives each row once through SIGKILL',
  async (mode) => {
    const random = seededRandom(Number(process.env.SEED ?? 1));
    const rows = Array.from({ length: ROWS }, (_, n) => ({ n, text: `é,${n}` }));
    const csv = (start, end) =>
      `n,text\n${rows
        .slice(start, end)
        .map(({ n, text }) => `${n},"${text}"\n`)
        .join('')}`;
    const isWatching = mode !== 'PROCESS_ONCE';
    const [half, head] = [ROWS / 2, csv(0, ROWS / 2)];
    // The watched log ends in half a line.
    const files = isWatching
      ? { 'in/log': head.slice(0, -4) }
      : { 'in/a': head, 'in/b': csv(half) };
    const cwd = scratchFolder({ ...files, 'program.mjs': PROGRAM });
    const run = async (fatal) => {
      const child = spawn(process.execPath, ['program.mjs', mode, fatal], {
        cwd,
        stdio: 'inherit',
      });
      onTestFinished(() => void child.kill('SIGKILL'));
      const [code, signal] = await once(child, 'exit');
      return signal ?? code;
    };

    for (let kill = 0; kill < KILLS; kill++) {
      if (isWatching && kill === KILLS / 2) {
        appendFileSync(join(cwd, 'in/log'), head.slice(-4));
        renameSync(join(cwd, 'in/log'), join(cwd, 'in/log.1'));
        appendFileSync(join(cwd, 'in/log'), csv(half));
      }
      expect(await run(Math.floor(((kill + 0.9 * random()) * ROWS) / KILLS))).toBe('SIGKILL');
    }
    expect(await run('none')).toBe(0);
    const result = JSON.parse(readFileSync(join(cwd, 'result'), 'utf8'));
    expect(result.first).toBeGreaterThan(0);
    expect(result.rows.length).toBe(ROWS);
    expect(JSON.stringify(result.rows.sort((a, b) => a.n - b.n)) === JSON.stringify(rows)).toBe(
      true,
    );
  },
);
