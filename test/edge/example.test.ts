// edge/example, run as `npm run edge` runs it, in real Chromium.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import job from '../../edge/example/job.ts';
import { ROOT, scratchFolder } from '../support/folders.ts';
import { pageOpener, serve } from '../support/hosts.ts';
import { inCloud } from './cloud.ts';

async function runExample() {
  const flags = ['--port', '0', '--inspector-port', '0', '--persist-to', scratchFolder()];
  const child = spawn(process.execPath, ['scripts/edge.ts', ...flags], { cwd: ROOT });
  onTestFinished(() => child.kill() && once(child, 'exit'));
  let said = '';
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (chunk) => {
      said += chunk;
    });
  await expect.poll(() => said, { timeout: 90_000 }).toMatch(/Ready on/);
  return /http:\/\/127\.0\.0\.1:\d+/.exec(said)[0];
}

test("a beacon from another site's page shows on the live page, as text", async () => {
  const url = await runExample();
  const open = await pageOpener();
  const live = await open(url);
  const site = await serve((_, response) =>
    response
      .writeHead(200, { 'content-type': 'text/html' })
      .end(`<script src="${url}/beacon.js" defer></script>`),
  );
  await open(`${site.origin}/pricing`);
  const markup = '<img src=x>';
  await fetch(`${url}/inputs/views?format=json`, {
    method: 'POST',
    body: JSON.stringify([{ page: markup, visitor: 'v' }, { page: 7 }, null]),
  });
  const column = (selector) => live.locator(selector).allTextContents();
  await expect
    .poll(async () => (await column('#pages td:first-child')).sort(), { timeout: 60_000 })
    .toEqual(['/', '/pricing', markup]);
  await expect
    .poll(
      async () =>
        (await column('#visitors td:nth-child(2)')).reduce((sum, text) => sum + Number(text), 0),
      { timeout: 60_000 },
    )
    .toBe(3);
  expect((await fetch(`${url}/status`)).status).toBe(401);
});

test.each([1, 4])('with shards: %i, minutes and sessions close with no more traffic', (shards) =>
  inCloud(job, { shards }, async ({ client }, sleep) => {
    await client.send('views', [
      { page: '/', visitor: 'a' },
      { page: '/', visitor: 'b' },
    ]);
    await sleep(5 * 60_000);
    await client.send('views', [{ page: '/docs', visitor: 'a' }]);
    await sleep(3_600_000);
    const finals = async (output) =>
      (await client.read(output)).rows.filter(({ final }) => final !== false);
    expect(await finals('pages')).toMatchObject([
      { key: '/', views: 2 },
      { key: '/docs', views: 1 },
    ]);
    expect(await finals('visitors')).toMatchObject([{ visitors: 2 }, { visitors: 1 }]);
    expect(
      (await finals('sessions')).map(({ lengthMs, views }) => [
        Math.round(lengthMs / 60_000),
        views,
      ]),
    ).toEqual([
      [0, 1],
      [5, 2],
    ]);
  }),
);
