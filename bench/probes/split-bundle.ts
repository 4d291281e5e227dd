import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

export const ENTRY = 'stdin.mjs';

const JOB = `
  export { startJob } from 'millrace';
  export { default as job } from '../../examples/spend/job.ts';`;

export interface BundleFile {
  readonly name: string;
  readonly contents: Uint8Array;
  /** Whether it must be there before the job starts. The others are loaded on demand. */
  readonly isFirst: boolean;
}

/** The job in examples/spend and `startJob`, minified and split as a bundler does for a page. */
export async function splitBundle(): Promise<BundleFile[]> {
  const { outputFiles, metafile } = await build({
    stdin: { contents: JOB, resolveDir: import.meta.dirname },
    absWorkingDir: import.meta.dirname,
    outdir: '.',
    outExtension: { '.js': '.mjs' },
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
    metafile: true,
    write: false,
  });
  const first = new Set([ENTRY]);
  for (const name of first) {
    for (const { path, kind } of metafile.outputs[name].imports)
      if (kind === 'import-statement') first.add(path);
  }
  return outputFiles.map(({ path, contents }) => {
    const name = basename(path);
    return { name, contents, isFirst: first.has(name) };
  });
}

/** Each file is gzipped by itself. */
export function gzippedBytes(files: readonly BundleFile[]): number {
  return files.reduce((sum, { contents }) => sum + gzipSync(contents, { level: 9 }).length, 0);
}
