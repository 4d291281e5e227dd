// Whatever becomes of a tab in mid-stream, the rows are those of a run that was left alone.

import { chromium } from 'playwright-core';
import { describe, expect, test } from 'vitest';
import { findChromium, QUIET_FLAGS } from '../support/chromium.ts';
import { scratchFolder } from '../support/folders.ts';
import { BATCHES, undisturbedRows } from './site/orders.ts';
import { eventually, feedAWhile, useBrowser } from './tabs.ts';

const { tabs, tabIn, url } = useBrowser();
const expected = await undisturbedRows();

describe.each(['page', 'worker'])('a job in the %s', (where) => {
  const options = { checkpointInterval: 30 };
  const join = (page) => page.evaluate(([...all]) => join(...all), [where, options]);
  async function expectTheRest(page, from) {
    await page.evaluate(([...all]) => feed(...all), [from, BATCHES, true]);
    expect(await page.evaluate(() => allRows())).toEqual(expected);
  }
  async function expectToHearAll(page) {
    await page.evaluate(() => window.feeding);
    expect(await page.evaluate(() => allRows())).toEqual(expected);
    await eventually(page, () => heard).toEqual(expected);
  }

  test('goes on after reloads', async () => {
    const [page] = await tabs(1);
    let fed = 0;
    for (let life = 0; life < 3; life++) {
      await join(page);
      fed = await feedAWhile(page, fed, true);
      await page.reload();
    }
    await join(page);
    await expectTheRest(page, fed);
  });

  test('goes on after the browser is killed', async () => {
    const profile = scratchFolder();
    let fed = 0;
    for (const isLast of [false, false, true]) {
      const executablePath = findChromium();
      const context = await chromium.launchPersistentContext(profile, {
        executablePath,
        args: QUIET_FLAGS,
      });
      const session = await context.browser().newBrowserCDPSession();
      const page = await tabIn(context);
      await join(page);
      const { processInfo } = await session.send('SystemInfo.getProcessInfo');
      try {
        if (isLast) await expectTheRest(page, fed);
        else fed = await feedAWhile(page, fed, true);
      } finally {
        // It leads a group with all its other processes.
        process.kill(-processInfo.find(({ type }) => type === 'browser').id, 'SIGKILL');
        await context.close().catch(() => {});
      }
    }
  });

  test('is taken over when its tab closes, though the sends have no ids', async () => {
    const [first, second, last] = await tabs(3);
    for (const page of [first, second, last]) await join(page);
    const fed = await feedAWhile(last, 0, false);
    await first.close();
    await eventually(last, () => window.fed).toBeGreaterThanOrEqual(Math.min(fed + 10, BATCHES));
    await second.close();
    await expectToHearAll(last);
  });

  test('keeps the order of sends that were all under way as it moved', async () => {
    const [first, last] = await tabs(2);
    for (const page of [first, last]) await join(page);
    const session = await first.context().newCDPSession(first);
    await last.evaluate((count) => {
      const sends = Array.from({ length: count }, (_, at) => running.send('in', batchOf(at)));
      window.feeding = Promise.all(sends);
      return sends[0];
    }, BATCHES);
    session.send('Page.crash').catch(() => {});
    await expectToHearAll(last);
  });

  test('comes back with the page, after the Back button', async () => {
    const browser = await chromium.launch({
      executablePath: findChromium(),
      args: QUIET_FLAGS,
      ignoreDefaultArgs: ['--disable-back-forward-cache'],
    });
    try {
      const page = await tabIn(await browser.newContext());
      await join(page);
      await page.evaluate(() => feed(0, 10));
      const session = await page.context().newCDPSession(page);
      const run = async (expression) =>
        (
          await session.send('Runtime.evaluate', {
            expression,
            awaitPromise: true,
            returnByValue: true,
          })
        ).result.value;
      const reaches = (expression) =>
        expect.poll(() => run(expression), { timeout: 60_000 }).toBe(true);
      await run(`location.href = '${url()}/away'`);
      await reaches("location.pathname === '/away'");
      await run('history.back()');
      await reaches("'join' in window");
      // The browser decides whether it was kept in its cache, or is loaded anew.
      await run(`window.running ?? join('${where}')`);
      expect(await run(`feed(10, ${BATCHES}).then(allRows)`)).toEqual(expected);
    } finally {
      await browser.close();
    }
  });
});

test('the lead is taken from a tab that stops without a word, which can do no harm when it wakes', async () => {
  const [first, other] = await tabs(2);
  for (const page of [first, other]) await page.evaluate(() => join());
  await first.evaluate(() => feed(0, 10));
  const session = await first.context().newCDPSession(first);
  await session.send('Debugger.enable');
  const paused = new Promise((resolve) => session.once('Debugger.paused', resolve));
  // It sends before it can have heard that it no longer leads.
  const waking = first.evaluate(`debugger; feed(20, ${BATCHES})`);
  await paused;
  await other.evaluate(() => feed(10, 20));
  await session.send('Debugger.resume');
  await waking;
  expect(await other.evaluate(() => allRows())).toEqual(expected);
  for (const page of [first, other]) {
    await eventually(page, () => heard).toEqual(expected);
    expect(await page.evaluate(() => warnings)).toEqual([]);
  }
});
