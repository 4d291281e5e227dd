// Builds the playground, with the dashboard beside it, against the built package: npm run site

import { copyFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, build } from 'esbuild';
import { buildDashboard } from '../dashboard-site.ts';
import { readApi } from './api.ts';
import { readLessons } from './lessons.ts';

const ROOT = join(import.meta.dirname, '../..');
const SOURCE = join(ROOT, 'web/playground');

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
    // It can load nothing more, so it is one script. With no network or files, it never meets Arrow.
    build({
      ...common,
      format: 'iife',
      external: ['@uwdata/flechette'],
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
