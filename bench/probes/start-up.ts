import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundle } from '../bundle.ts';

const JOB = `
  export { startJob } from 'millrace';
  export { default as job } from '../examples/spend/job.ts';`;

const MAIN = `
  const startedAt = performance.now();
  const { job, startJob } = await import('./job.mjs');
  const running = await startJob(job);
  console.log(performance.now() - startedAt);
  await running.close();`;

/** For each of some fresh processes, the time from importing the minified job to its running. */
export async function startUpTimesMs(processes: number): Promise<number[]> {
  const code = await bundle(JOB, { platform: 'node', minify: true });
  const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  try {
    const main = join(folder, 'main.mjs');
    writeFileSync(join(folder, 'job.mjs'), code);
    writeFileSync(main, MAIN);
    const env = { ...process.env, NODE_DISABLE_COMPILE_CACHE: '1' };
    return Array.from({ length: processes }, () =>
      Number.parseFloat(execFileSync(process.execPath, [main], { encoding: 'utf8', env })),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
