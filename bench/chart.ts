// Draws the ratios of rates in some files of figures:
//   node bench/chart.ts A.json B.json > docs/performance.svg

import { readFileSync } from 'node:fs';
import type { Figure } from './row.ts';
import { grouped, times } from './tables.ts';

const WIDTH = 760;
const TOP = 56;
const ROW_HEIGHT = 36;
const BAR_HEIGHT = 11;
/** Room for a bar's label, at each end of the axis. */
const MARGIN = 44;
const LABEL_WIDTH = 250;
// Mid-tones, because an image cannot tell whether the page behind it is light or dark.
const INK = '#747d88';
const COLOURS = ['#3b8eea', '#e0862b', '#2fa572', '#b072e0'];

type Bar = Figure & { ratio: number };

const escaped = (text: string): string =>
  text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

const label = (x: number, y: number, text: string, attributes = ''): string =>
  `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${escaped(text)}</text>`;

const box = (x: number, y: number, width: number, fill: string): string =>
  `<rect x="${x.toFixed(1)}" y="${y}" width="${width.toFixed(1)}" height="${BAR_HEIGHT}" rx="2" fill="${fill}"/>`;

export function chart(figures: readonly Figure[]): string {
  const bars = figures.filter((figure): figure is Bar => !figure.unit && (figure.ratio ?? 0) > 0);
  if (bars.length === 0) throw new Error('None of the figures has a ratio of rates to draw.');
  const groups = new Map<string, Bar[]>();
  for (const bar of bars) {
    const name = JSON.stringify([bar.work, bar.host, bar.rival]);
    groups.set(name, [...(groups.get(name) ?? []), bar]);
  }
  const keyCounts = [...new Set(bars.flatMap(({ keys }) => keys ?? []))].sort((a, b) => a - b);
  const colourOf = (keys?: number): string =>
    keys === undefined ? INK : COLOURS[keyCounts.indexOf(keys) % COLOURS.length];

  const least = Math.min(0.5, ...bars.map(({ ratio }) => ratio));
  const most = Math.max(2, ...bars.map(({ ratio }) => ratio));
  const scale = (WIDTH - LABEL_WIDTH - 2 * MARGIN) / Math.log(most / least);
  const xOf = (ratio: number): number => LABEL_WIDTH + MARGIN + scale * Math.log(ratio / least);

  let bottom = TOP;
  const rows = [...groups.values()].flatMap((group) => {
    const { work, host, rival } = group[0];
    const pitch = BAR_HEIGHT + 2;
    const height = Math.max(ROW_HEIGHT, group.length * pitch + 10);
    const middle = bottom + height / 2;
    bottom += height;
    return [
      label(0, middle - 2, host ? `${work} (${host})` : work, 'font-size="13" font-weight="600"'),
      label(0, middle + 12, `beside ${rival}`),
      ...group.flatMap(({ keys, ratio }, index) => {
        const y = middle + (index - group.length / 2) * pitch + 1;
        const [left, right] = [xOf(Math.min(ratio, 1)), xOf(Math.max(ratio, 1))];
        return [
          box(left, y, Math.max(right - left, 1), colourOf(keys)),
          ratio < 1
            ? label(left - 5, y + 10, times(ratio), 'text-anchor="end"')
            : label(right + 5, y + 10, times(ratio)),
        ];
      }),
    ];
  });

  const axis = [0.01, 0.1, 1, 10, 100, 1000]
    .flatMap((power) => (most / least > 1000 ? [power] : [power, 2 * power, 5 * power]))
    .filter((tick) => tick >= least && tick <= most)
    .flatMap((tick) => [
      `<path d="M${xOf(tick).toFixed(1)} ${TOP - 4}V${bottom}" stroke="${INK}" opacity="${tick === 1 ? 1 : 0.2}"/>`,
      label(xOf(tick), TOP - 10, `${tick}x`, 'text-anchor="middle"'),
    ]);
  const legend = keyCounts.flatMap((keys, index) => {
    const x = WIDTH - (keyCounts.length - index) * 105;
    return [box(x, 6, BAR_HEIGHT, colourOf(keys)), label(x + 16, 16, `${grouped(keys)} keys`)];
  });
  const title = "Millrace's rate as a multiple of the other's";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="${WIDTH}" viewBox="0 0 ${WIDTH} ${bottom + 4}" font-family="system-ui, sans-serif" font-size="11" fill="${INK}">`,
    `<title>${title}</title>`,
    label(0, 17, title, 'font-size="15" font-weight="600"'),
    ...legend,
    ...axis,
    ...rows,
    '</svg>',
  ].join('\n');
}

if (import.meta.main) {
  const paths = process.argv.slice(2);
  if (paths.length === 0) {
    console.error('Name the files that `npm run bench -- --json FILE` wrote.');
    process.exit(2);
  }
  console.log(chart(paths.flatMap((path) => JSON.parse(readFileSync(path, 'utf8')))));
}
