// The built site in real Chromium, on a sub-path.

import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { serveSite } from '../../scripts/playground.ts';
import { launchChromium } from '../support/chromium.ts';

export const running = { site: undefined, browser: undefined };

beforeAll(async () => {
  [running.site, running.browser] = await Promise.all([
    serveSite(0, '/some/where/'),
    launchChromium(),
  ]);
});
afterAll(async () => {
  await running.browser?.close();
  running.site?.close();
});

const plain = (text) =>
  text
    .replace(/\u2060/g, '')
    .replace(/\s+/g, ' ')
    .trim();

/** Every visit also holds that nothing is logged as an error, and nothing asked of another site. */
export async function visit(fragment, { mayLog = /$^/, ...options } = {}) {
  const { site, browser } = running;
  const context = await browser.newContext({
    viewport: { width: 1440, height: 900 },
    locale: 'en-GB',
    reducedMotion: 'reduce',
    permissions: ['clipboard-read', 'clipboard-write'],
    ...options,
  });
  const faults = [];
  context.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  context.on('weberror', (error) => faults.push(error.error().message));
  context.on('request', (request) => {
    if (!request.url().startsWith(site.url) && !request.url().startsWith('blob:'))
      faults.push(request.url());
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults.filter((fault) => !mayLog.test(fault))).toEqual([]);
  });

  const page = await context.newPage();
  const settle = () =>
    page.waitForFunction(() => document.querySelector('#bench').ariaBusy === 'false');
  const texts = async (selector) => (await page.locator(selector).allTextContents()).map(plain);
  const thenSettle =
    (act) =>
    async (...given) => {
      await act(...given);
      await settle();
    };
  await page.goto(`${site.url}#${fragment}`);
  await settle();
  return {
    page,
    settle,
    texts,
    text: async (selector) => (await texts(selector)).join(' '),
    rows: () => texts('#output samp'),
    code: () => page.locator('.cm-line').allTextContents(),
    dot: (name) => page.getByRole('button', { name: `${name}:` }),
    click: thenSettle((selector) => page.click(selector)),
    press: thenSettle((key) => page.keyboard.press(key)),
    follow: thenSettle(async (slug) => {
      await page.click(`nav a[href="#${slug}"]`);
      await page.waitForSelector(`nav a[href="#${slug}"][aria-current]`);
    }),
    solve: thenSettle(() => page.locator('#use-solution').dispatchEvent('click')),
    write: thenSettle(async (code) => {
      await page.focus('.cm-content');
      await page.keyboard.press('ControlOrMeta+A');
      await page.keyboard.insertText(code);
    }),
  };
}

/** A job whose own steps begin on line 4. */
export const jobWith = (steps) => `import { defineJob, TumblingEventTimeWindows } from 'millrace';
export default defineJob((env) => {
  env.input('orders')
${steps}
    .output('out');
});`;
