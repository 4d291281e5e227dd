// Following an output, by server-sent events and on WebSockets.

import { once } from 'node:events';
import { get } from 'node:http';
import { createParser } from 'eventsource-parser';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { serve } from './serve.ts';
import { AUTHORIZED, clientOf, manyJobs, putSavepoint } from './workerd.ts';

const newJob = manyJobs();
const eventually = (look) => expect.poll(look, { timeout: 60_000 });

/** It reads nothing until `response.resume()`, if it `isPaused`. */
async function eventsAt(url, headers = {}, isPaused = false) {
  const request = get(url, { headers: { ...AUTHORIZED, accept: 'text/event-stream', ...headers } });
  onTestFinished(() => void request.destroy());
  const [response] = await once(request, 'response');
  const events = [];
  const parser = createParser({
    onEvent: ({ id, event, data }) => events.push({ id, event, ...JSON.parse(data) }),
  });
  if (isPaused) response.pause();
  response
    .setEncoding('utf8')
    .on('data', (text) => parser.feed(text))
    .on('error', () => {});
  return { response, events, rows: () => events.flatMap(({ rows = [] }) => rows) };
}

async function socketAt(url, confirms = true) {
  // After closing a WebSocket, local workerd keeps its connection until the object hibernates.
  const socket = new WebSocket(url.replace('http', 'ws'), {
    headers: AUTHORIZED,
    closeTimeout: 2000,
  });
  onTestFinished(() => socket.terminate());
  const messages = [];
  socket.on('message', (data) => {
    const message = JSON.parse(data);
    messages.push(message);
    if (message.confirm && confirms) socket.send(message.cursor);
  });
  const closed = once(socket, 'close').then(([code, reason]) => [code, `${reason}`]);
  await once(socket, 'open');
  return { socket, messages, closed, rows: () => messages.flatMap(({ rows = [] }) => rows) };
}

/** Each row is about a megabyte, and starts with its number. */
async function sendLarge(running, count, afterEach = async () => {}) {
  for (let at = 0; at < count; at++) {
    await running.send('in', `${at} ${'x'.repeat(2 ** 20)}`, { format: 'text' });
    await afterEach(at);
  }
}
const numbersIn = (rows) => rows.map((row) => Number.parseInt(row, 10));

describe.each([
  ['workerd', newJob],
  [
    'Node',
    async (name, options) => (await serve(name, options ? ['--public-output', 'out'] : [])).url,
  ],
])('on %s', (_, start) => {
  test('events begin at the oldest row, at "after" or now, and Last-Event-ID outranks those', async () => {
    const url = await start('echo');
    const [running, out] = [clientOf(url), `${url}/outputs/out`];
    await running.send('in', [1, 'two\n\ndata: "cursor":"x"']);
    const { cursor } = await running.read('out', { limit: 1 });
    const all = await eventsAt(out);
    const others = [
      await eventsAt(`${out}?after=${cursor}`),
      await eventsAt(`${out}?after=now`, { 'last-event-id': cursor }),
    ];
    const fresh = await eventsAt(`${out}?after=now`);
    await running.send('in', [3n]);
    const { rows, cursor: last } = await (await fetch(out, { headers: AUTHORIZED })).json();
    await eventually(() => [all, ...others, fresh].map((one) => one.rows())).toEqual([
      rows,
      rows.slice(1),
      rows.slice(1),
      [{ $bigint: '3' }],
    ]);
    expect(all.events.at(-1)).toMatchObject({ id: last, cursor: last });
    expect((await eventsAt(out, { 'last-event-id': 'zz' })).response.statusCode).toBe(400);
  });

  test('the public gets a large backlog and a large burst, and finish() waits for subscribers', async () => {
    const url = await start('echo', { public: { outputs: ['out'] } });
    const [running, stranger] = [clientOf(url), clientOf(url, { token: undefined })];
    const lines = (count) => `${'x'.repeat(99)}\n`.repeat(count);
    const { cursor: after } = await running.read('out');
    await running.send('in', `${'x'.repeat(299)}\n`.repeat(10_000), { format: 'text' });
    const counts = [0, 0];
    for (const [at, client] of [stranger, running].entries())
      client.subscribe('out', (rows) => rows.forEach(() => void counts[at]++), { after });
    await eventually(() => counts).toEqual([10_000, 10_000]);
    await running.send('in', lines(30_000), { format: 'text' });
    await running.finish();
    expect(counts[1]).toBe(40_000);
    await eventually(() => counts[0]).toBe(40_000);
  });

  test('a WebSocket catches up and follows, closes in good order, and is dismissed by a restore', async () => {
    const url = await start('echo');
    const [running, out] = [clientOf(url), `${url}/outputs/out`];
    const numbers = Array.from({ length: 2500 }, (_, at) => at);
    await running.send('in', numbers);
    const [leaving, staying] = [await socketAt(out), await socketAt(out)];
    leaving.socket.send('anything else is ignored');
    await running.send('in', ['last']);
    await eventually(() => [leaving.rows(), staying.rows()]).toEqual([
      [...numbers, 'last'],
      [...numbers, 'last'],
    ]);
    leaving.socket.close(1000);
    expect((await leaving.closed)[0]).toBe(1000);
    await putSavepoint(url, await running.savepoint());
    expect(await staying.closed).toEqual([1012, staying.messages.at(-1).cursor]);
  });

  test('a WebSocket that does not confirm is cut off with a cursor, and one that does goes on', async () => {
    const url = await start('echo');
    const [running, out] = [clientOf(url), `${url}/outputs/out`];
    const [slow, quick] = [await socketAt(out, false), await socketAt(out)];
    await sendLarge(running, 26, (at) => eventually(() => quick.messages.length).toBe(at + 1));
    const [code, cursor] = await slow.closed;
    expect([code, slow.messages.at(-1)]).toEqual([
      1013,
      { error: expect.stringContaining('too far behind'), cursor },
    ]);
    expect(slow.rows().length).toSatisfy((count) => count >= 8 && count <= 24);
    const rest = await running.read('out', { after: cursor });
    expect(numbersIn([...slow.rows(), ...rest.rows])).toEqual(numbersIn(quick.rows()));
  });

  test('a reader of events that stops reading is cut off with a cursor, and misses nothing from there', async () => {
    const url = await start('echo');
    const running = clientOf(url);
    const slow = await eventsAt(`${url}/outputs/out`, {}, true);
    const heard = [];
    running.subscribe('out', (rows) => heard.push(...numbersIn(rows)));
    // The system's own buffers take the first few.
    await sendLarge(running, 56);
    await once(slow.response.resume(), 'end');
    const { event, cursor } = slow.events.at(-1);
    const rest = await running.read('out', { after: cursor });
    const all = Array.from({ length: 56 }, (_, at) => at);
    expect([event, numbersIn([...slow.rows(), ...rest.rows])]).toEqual(['cut-off', all]);
    await eventually(() => heard).toEqual(all);
  });
});

test('a cursor that has fallen out is 410, and ends a subscription with a warning', async () => {
  const url = newJob('echo', { outputRetention: 2 });
  const warnings = [];
  const running = clientOf(url, { onWarning: (warning) => warnings.push(warning) });
  const { cursor: after } = await running.read('out');
  await running.send('in', [1, 2, 3]);
  expect((await eventsAt(`${url}/outputs/out?after=${after}`)).response.statusCode).toBe(410);
  running.subscribe('out', () => {}, { after });
  await eventually(() => warnings).toEqual([expect.stringMatching(/has stopped.*fallen out/)]);
});
