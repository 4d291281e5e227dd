import type { AddressInfo } from 'node:net';
import { launchChromium } from '../test/support/chromium.ts';
import { serveRow } from './chromium/server.ts';
import type { Figure, Settings } from './row.ts';

/** Measures a row in a browser of its own. */
export async function measureInChromium(name: string, settings: Settings): Promise<Figure[]> {
  const server = (await serveRow(name)).unref();
  const browser = await launchChromium(['--js-flags=--expose-gc']);
  try {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
    const figures: Figure[] = await page.evaluate(
      async ({ path, settings }) => (await import(path)).default(settings),
      { path: '/row.js', settings },
    );
    const host = `Chromium ${Number.parseInt(browser.version(), 10)}`;
    return figures.map((figure) => ({ ...figure, host }));
  } finally {
    await browser.close();
    server.close();
  }
}
