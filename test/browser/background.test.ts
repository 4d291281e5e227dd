// Playwright has every tab seem to be in front. Under Puppeteer, they are really hidden and frozen.

import puppeteer from 'puppeteer-core';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { findChromium, QUIET_FLAGS } from '../support/chromium.ts';
import { undisturbedRows } from './site/orders.ts';
import { serveSite } from './site.ts';
import { eventually, feedAWhile } from './tabs.ts';

const site = await serveSite();
const browser = await puppeteer.launch({
  executablePath: findChromium(),
  args: [...QUIET_FLAGS, ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])],
});
afterAll(() => Promise.all([browser.close(), site.close()]));

describe.each(['page', 'worker'])('a job in the %s', (where) => {
  async function opener(options = {}) {
    const context = await browser.createBrowserContext();
    onTestFinished(() => context.close());
    return async () => {
      const page = await context.newPage();
      await page.goto(site.url);
      await page.evaluate((...all) => join(...all), where, options);
      return page;
    };
  }

  test('takes a checkpoint when its tab is hidden', async () => {
    const openTab = await opener({ checkpointInterval: '1h' });
    const checkpoint = async () => (await running.status()).checkpoint.id;
    const first = await openTab();
    await first.evaluate(() => feed(0, 3));
    expect(await first.evaluate(checkpoint)).toBe(0);
    await (await openTab()).bringToFront();
    await eventually(first, checkpoint).toBe(1);
  });

  test('moves on from a tab that is frozen, whose own sends arrive when it thaws', async () => {
    const openTab = await opener();
    const [first, other] = [await openTab(), await openTab()];
    const session = await first.createCDPSession();
    await feedAWhile(first, 0, false);
    await session.send('Page.setWebLifecycleState', { state: 'frozen' });
    expect(await other.evaluate(async () => (await running.status()).state)).toBe('running');
    await session.send('Page.setWebLifecycleState', { state: 'active' });
    await eventually(first, () => window.wasThawed).toBe(true);
    await first.evaluate(() => window.feeding);
    const expected = await undisturbedRows();
    expect(await other.evaluate(() => allRows())).toEqual(expected);
    for (const page of [first, other]) await eventually(page, () => heard).toEqual(expected);
  });
});
