// The built package, bundled as a user would bundle it, in real Chromium and real workerd.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { build } from 'esbuild';
import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { ROOT, scratchFolder } from '../support/folders.ts';
import { referenceWindows } from '../support/reference.ts';
import { orders } from './scenario.ts';
import { statefulRows } from './stateful.ts';

const rows = referenceWindows(orders, { size: 5000, bound: 3000 }).rows.map(
  ({ key, start, end, n, total }) => ({ key, start, end, orders: n, total }),
);
const source = (method) => `${method}() works only under Node. Use env.input('name'), and send it`;
const sink = (method) => `${method}() works only under Node. Use output('name') and subscribe`;
const expected = {
  byFormat: { records: rows, ndjson: rows, csv: rows, columns: rows },
  stateful: await statefulRows(),
  refusals: [
    ...['readTextFile', 'readFile', 'socketTextStream'].map(source),
    ...['writeAsText', 'writeAsCsv', 'writeToSocket'].map(sink),
    'registerCachedFile() works only under Node. Fetch the file in open()',
  ].map((start) => expect.stringContaining(start)),
};

test('the stateful job, whose rows under Node the other hosts must match, uses every part', () => {
  const { visits, alerts } = expected.stateful;
  expect(new Set(alerts.map(({ kind }) => kind))).toEqual(new Set(['tenth', 'quiet']));
  expect(visits.length).toBeGreaterThan(10);
  expect(visits.reduce((total, { clicks }) => total + clicks, 0)).toBe(300);
});

function bundle(contents, options = {}) {
  return build({
    stdin: { contents, resolveDir: join(ROOT, 'test/hosts') },
    bundle: true,
    format: 'esm',
    // Without the project's own path mapping, `millrace` is the built package.
    tsconfigRaw: {},
    ...options,
  });
}

test('in Chromium, under a strict Content Security Policy', { timeout: 540_000 }, async () => {
  const { outputFiles } = await bundle(
    "import { results } from './scenario.ts'; window.result = results();",
    { write: false, minify: true },
  );
  const server = createServer(({ url }, response) => {
    const policy =
      url === '/no-wasm' ? "script-src 'self'" : "script-src 'self' 'wasm-unsafe-eval'";
    const isScript = url === '/page.js';
    response.writeHead(200, {
      'content-type': isScript ? 'text/javascript' : 'text/html',
      'content-security-policy': policy,
    });
    response.end(isScript ? outputFiles[0].text : '<script type="module" src="/page.js"></script>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close());
  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  const resultAt = async (path) => {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}${path}`);
    return page.evaluate(() => window.result.catch((error) => error.message));
  };
  expect(await resultAt('/')).toEqual(expected);
  expect(await resultAt('/no-wasm')).toContain("'wasm-unsafe-eval' in script-src");
});

test('in workerd', async () => {
  const folder = scratchFolder();
  await bundle(
    "import { results } from './scenario.ts'; export default { fetch: async () => Response.json(await results()) };",
    {
      outfile: join(folder, 'worker.js'),
      conditions: ['workerd'],
      loader: { '.wasm': 'copy' },
      assetNames: '[name]',
    },
  );
  const worker = new Miniflare({
    ...convertV4MiniflareOptions({
      modulesRoot: folder,
      modules: [
        { type: 'ESModule', path: join(folder, 'worker.js') },
        { type: 'CompiledWasm', path: join(folder, 'kernels.wasm') },
      ],
      compatibilityDate: '2026-12-01',
      host: '127.0.0.1',
      cf: false,
    }),
    telemetry: { enabled: false },
    enableDevRegistry: false,
  });
  onTestFinished(() => worker.dispose());
  expect(await (await worker.dispatchFetch('http://localhost/')).json()).toEqual(expected);
});
