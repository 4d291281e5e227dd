// Feeds a large file to the real page: npm run bench:dashboard [-- --megabytes N]

import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import type { Browser, Page } from 'playwright-core';
import { serveDashboard } from '../../scripts/dashboard.ts';
import { launchChromium } from '../../test/support/chromium.ts';
import { startWatch, untilEnded, type Watch } from './main-thread.ts';
import { type Memory, memoryOf } from './memory.ts';
import { type OrderFile, writeOrders } from './order-file.ts';

const SAMPLE_EVERY_MS = 100;
const PARTS = 5;

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(0)} MB`;

async function measure(
  browser: Browser,
  url: string,
  path: string,
  file: OrderFile,
): Promise<void> {
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  await page.goto(url);
  // The browser is still starting its own processes.
  await sleep(1000);
  const session = await browser.newBrowserCDPSession();
  const idle = await memoryOf(session);
  const picker = await page.$('#file');
  const watching = await page.evaluateHandle(startWatch);
  const ending = page.evaluate(untilEnded);
  const startedAt = Date.now();
  await picker?.setInputFiles(path);
  const samples: Memory[] = [];
  do samples.push(await memoryOf(session));
  while (!(await Promise.race([ending, sleep(SAMPLE_EVERY_MS)])));
  const { state, time } = await ending;
  const watch = await watching.jsonValue();
  assert.equal(state, 'finished', `${await page.textContent('#problem')}`);
  await checkTotals(page, file);

  const seconds = (time - startedAt) / 1000;
  const longest = Math.max(...watch.longTasksMs);
  console.log(`Chromium ${browser.version()}, ${cpus().length} × ${cpus()[0].model}
${megabytes(file.bytes)} of NDJSON, ${file.count.toLocaleString('en')} records. The totals are right.

From choosing the file to the last result: ${seconds.toFixed(2)} s
Throughput: ${megabytes(file.bytes / seconds)}/s, ${(file.count / seconds / 1e6).toFixed(2)} million records/s
Main-thread tasks of 50 ms or more: ${longest > 0 ? `${watch.longTasksMs.length}, the longest ${longest} ms` : 'none'}
Longest gap between 4 ms timers, which no task exceeds: ${watch.longestGapMs.toFixed(1)} ms
`);
  reportMemory(idle, samples, watch);
}

async function checkTotals(page: Page, { count, cents }: OrderFile): Promise<void> {
  const numbersIn = async (selector: string): Promise<number[]> =>
    (await page.locator(selector).allTextContents()).map((text) =>
      Number(text.replaceAll(',', '')),
    );
  assert.deepEqual(await numbersIn('#records, #late, #dead'), [count, 0, 0]);
  assert.deepEqual((await numbersIn('#top tfoot td')).slice(0, 2), [count, cents / 100]);
  assert.equal(await page.textContent('#notes'), '', 'The job should have run once, as a stream.');
}

function reportMemory(idle: Memory, samples: readonly Memory[], { progress }: Watch): void {
  const partAt = (time: number): number => {
    const share = progress.findLast(([since]) => since <= time)?.[1] ?? 0;
    return Math.min(PARTS - 1, Math.floor(share * PARTS));
  };
  const line = (name: string, ...cells: string[]): void =>
    console.log(name.padEnd(24) + cells.map((cell) => cell.padStart(18)).join(''));
  const peaks = (some: readonly Memory[]): string[] =>
    (['rendererBytes', 'allBytes'] as const).map((name) =>
      some.some((sample) => sample[name] > 0)
        ? megabytes(Math.max(...some.map((sample) => sample[name])))
        : 'no sample',
    );
  line('Peak resident memory', 'Page and Worker', 'Whole browser');
  line('Before the file', ...peaks([idle]));
  for (let part = 0; part < PARTS; part++) {
    line(
      `Fifth ${part + 1} of the file`,
      ...peaks(samples.filter(({ time }) => partAt(time) === part)),
    );
  }
}

const { values } = parseArgs({ options: { megabytes: { type: 'string', default: '500' } } });
assert(Number(values.megabytes) > 0, '--megabytes takes a number above 0.');
const folder = mkdtempSync(join(tmpdir(), 'millrace-orders-'));
process.once('exit', () => rmSync(folder, { recursive: true }));
process.once('SIGINT', () => process.exit(130));

const path = join(folder, 'orders.ndjson');
console.error(`Writing ${values.megabytes} MB of orders...`);
const file = await writeOrders(path, Number(values.megabytes) * 1e6);
const site = await serveDashboard();
const browser = await launchChromium();
try {
  await measure(browser, site.url, path, file);
} finally {
  await browser.close();
  site.close();
}
