import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const PAGE = `import job from '../../examples/spend/job.ts';
import { startJob } from 'millrace';
startJob(job);`;

export interface Download {
  /** What must be there before the job starts, its WebAssembly included. */
  readonly firstBytes: number;
  /** That, and all that can be loaded on demand. */
  readonly allBytes: number;
}

/** The job in examples/spend, bundled for a browser and minified. Each file is gzipped by itself. */
export async function measureDownload(): Promise<Download> {
  const { outputFiles, metafile } = await build({
    stdin: { contents: PAGE, resolveDir: import.meta.dirname },
    absWorkingDir: import.meta.dirname,
    outdir: '.',
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
    metafile: true,
    write: false,
  });
  const first = new Set(['stdin.js']);
  for (const name of first) {
    for (const { path, kind } of metafile.outputs[name].imports)
      if (kind === 'import-statement') first.add(path);
  }
  let [firstBytes, allBytes] = [0, 0];
  for (const { path, contents } of outputFiles) {
    const { length } = gzipSync(contents, { level: 9 });
    allBytes += length;
    if (first.has(basename(path))) firstBytes += length;
  }
  return { firstBytes, allBytes };
}
