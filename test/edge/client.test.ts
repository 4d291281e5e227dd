// The client, against servers that misbehave.

import { text } from 'node:stream/consumers';
import { startJob } from 'millrace';
import { connect } from 'millrace/client';
import { expect, test } from 'vitest';
import { serve as serveHttp } from '../support/hosts.ts';
import { openStream } from '../support/waiting.ts';
import { jobs } from './jobs.ts';
import { clientOf, manyJobs, putSavepoint } from './workerd.ts';

const newJob = manyJobs();

/** Gives each request the next of `answers`, and after those 204. */
async function scripted(...answers) {
  const requests = [];
  const { origin } = await serveHttp(async (request, response) => {
    requests.push({
      url: request.url,
      id: request.headers['idempotency-key'],
      body: await text(request),
    });
    const [status, body, headers] = answers.shift() ?? [204];
    if (status) response.writeHead(status, headers).end(body);
    else response.destroy();
  });
  return { requests, running: clientOf(`${origin}/jobs/one`), origin };
}

test('it repeats a send under the same id after any mishap, and the next waits its turn', async () => {
  const { requests, running } = await scripted(
    [],
    [503, '{"error":"busy"}'],
    [502, '<h1>Bad gateway'],
    [429, '{"error":"slow"}', { 'retry-after': '0' }],
  );
  const records = [1];
  const sends = [running.send('a/b', records), running.send('other', [2])];
  records[0] = 'changed';
  await Promise.all(sends);
  const [first] = requests;
  expect(first).toMatchObject({ url: '/jobs/one/inputs/a%2Fb', body: '[1]' });
  expect(requests).toEqual([
    first,
    first,
    first,
    first,
    first,
    { url: '/jobs/one/inputs/other', id: expect.any(String), body: '[2]' },
  ]);
  expect(requests[5].id).not.toBe(first.id);
});

test.each([
  [400, '{"error":"no"}', 'no'],
  [500, '{"error":"a bug"}', 'a bug'],
  [404, '<h1>Not found', 'The server answered 404'],
  [302, '', 'The server answered 302'],
])('it does not repeat after %i, and gives the status', async (status, body, words) => {
  const { requests, running } = await scripted([status, body, { location: '/login' }]);
  await expect(running.send('in', [])).rejects.toMatchObject({
    status,
    message: expect.stringContaining(words),
  });
  expect(requests).toHaveLength(1);
});

test('after retryFor, a send fails and a subscription warns', async () => {
  const { origin } = await scripted(...new Array(1000).fill([]));
  const warnings = [];
  const running = clientOf(origin, {
    retryFor: 200,
    onWarning: (warning) => warnings.push(warning),
  });
  await expect(running.send('in', [1])).rejects.toThrow(/Cannot reach the job at .*may or may not/);
  running.subscribe('out', () => {});
  await expect
    .poll(() => warnings, { timeout: 30_000 })
    .toEqual([expect.stringContaining('keeps trying')]);
});

test("a page that is not a job's is named as that", async () => {
  const { running } = await scripted([200, '<!doctype html>']);
  await expect(running.status()).rejects.toThrow('Check the URL');
});

test('close() waits for sends and their rows, cancels a stream, and leaves the job running', async () => {
  const url = newJob('echo', { shards: 2 });
  const [running, heard, { stream, cancel }] = [clientOf(url), [], openStream()];
  running.subscribe('out', (rows) => heard.push(...rows));
  for (const n of [1, 2, 3]) running.send('in', [n]);
  const streaming = expect(running.send('in', stream, { format: 'text' })).rejects.toThrow(
    'closed while this stream',
  );
  await Promise.all([running.close(), streaming]);
  expect([heard, cancel.mock.calls.length]).toEqual([[1, 2, 3], 1]);
  await expect(running.read('out')).rejects.toThrow('handle on the job is closed');
  expect((await clientOf(url).status()).state).toBe('running');
});

test('any id means over HTTP what it means in a savepoint from elsewhere', async () => {
  const ids = ['é\n😀', ' padded ', '"quoted"', '$1'];
  const [url, local] = [newJob('echo'), await startJob(jobs.echo)];
  for (const id of ids) await local.send('in', [], { id });
  await putSavepoint(url, await local.savepoint());
  const running = clientOf(url);
  for (const id of [...ids, 'padded', 'quoted']) await running.send('in', [id], { id });
  expect((await running.read('out')).rows).toEqual(['padded', 'quoted']);
});

test.each([
  ['localhost:8787', {}, 'http or https URL'],
  ['http://me:secret@localhost', {}, 'Give the option token'],
  ['http://localhost', { token: '' }, 'not empty'],
  ['http://localhost', { retryFor: '1h' }, 'at most 5 minutes'],
  ['http://localhost', { tokn: 'x' }, 'no option "tokn"'],
])('connect(%j, %j) is refused', (url, options, words) => {
  expect(() => connect(url, options)).toThrow(words);
});
