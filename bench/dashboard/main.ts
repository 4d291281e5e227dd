// Feeds a large file to the real page: npm run bench:dashboard [-- --megabytes N]

import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { serveDashboard } from '../../scripts/dashboard.ts';
import { launchChromium } from '../../test/support/chromium.ts';
import { type OrderFile, writeOrders } from './order-file.ts';
import { type Pass, passOver } from './pass.ts';

const FIFTHS = [0, 1, 2, 3, 4];

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(0)} MB`;

function reportSpeed({ seconds, watch }: Pass, file: OrderFile): void {
  const longest = Math.max(...watch.longTasksMs);
  console.log(`${megabytes(file.bytes)} of NDJSON, ${file.count.toLocaleString('en')} records. The totals are right.

From choosing the file to the last result: ${seconds.toFixed(2)} s
Throughput: ${megabytes(file.bytes / seconds)}/s, ${(file.count / seconds / 1e6).toFixed(2)} million records/s
Main-thread tasks of 50 ms or more: ${longest > 0 ? `${watch.longTasksMs.length}, the longest ${longest} ms` : 'none'}
Longest gap between 4 ms timers, which may hold several tasks: ${watch.longestGapMs.toFixed(1)} ms
`);
}

/** Before the file, and then the peak in each fifth of it. */
function peaksOf({ idle, samples, watch }: Pass, measure: 'rendererBytes' | 'allBytes'): string[] {
  const fifthAt = (time: number): number => {
    const share = watch.progress.findLast(([since]) => since <= time)?.[1] ?? 0;
    return Math.min(FIFTHS.length - 1, Math.floor(share * FIFTHS.length));
  };
  const groups = FIFTHS.map((fifth) => samples.filter(({ time }) => fifthAt(time) === fifth));
  return [[idle], ...groups].map((group) => {
    const peak = Math.max(...group.map((sample) => sample[measure]));
    return peak > 0 ? megabytes(peak) : '-';
  });
}

function reportMemory(plain: Pass, collected: Pass): void {
  const lines = [
    ['Peak resident memory', 'Before', ...FIFTHS.map((fifth) => `Fifth ${fifth + 1}`)],
    ['Whole browser', ...peaksOf(plain, 'allBytes')],
    ['Pages and Workers', ...peaksOf(plain, 'rendererBytes')],
    ['The same, garbage collected', ...peaksOf(collected, 'rendererBytes')],
  ];
  for (const [name, ...cells] of lines)
    console.log(name.padEnd(28) + cells.map((cell) => cell.padStart(10)).join(''));
}

const { values } = parseArgs({ options: { megabytes: { type: 'string', default: '500' } } });
assert(Number(values.megabytes) > 0, '--megabytes takes a number above 0.');
const folder = mkdtempSync(join(tmpdir(), 'millrace-orders-'));
process.once('exit', () => rmSync(folder, { recursive: true }));
process.once('SIGINT', () => process.exit(130));

console.error(`Writing ${values.megabytes} MB of orders...`);
const file = await writeOrders(join(folder, 'orders.ndjson'), Number(values.megabytes) * 1e6);
const site = await serveDashboard();
const browser = await launchChromium(['--js-flags=--expose-gc']);
try {
  console.log(`Chromium ${browser.version()}, ${cpus().length} × ${cpus()[0].model}`);
  const plain = await passOver(browser, site.url, file, false);
  reportSpeed(plain, file);
  reportMemory(plain, await passOver(browser, site.url, file, true));
} finally {
  await browser.close();
  site.close();
}
