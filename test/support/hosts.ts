// The built package, bundled as a user would bundle it, in real Chromium and real workerd.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';
import { bundleWorker, startWorkerd } from '../../scripts/workerd.ts';
import { launchChromium } from './chromium.ts';
import { ROOT, scratchFolder } from './folders.ts';

/** `contents` imports from test/hosts. */
export async function browserScript(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: join(ROOT, 'test/hosts') },
    bundle: true,
    format: 'esm',
    minify: true,
    write: false,
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
  });
  return outputFiles[0].text;
}

/** A server on the loopback address, which is closed with the test. */
export async function serve(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  return Object.assign(server, { origin: `http://127.0.0.1:${server.address().port}` });
}

/** Gives the script at /page.js, and at any other path a page that runs it. */
export function answerWithPage(script, { url }, response, headers = {}) {
  const isScript = url === '/page.js';
  response.writeHead(200, {
    'content-type': isScript ? 'text/javascript' : 'text/html',
    ...headers,
  });
  response.end(isScript ? script : '<script type="module" src="/page.js"></script>');
}

/** Gives a function that opens a page in Chromium. */
export async function pageOpener() {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  return async (url) => {
    const page = await browser.newPage();
    await page.goto(url);
    return page;
  };
}

/** What `expression` resolves to during a request to workerd. `imports` are from test/hosts. */
export async function inWorkerd(imports, expression) {
  const folder = scratchFolder();
  const contents = `${imports} export default { fetch: async () => Response.json(await ${expression}) };`;
  await bundleWorker({ contents, resolveDir: join(ROOT, 'test/hosts') }, folder);
  const worker = startWorkerd({ folder });
  onTestFinished(() => worker.dispose());
  const response = await worker.dispatchFetch('http://localhost/');
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
