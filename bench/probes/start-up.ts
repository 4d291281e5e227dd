import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BundleFile, ENTRY } from './split-bundle.ts';

const MAIN = `
  const began = performance.now();
  const { job, startJob } = await import('./${ENTRY}');
  const imported = performance.now();
  const running = await startJob(job);
  console.log(JSON.stringify({ importMs: imported - began, startMs: performance.now() - imported }));
  await running.close();`;

export interface StartUp {
  readonly importMs: number;
  /** It includes compiling the WebAssembly. */
  readonly startMs: number;
}

/** Starts a bundled job in each of some fresh processes. */
export function startUps(files: readonly BundleFile[], processes: number): StartUp[] {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-bench-'));
  try {
    const main = join(folder, 'main.mjs');
    for (const { name, contents } of files) writeFileSync(join(folder, name), contents);
    writeFileSync(main, MAIN);
    const env = { ...process.env, NODE_DISABLE_COMPILE_CACHE: '1' };
    return Array.from({ length: processes }, () =>
      JSON.parse(execFileSync(process.execPath, [main], { encoding: 'utf8', env })),
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}
