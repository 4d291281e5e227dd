import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import * as m from 'millrace';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { delayBefore } from '../src/time/back-off.ts';
import { serve } from './support/hosts.ts';
import { crashingOnce, startSource, until } from './support/sources.ts';
import { glassStorage } from './support/storage.ts';

const numbered = (from, to) => Array.from({ length: to - from }, (_, n) => ({ n: from + n }));
const linesOf = (from, to) =>
  numbered(from, to)
    .map((row) => `${JSON.stringify(row)}\n`)
    .join('');
const ndjson = { format: 'ndjson' };

/** Answers each request with the next of `answers`, and after those with the last. */
async function scripted(...answers) {
  const [requests, responses] = [[], []];
  const { origin } = await serve((request, response) => {
    const answer = answers[Math.min(requests.length, answers.length - 1)];
    requests.push(request);
    responses.push(response);
    if (typeof answer === 'number') response.writeHead(answer).end();
    else answer(response, request);
  });
  return { url: `${origin}/feed?key=secret`, requests, responses };
}

describe('fetchSource', () => {
  test('reads a gzipped body, with the request that it is given', async () => {
    const { url, requests } = await scripted((response) => response.end(gzipSync('a|b\n1|x\n')));
    const request = { method: 'POST', body: 'all', headers: { authorization: 'Bearer t' } };
    const running = await startSource(
      m.fetchSource(url, { format: 'csv', delimiter: '|', request }),
    );
    await running.finish();
    expect(running.rows).toEqual([{ a: 1, b: 'x' }]);
    expect(requests).toMatchObject([{ method: 'POST', headers: request.headers }]);
  });

  test.each([
    [404, 'answered with the status 404. Check the URL'],
    [503, 'answered with the status 503'],
    [(response) => response.destroy(), 'Cannot reach http://127.0.0.1'],
    [(response) => response.write('{', () => response.destroy()), /broke off|Cannot reach/],
    [(response) => response.end('{}\n{oops\n'), '/feed, line 2'],
  ])('fails on a bad answer, and shows no query: %#', async (answer, message) => {
    const { url } = await scripted(answer);
    const running = await startSource(m.fetchSource(url, ndjson), { onError: 'fail' });
    const error = await running.finish().catch((thrown) => thrown);
    expect(error.message).toMatch(message);
    const shown = [error.stack, `${error.cause}`, running.warnings, await running.status()];
    expect(JSON.stringify(shown)).not.toContain('secret');
  });

  test('warns of a web page in place of its data', async () => {
    const { url } = await scripted((response) =>
      response.writeHead(200, { 'content-type': 'text/html' }).end('<!doctype html>'),
    );
    const running = await startSource(m.fetchSource(url, ndjson));
    await running.finish();
    expect(running.warnings[0]).toContain('is served as a web page');
  });

  /** The first body breaks off once 100 records are committed. */
  async function brokenOff(headers, second) {
    const { url, responses } = await scripted(
      (response) => response.writeHead(200, headers).write(`${linesOf(0, 100)}{"n":`),
      second,
    );
    const options = { storage: glassStorage(), checkpointInterval: 1, restarts: 3 };
    const running = await startSource(m.fetchSource(url, ndjson), options);
    await running.hasRows(100);
    responses[0].destroy();
    return running;
  }
  const body =
    (headers, count = 200) =>
    (response) =>
      response.writeHead(200, headers).end(linesOf(0, count));

  test.each([
    [{ etag: '"a"' }, { etag: 'W/"a"' }, false],
    [{ 'last-modified': 'then' }, { 'last-modified': 'then' }, false],
    [{}, {}, true],
  ])('passes over what it had taken of a body with %j', async (first, second, warns) => {
    const running = await brokenOff(first, body(second));
    await running.finish();
    expect(running.rows).toEqual(numbered(0, 200));
    expect(running.warnings[0]).toContain('broke off');
    expect(running.warnings.join().includes('has no ETag or Last-Modified')).toBe(warns);
  });

  test.each([
    [{ etag: '"a"' }, body({ etag: '"b"' }), 'has changed since'],
    [{ 'last-modified': 'then' }, body({ 'last-modified': 'now' }), 'has changed since'],
    [{}, body({}, 50), 'now has only 50 records'],
  ])('refuses to go on in a body that had %j and has changed', async (first, second, message) => {
    const running = await brokenOff(first, second);
    await expect(running.finish()).rejects.toThrow(message);
    expect(running.rows).toEqual(numbered(0, 100));
  });

  test('refuses the offset of another path, but not of another query', async () => {
    const { url } = await scripted(body({}));
    const storage = glassStorage();
    const run = async (at) => (await startSource(m.fetchSource(at, ndjson), { storage })).finish();
    await run(url);
    await run(`${url}2`);
    await expect(run(url.replace('feed', 'other'))).rejects.toThrow('is not the URL');
  });

  test('when live, connects again, drops a broken line, and ends at 204', async () => {
    const { url, responses } = await scripted(
      (response) => response.write(`${linesOf(0, 2)}{"n":`),
      503,
      (response) => response.end(linesOf(2, 4)),
      204,
    );
    const running = await startSource(m.fetchSource(url, { ...ndjson, live: true }));
    await running.hasRows(2);
    responses[0].destroy();
    expect(await running.ended()).toBeUndefined();
    expect(running.rows).toEqual(numbered(0, 4));
    expect(running.warnings).toEqual([expect.stringMatching(/broke off.*Trying again/)]);
  });

  test('when live, passes nothing over after a restart', async () => {
    const { url } = await scripted((response) => response.write(linesOf(0, 2)));
    const [source, storage] = [m.fetchSource(url, { ...ndjson, live: true }), glassStorage()];
    for (const count of [2, 4]) {
      const running = await startSource(source, { storage, checkpointInterval: 1 });
      await until(async () => expect((await running.read('out')).rows).toHaveLength(count));
      await running.close();
    }
  });

  test('when live, gives the whole CSV rows that it held for a sample if the body breaks off', async () => {
    // A real socket's last bytes may be discarded along with it.
    const chunks = [new TextEncoder().encode('n,name\n1,ada\n2,b')];
    const pull = (stream) =>
      chunks.length > 0 ? stream.enqueue(chunks.pop()) : stream.error(new Error('Reset'));
    vi.stubGlobal('fetch', async () => new Response(new ReadableStream({ pull })));
    onTestFinished(() => vi.unstubAllGlobals());
    const url = 'http://127.0.0.1/feed';
    const running = await startSource(
      m.fetchSource(url, { format: 'csv', live: true, maxRetries: 0 }),
    );
    expect(await running.ended()).toMatch(/broke off.*gave up after 1 attempt/);
    expect(running.rows).toEqual([{ n: 1, name: 'ada' }]);
  });
});

const events =
  (text, method = 'end') =>
  (response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream; charset=utf-8' })[method](text);

describe('serverSentEventSource', () => {
  test('follows the standard, and connects again from the last id', async () => {
    const { url, requests } = await scripted(
      events(
        '\ufeffretry: 1\n: hello\ndata: a\ndata: b\n\nid: 7\nevent: tick\ndata: c\r\n\r\ndata: d\r\r',
      ),
      429,
      events('data: e\n\nid: 8\ndata: cut short\n'),
      events('id\ndata: f\n\n'),
      204,
    );
    const request = { headers: { 'last-event-id': '0' } };
    const running = await startSource(m.serverSentEventSource(url, { request }));
    expect(await running.ended()).toBeUndefined();
    expect(running.rows).toEqual([
      { event: 'message', data: 'a\nb', id: '' },
      { event: 'tick', data: 'c', id: '7' },
      { event: 'message', data: 'd', id: '7' },
      { event: 'message', data: 'e', id: '7' },
      { event: 'message', data: 'f', id: '' },
    ]);
    const sentIds = requests.map(({ headers }) => headers['last-event-id']);
    expect(sentIds).toEqual(['0', '7', '7', '7', undefined]);
    expect(requests[0].headers.accept).toBe('text/event-stream');
  });

  test('after a crash gives each event once, from a server that replays', async () => {
    const eventsOf = (from, to) =>
      numbered(from, to)
        .map(({ n }) => `id: ${n}\ndata: ${n}\n\n`)
        .join('');
    const { url, requests, responses } = await scripted(
      events(eventsOf(0, 10), 'write'),
      (response, { headers }) =>
        events(eventsOf(Number(headers['last-event-id']) + 1, 30))(response),
    );
    const running = await startSource(m.serverSentEventSource(url, { maxRetries: 0 }), {
      shape: crashingOnce(({ id }) => id === '20'),
      storage: glassStorage(),
      checkpointInterval: 1,
      batchSize: 3,
      onError: 'fail',
      restarts: 1,
    });
    await running.hasRows(10);
    responses[0].write(eventsOf(10, 30));
    expect(await running.ended()).toBeUndefined();
    expect(running.rows.map(({ data }) => ({ n: Number(data) }))).toEqual(numbered(0, 30));
    expect(requests).toHaveLength(2);
  });

  test.each([
    [401, 'status 401'],
    [
      (response) => response.writeHead(200, { 'content-type': 'text/html' }).end(),
      '"text/html", not',
    ],
    [
      (response) => events(`data: ${'x'.repeat(2 ** 24)}`, 'write')(response),
      'over 16,777,216 characters',
    ],
  ])('does not try again where that cannot help: %#', async (answer, message) => {
    const { url, requests } = await scripted(answer);
    expect(await (await startSource(m.serverSentEventSource(url))).ended()).toContain(message);
    expect(requests).toHaveLength(1);
  });

  test('gives up after maxRetries', async () => {
    const { url, requests } = await scripted(408);
    const running = await startSource(m.serverSentEventSource(url, { maxRetries: 1 }));
    expect(await running.ended()).toMatch(/status 408.*gave up after 2 attempts/);
    expect(requests).toHaveLength(2);
  });

  test('finish() does not wait out the delay that the server asked for', async () => {
    const { url, requests } = await scripted(events('retry: 99999999999\ndata: a\n\n'));
    const running = await startSource(m.serverSentEventSource(url));
    await running.hasRows(1);
    await running.finish();
    expect(requests).toHaveLength(1);
  });
});

describe.each([
  ['before the headers', () => {}],
  ['in the body', events('data: 1\n\n', 'write')],
])('a request is aborted %s', (_, answer) => {
  test.each([
    ['a download', 'close', (url) => m.fetchSource(url, { format: 'text' })],
    ['a live body', 'finish', (url) => m.fetchSource(url, { format: 'text', live: true })],
    ['events', 'finish', m.serverSentEventSource],
    ['events', 'close', m.serverSentEventSource],
  ])('for %s on %s()', async (_name, stop, sourceAt) => {
    const { url, responses } = await scripted(answer);
    const running = await startSource(sourceAt(url));
    await until(() => expect(responses).toHaveLength(1));
    await Promise.all([once(responses[0], 'close'), running[stop]()]);
    expect(running.warnings).toEqual([]);
  });
});

test('delays double up to a cap, with jitter, and are never under what the server asks', () => {
  for (const [retry, askedMs, leastMs] of [
    [0, undefined, 250],
    [3, undefined, 2000],
    [5000, undefined, 30_000],
    [0, 10, 10],
    [1, 0, 500],
    [9, 60_000, 60_000],
  ]) {
    const delays = Array.from({ length: 20 }, () => delayBefore(retry, askedMs));
    expect(delays.filter((ms) => ms < leastMs || ms > 1.5 * leastMs)).toEqual([]);
    expect(new Set(delays).size).toBeGreaterThan(1);
  }
});

const FEED = 'http://127.0.0.1/feed';
test.each([
  [() => m.fetchSource('/feed?secret', ndjson), 'Only in a browser may it be relative'],
  [() => m.fetchSource('file:///secret', ndjson), 'takes a URL that starts with'],
  [() => m.fetchSource('http://me:secret@127.0.0.1/', ndjson), 'Authorization header'],
  [() => m.fetchSource(FEED, { ...ndjson, headers: {} }), 'no option "headers"'],
  [() => m.fetchSource(FEED, { ...ndjson, live: 1 }), 'true or false'],
  [() => m.fetchSource(FEED, { ...ndjson, maxRetries: 1 }), 'only with live: true'],
  [() => m.serverSentEventSource(FEED, { maxRetries: -1 }), 'whole number, 0 or more'],
  [() => m.serverSentEventSource(FEED, { request: 'secret' }), 'such as { headers }'],
  [
    () => m.serverSentEventSource(FEED, { request: { signal: AbortSignal.abort() } }),
    'close the job',
  ],
  [() => m.serverSentEventSource(FEED, { request: { body: new ReadableStream() } }), 'sent again'],
  [() => m.serverSentEventSource(FEED, { request: { headers: { a: 'secret\nb' } } }), 'line break'],
])('a bad argument is refused, and not quoted: %#', (call, message) => {
  expect(call).toThrow(message);
  expect(call).not.toThrow('secret');
});
