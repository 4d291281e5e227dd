// Gives a file to the real page once, and watches.

import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Browser, Page } from 'playwright-core';
import { seesLongTask, startWatch, untilEnded, type Watch } from './main-thread.ts';
import { type Memory, memoryOf } from './memory.ts';
import type { OrderFile } from './order-file.ts';

const SAMPLE_EVERY_MS = 100;

export interface Pass {
  readonly seconds: number;
  readonly watch: Watch;
  readonly idle: Memory;
  readonly samples: readonly Memory[];
}

/** With `collects`, garbage is collected before each sample, which spoils the times. */
export async function passOver(
  browser: Browser,
  url: string,
  file: OrderFile,
  collects: boolean,
): Promise<Pass> {
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  await page.goto(url);
  // The browser is still starting its own processes.
  await sleep(1000);
  const session = await browser.newBrowserCDPSession();
  const sample = async (): Promise<Memory> => {
    if (collects) await collectGarbage(page);
    return memoryOf(session);
  };
  const idle = await sample();
  const picker = await page.$('#file');
  const watching = await page.evaluateHandle(startWatch);
  const ending = page.evaluate(untilEnded);
  const startedAt = Date.now();
  await picker?.setInputFiles(file.path);
  const samples: Memory[] = [];
  do samples.push(await sample());
  while (!(await Promise.race([ending, sleep(SAMPLE_EVERY_MS)])));
  const { state, time } = await ending;
  const watch = await watching.jsonValue();

  assert.equal(state, 'finished', `${await page.textContent('#problem')}`);
  assert(await watching.evaluate(seesLongTask), 'This browser does not report long tasks.');
  await checkTotals(page, file);
  await page.close();
  return { seconds: (time - startedAt) / 1000, watch, idle, samples };
}

async function collectGarbage(page: Page): Promise<void> {
  await page.evaluate('gc()');
  // The Worker that surveys the file may end meanwhile.
  await Promise.allSettled(page.workers().map((worker) => worker.evaluate('gc()')));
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
