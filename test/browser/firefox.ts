// A smoke test in Firefox, which `npm test` does not need: npm run test:firefox

import { deepStrictEqual } from 'node:assert';
import puppeteer from 'puppeteer-core';
import { programsOnPath } from '../support/chromium.ts';
import { BATCHES, undisturbedRows } from './site/orders.ts';
import { serveSite } from './site.ts';

const [executablePath] = process.env.FIREFOX_PATH
  ? [process.env.FIREFOX_PATH]
  : programsOnPath(['firefox', 'firefox-esr']);
if (!executablePath) throw new Error('Could not find Firefox. Install it, or set FIREFOX_PATH.');

const site = await serveSite();
const browser = await puppeteer.launch({ browser: 'firefox', executablePath });
try {
  const [first, last] = [await browser.newPage(), await browser.newPage()];
  for (const page of [first, last]) await page.goto(site.url);
  await first.evaluate(() => join('page').then(() => feed(0, 20)));
  await first.reload();
  await first.evaluate(() => join('worker').then(() => feed(20, 40)));
  await last.evaluate(async (count) => {
    await join('worker');
    await feed(40, 50);
    window.feeding = feed(50, count - 1);
  }, BATCHES);
  await first.close();
  const rows = await last.evaluate(async (count) => {
    await window.feeding;
    const lines = batchOf(count - 1).map((order) => `${JSON.stringify(order)}\n`);
    await running.send('in', new Blob(lines).stream(), { format: 'ndjson' });
    return allRows();
  }, BATCHES);
  deepStrictEqual(rows, await undisturbedRows());
  console.log(
    `${await browser.version()}: ${rows.length} rows are right, after a reload and a closed tab.`,
  );
} finally {
  await Promise.all([browser.close(), site.close()]);
}
