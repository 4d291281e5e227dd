// The built package, bundled as a user would bundle it, in real Chromium and real workerd.

import { expect, test } from 'vitest';
import { answerWithPage, browserScript, inWorkerd, pageOpener, serve } from '../support/hosts.ts';
import { referenceWindows } from '../support/reference.ts';
import { orders } from './scenario.ts';
import { statefulRows } from './stateful.ts';
import { tableRows } from './tables.ts';

const rows = referenceWindows(orders, { size: 5000, bound: 3000 }).rows.map(
  ({ key, start, end, n, total }) => ({ key, start, end, orders: n, total }),
);
const source = (method) => `${method}() works only under Node. Use env.input('name'), and send it`;
const sink = (method) => `${method}() works only under Node. Use output('name') and subscribe`;
const expected = {
  byFormat: { records: rows, ndjson: rows, csv: rows, columns: rows },
  stateful: await statefulRows(),
  tables: await tableRows(),
  refusals: [
    ...['readTextFile', 'readFile', 'socketTextStream'].map(source),
    ...['writeAsText', 'writeAsCsv', 'writeToSocket'].map(sink),
    'registerCachedFile() works only under Node. Fetch the file in open()',
  ].map((start) => expect.stringContaining(start)),
};

test('the stateful job, whose rows under Node the other hosts must match, uses every part', () => {
  const { visits, alerts } = expected.stateful;
  expect(new Set(alerts.map(({ kind }) => kind))).toEqual(new Set(['tenth', 'quiet']));
  expect(new Set(expected.tables.map(({ query }) => query)).size).toBe(6);
  expect(visits.length).toBeGreaterThan(10);
  expect(visits.reduce((total, { clicks }) => total + clicks, 0)).toBe(300);
});

test('in Chromium, under a strict Content Security Policy', { timeout: 540_000 }, async () => {
  const script = await browserScript(
    "import { results } from './scenario.ts'; window.result = results();",
  );
  const { origin } = await serve((request, response) => {
    const policy =
      request.url === '/no-wasm' ? "script-src 'self'" : "script-src 'self' 'wasm-unsafe-eval'";
    answerWithPage(script, request, response, { 'content-security-policy': policy });
  });
  const open = await pageOpener();
  const resultAt = async (path) =>
    (await open(origin + path)).evaluate(() => window.result.catch((error) => error.message));
  expect(await resultAt('/')).toEqual(expected);
  expect(await resultAt('/no-wasm')).toContain("'wasm-unsafe-eval' in script-src");
});

test('in workerd', async () => {
  expect(await inWorkerd("import { results } from './scenario.ts';", 'results()')).toEqual(
    expected,
  );
});
