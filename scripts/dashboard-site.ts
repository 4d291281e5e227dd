// Builds the dashboard as a static site, against the built package. Its links are all relative.

import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const SOURCE = fileURLToPath(new URL('../web/dashboard', import.meta.url));
const QUAKES = new URL('../node_modules/vega-datasets/data/earthquakes.json', import.meta.url);

interface Feature {
  properties: { time: number; updated: number; mag: number; place: string; type: string };
  geometry: { coordinates: [longitude: number, latitude: number, depth: number] };
}

export async function buildDashboard(folder: string): Promise<void> {
  await build({
    absWorkingDir: SOURCE,
    entryPoints: { page: 'page/main.ts', worker: 'worker/main.ts', style: 'styles/index.css' },
    outdir: folder,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
  });
  copyFileSync(join(SOURCE, 'index.html'), join(folder, 'index.html'));
  copyFileSync(join(SOURCE, '../common/icon.svg'), join(folder, 'icon.svg'));
  writeFileSync(join(folder, 'earthquakes.ndjson'), earthquakes());
}

/** In the order that the reports were last revised, which is far from the order of the quakes. */
function earthquakes(): string {
  const { features }: { features: Feature[] } = JSON.parse(readFileSync(QUAKES, 'utf8'));
  return features
    .sort((a, b) => a.properties.updated - b.properties.updated)
    .map(({ properties: { time, updated, mag, place, type }, geometry }) => {
      const region = place.replace(/.*, /, '').replace(/^CA$/, 'California');
      const depth = geometry.coordinates[2];
      return `${JSON.stringify({ time, region, magnitude: mag, depth, type, place, updated })}\n`;
    })
    .join('');
}
