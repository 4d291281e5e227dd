import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { BATCHES } from './site/orders.ts';
import { serveSite } from './site.ts';

/** One browser and site for a file. Each test's tabs have a profile of their own. */
export function useBrowser() {
  const held = {};
  beforeAll(async () => {
    [held.site, held.browser] = await Promise.all([serveSite(), launchChromium()]);
  });
  afterAll(() => Promise.all([held.browser.close(), held.site.close()]));

  async function tabIn(context) {
    const page = await context.newPage();
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.message));
    onTestFinished(() => expect(errors).toEqual([]));
    await page.goto(held.site.url);
    return page;
  }
  async function tabs(count) {
    const context = await held.browser.newContext();
    onTestFinished(() => context.close());
    return Promise.all(Array.from({ length: count }, () => tabIn(context)));
  }
  return { tabs, tabIn, url: () => held.site.url };
}

/** Unlike `waitForFunction`, this needs no `eval`, which the site forbids. */
export function eventually(page, read, argument = undefined) {
  return expect.poll(() => page.evaluate(read, argument), { timeout: 60_000, interval: 5 });
}

/** Starts feeding, and gives how many batches were acknowledged a little way in. */
export async function feedAWhile(page, from, haveIds) {
  await page.evaluate(
    ([...all]) => {
      window.feeding = feed(...all);
    },
    [from, BATCHES, haveIds],
  );
  await eventually(page, () => window.fed ?? 0).toBeGreaterThanOrEqual(Math.min(from + 5, BATCHES));
  return page.evaluate(() => window.fed);
}
