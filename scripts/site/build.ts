// Builds the playground, with the dashboard beside it, against the built package: npm run site

import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { buildDashboard } from '../dashboard-site.ts';
import { readApi } from './api.ts';
import { readLessons } from './lessons.ts';

const ROOT = join(import.meta.dirname, '../..');
const SOURCE = join(ROOT, 'web/playground');

/** With no network or files, the runner never meets Arrow. And Sucrase need not check its few options. */
const leaveOutUnused: Plugin = {
  name: 'leave-out-unused',
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/reader-/ }, ({ path, resolveDir }) =>
      readFileSync(join(resolveDir, path), 'utf8').includes('@uwdata/flechette')
        ? { external: true }
        : undefined,
    );
    bundler.onLoad({ filter: /sucrase.dist.esm.Options\.js$/ }, () => ({
      contents: 'export function validateOptions() {}',
    }));
  },
};

export async function buildSite(folder: string): Promise<void> {
  const common: BuildOptions = {
    absWorkingDir: SOURCE,
    outdir: folder,
    bundle: true,
    minify: true,
    charset: 'utf8',
    target: 'es2022',
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
  };
  await Promise.all([
    build({
      ...common,
      format: 'esm',
      entryPoints: { page: 'page/main.ts', style: 'styles/index.css' },
    }),
    // It can load nothing more, so it is one script.
    build({
      ...common,
      format: 'iife',
      plugins: [leaveOutUnused],
      entryPoints: { runner: 'runner/main.ts' },
    }),
    buildDashboard(join(folder, 'dashboard')),
  ]);
  for (const name of ['index.html', 'sandbox.html'])
    copyFileSync(join(SOURCE, name), join(folder, name));
  copyFileSync(join(SOURCE, '../common/icon.svg'), join(folder, 'icon.svg'));
  const content = { lessons: readLessons(), api: readApi(join(ROOT, 'dist/types/src')) };
  writeFileSync(join(folder, 'content.json'), JSON.stringify(content));
}

if (import.meta.main) {
  const folder = join(ROOT, 'dist/site');
  rmSync(folder, { recursive: true, force: true });
  await buildSite(folder);
  console.log('The site is in dist/site.');
}
