import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { connect } from 'millrace/client';
import { expect, test } from 'vitest';
import { describeRunningJob } from '../conformance/suite.ts';
import { CLI } from '../support/command-line.ts';
import { scratchFolder } from '../support/folders.ts';
import { serve } from './serve.ts';
import { clientOf, putSavepoint, TOKEN } from './workerd.ts';

const order = (ts, money = 1) => ({ user: 'a', ts, money });

const inspect = (cwd) =>
  execFileSync(process.execPath, [CLI, 'inspect', 'state'], { cwd, encoding: 'utf8' });

describeRunningJob('millrace serve', async (name, { savepoint, onError = 'dead-letter' }) => {
  const { url } = await serve(name, ['--state', 'state', '--on-error', onError]);
  if (savepoint) expect((await putSavepoint(url, savepoint)).status).toBe(204);
  return connect(url, { token: TOKEN });
});

test.each(['SIGTERM', 'SIGINT', 'SIGKILL'])(
  'after %s it goes on from its state, with cursors and ids',
  async (signal) => {
    const cwd = scratchFolder();
    const flags = ['--state', 'state', '--checkpoint-interval', '1h'];
    const first = await serve('spend', flags, { cwd });
    const before = clientOf(first.url);
    before.subscribe('out', () => {});
    await before.send('in', [order(1), order(14)], { id: 'x' });
    const { cursor } = await before.read('out');
    first.child.kill(signal);
    expect(await first.ended).toBe(signal === 'SIGKILL' ? null : 0);
    expect(inspect(cwd).includes('nothing since the checkpoint')).toBe(signal !== 'SIGKILL');

    const after = clientOf((await serve('spend', flags, { cwd })).url);
    await after.send('in', [order(14)], { id: 'x' });
    await after.finish();
    expect((await after.read('out', { after: cursor })).rows).toEqual([
      { key: 'a', start: 10, end: 20, n: 1, total: 1 },
    ]);
  },
);

test('a second server cannot have the same state, or the same port', async () => {
  const cwd = scratchFolder();
  const { url } = await serve('echo', ['--state', 'state'], { cwd });
  for (const [flags, words] of [
    [['--state', 'state'], 'in use'],
    [['--port', new URL(url).port], 'Give another --port'],
  ]) {
    const second = await serve('echo', flags, { cwd });
    expect([await second.ended, second.said]).toEqual([1, expect.stringContaining(words)]);
  }
});

test('it starts from --savepoint, and its folder can be inspected', async () => {
  const first = clientOf((await serve('spend')).url);
  await first.send('in', [order(1, 5)]);
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'saved'), await first.savepoint());
  const server = await serve('spend', ['--savepoint', 'saved', '--state', 'state'], { cwd });
  const second = clientOf(server.url);
  await second.finish();
  expect((await second.read('out')).rows).toMatchObject([{ total: 5 }]);
  server.child.kill();
  await server.ended;
  expect(inspect(cwd)).toContain('finished');
});

test('without a token it listens on loopback, and refuses what pages from elsewhere ask for', async () => {
  const { url, said } = await serve('twoPorts', ['--public-input', 'open'], { token: '' });
  expect([new URL(url).hostname, said]).toEqual([
    '127.0.0.1',
    expect.stringContaining('only in memory'),
  ]);
  const post = async (path, origin) =>
    (await fetch(`${url}${path}`, { method: 'POST', body: 'x', headers: origin ? { origin } : {} }))
      .status;
  const elsewhere = 'https://elsewhere.test';
  expect([
    await post('/inputs/closed'),
    await post('/inputs/closed', url),
    await post('/inputs/open', elsewhere),
  ]).toEqual([204, 204, 204]);
  expect([await post('/inputs/closed', elsewhere), await post('/finish', elsewhere)]).toEqual([
    403, 403,
  ]);
  const [renamed] = await once(
    get(`${url}/savepoint`, { headers: { host: 'elsewhere.test' } }),
    'response',
  );
  expect(renamed.resume().statusCode).toBe(403);
});

test.each([
  [['--host', '0.0.0.0'], 2, 'Set MILLRACE_TOKEN'],
  [['--host', '::'], 2, 'Set MILLRACE_TOKEN'],
  [['--port', '70000'], 2, '--port takes a number from 1 to 65535'],
  [['--keep-open'], 2, 'Unknown option'],
  [['orders.csv'], 2, 'takes its input over HTTP'],
  [['--max-body', '5'], 2, '--max-body takes a size'],
  [['--public-output', 'nope'], 1, 'It has "out"'],
  [['--public-origin', 'example.com'], 1, 'a scheme and a host'],
])('%j is refused before it listens', async (flags, status, words) => {
  const server = await serve('echo', flags, { token: '' });
  expect([server.url, await server.ended, server.said]).toEqual([
    undefined,
    status,
    expect.stringContaining(words),
  ]);
});

test('a request that offers to upgrade to HTTP/2 is answered as it is', async () => {
  const { url } = await serve('echo', [], { token: '' });
  const [response] = await once(
    get(`${url}/status`, { headers: { connection: 'Upgrade', upgrade: 'h2c' } }),
    'response',
  );
  expect(response.resume().statusCode).toBe(200);
});
