import { getEventListeners, once } from 'node:events';
import * as m from 'millrace';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { serve } from './support/hosts.ts';
import { crashingOnce, startSource, until } from './support/sources.ts';
import { glassStorage } from './support/storage.ts';
import { gate } from './support/waiting.ts';

/** `greet` gets each socket, and how many came before it. */
async function socketServer(greet, options = {}) {
  const server = await serve();
  const sockets = [];
  new WebSocketServer({ server, ...options }).on('connection', (socket) =>
    greet(socket, sockets.push(socket) - 1),
  );
  return { url: `${server.origin.replace('http', 'ws')}/feed?key=secret`, sockets };
}

describe('webSocketSource', () => {
  test('gives text and bytes, and a message that does not parse is a dead letter', async () => {
    const { url } = await socketServer((socket) => {
      for (const message of ['{"n":1}', '{oops', Uint8Array.of(7)]) socket.send(message);
      socket.close(1000);
    });
    const parse = (message) => (typeof message === 'string' ? JSON.parse(message) : message);
    const running = await startSource(m.webSocketSource(url), { shape: (all) => all.map(parse) });
    expect(await running.ended()).toBeUndefined();
    expect(running.rows).toEqual([{ n: 1 }, Uint8Array.of(7)]);
    const { rows } = await running.read('$dead');
    expect(rows).toMatchObject([{ position: 2, record: '{oops' }]);
    expect(JSON.stringify([rows, running.warnings, await running.status()])).not.toContain(
      'secret',
    );
  });

  test('connects again and calls onOpen again, with one warning', async () => {
    const { url } = await socketServer((socket, index) =>
      socket.on('message', (greeting) =>
        socket.send(`${greeting} ${index}`, () =>
          index === 1 ? socket.terminate() : socket.close(index === 0 ? 1012 : 1000),
        ),
      ),
    );
    const onOpen = (socket) => socket.send(socket.protocol);
    const running = await startSource(
      m.webSocketSource(url, { protocols: ['v1'], onOpen, maxRetries: 1 }),
    );
    expect(await running.ended()).toBeUndefined();
    expect(running.rows).toEqual(['v1 0', 'v1 1', 'v1 2']);
    expect(running.warnings).toEqual([
      expect.stringContaining('/feed was closed with the code 1012'),
    ]);
  });

  test('gives up after maxRetries', async () => {
    const { url } = await socketServer(() => {}, { verifyClient: () => false });
    const running = await startSource(m.webSocketSource(url, { maxRetries: 1 }));
    expect(await running.ended()).toMatch(/^Cannot connect to \S+\/feed\. .*after 2 attempts/);
  });

  test.each(['finish', 'close'])('%s() closes the socket in good order', async (stop) => {
    const { url, sockets } = await socketServer((socket) => socket.send('a'));
    const running = await startSource(m.webSocketSource(url));
    await running.hasRows(1);
    const [[code]] = await Promise.all([once(sockets[0], 'close'), running[stop]()]);
    expect(code).toBe(1000);
  });

  test('a restart connects anew, and keeps the state', async () => {
    const { url, sockets } = await socketServer((socket) => socket.send('a'));
    const crashing = crashingOnce((text) => text === 'crash');
    const running = await startSource(m.webSocketSource(url), {
      shape: (all) =>
        crashing(all)
          .map((text) => [text, 1])
          .keyBy(0)
          .sum(1),
      storage: glassStorage(),
      checkpointInterval: 1,
      onError: 'fail',
      restarts: 1,
    });
    await running.hasRows(1);
    sockets[0].send('crash');
    await Promise.all([once(sockets[0], 'close'), running.hasRows(2)]);
    expect(running.rows.map(([, count]) => count)).toEqual([1, 2]);
  });

  test('a failure of onOpen fails the job', async () => {
    const { url } = await socketServer(() => {});
    const onOpen = () => Promise.reject(new Error('No token'));
    const running = await startSource(m.webSocketSource(url, { onOpen }));
    expect(await running.ended()).toMatch(/^onOpen\(\) for \S+\/feed failed: .*No token/);
  });

  test('fails when more bytes wait than its queue holds', async () => {
    const { url, sockets } = await socketServer((socket) => socket.send('first'));
    const sink = gate();
    const shape = (all) => {
      const lengths = all.map(({ length }) => length);
      lengths.addSink(sink.pass);
      return lengths;
    };
    const running = await startSource(m.webSocketSource(url), { shape, batchSize: 1 });
    await sink.reached;
    for (let sent = 0; sent < 20_000; sent++) sockets[0].send('small');
    for (let sent = 0; sent < 17; sent++) sockets[0].send(new Uint8Array(2 ** 22));
    await once(sockets[0], 'close');
    sink.open();
    expect(await running.ended()).toMatch(/^Over 64 MiB from \S+\/feed were waiting/);
  });

  test('says what to do where there is no WebSocket', () => {
    vi.stubGlobal('WebSocket', undefined);
    onTestFinished(() => vi.unstubAllGlobals());
    expect(() => m.webSocketSource('ws://127.0.0.1')).toThrow('Use Node 22 or later');
  });
});

describe('domEventSource', () => {
  const fire = (target, detail) => target.dispatchEvent(new CustomEvent('tick', { detail }));
  const detailsOf = (target) => m.domEventSource(target, 'tick', ({ detail }) => detail);

  test('picks at once, from the moment that the job has started until it finishes', async () => {
    const [target, page] = [new EventTarget(), { n: 0 }];
    const running = await startSource(
      m.domEventSource(target, 'tick', () => page.n),
      { parallelism: 2 },
    );
    for (; page.n < 3; page.n++) fire(target);
    await running.finish();
    expect(running.rows.toSorted()).toEqual([0, 1, 2]);
    expect(getEventListeners(target, 'tick')).toEqual([]);
  });

  test('stamps a record with the time of its event, which never goes back', async () => {
    const target = new EventTarget();
    const running = await startSource(detailsOf(target), {
      shape: (all) =>
        all
          .assignTimestampsAndWatermarks(m.WatermarkStrategy.forMonotonousTimestamps())
          .process({ processElement: (_, ctx, out) => out.collect(ctx.timestamp()) }),
    });
    const clocks = [
      vi.spyOn(Date, 'now').mockReturnValue(5e12),
      vi.spyOn(performance, 'now').mockReturnValue(900),
    ];
    for (const value of [400, 399, 900])
      target.dispatchEvent(Object.defineProperty(new Event('tick'), 'timeStamp', { value }));
    for (const clock of clocks) clock.mockRestore();
    await running.finish();
    expect(running.rows).toEqual([5e12 - 500, 5e12 - 500, 5e12]);
  });

  test('has one listener after a restart, and none after close()', async () => {
    const target = new EventTarget();
    const shape = crashingOnce((n) => n === 1);
    const running = await startSource(detailsOf(target), {
      shape,
      storage: glassStorage(),
      checkpointInterval: 1,
      onError: 'fail',
      restarts: 1,
    });
    fire(target, 1);
    await until(async () =>
      expect(await running.status()).toMatchObject({ state: 'running', restarts: 1 }),
    );
    fire(target, 2);
    await running.hasRows(1);
    expect([running.rows, getEventListeners(target, 'tick').length]).toEqual([[2], 1]);
    await running.close();
    expect(getEventListeners(target, 'tick')).toEqual([]);
  });

  test('with storage, close() keeps what is in the queue', async () => {
    const [target, storage] = [new EventTarget(), glassStorage()];
    for (const n of [1, 2]) {
      const running = await startSource(detailsOf(target), { storage });
      fire(target, n);
      await running.close();
    }
    const last = await startSource(detailsOf(target), { storage });
    expect((await last.read('out')).rows).toEqual([1, 2]);
  });

  test.each([
    [({ detail }) => detail.x, /"tick" events failed: The function threw TypeError/],
    [async () => 1, /returned a promise/],
  ])('a faulty pick fails the job: %#', async (pick, message) => {
    const target = new EventTarget();
    const running = await startSource(m.domEventSource(target, 'tick', pick));
    fire(target);
    await expect(running.finish()).rejects.toThrow(message);
    expect(getEventListeners(target, 'tick')).toEqual([]);
  });

  test('fails when more records wait than its queue holds, after giving those', async () => {
    const target = new EventTarget();
    const running = await startSource(detailsOf(target));
    for (let n = 0; n <= 100_000; n++) fire(target, n);
    await expect(running.finish()).rejects.toThrow('Over 100,000 records from the "tick" events');
    expect(running.rows).toHaveLength(100_000);
  });
});

test.each([
  [() => m.webSocketSource('127.0.0.1:80'), 'takes a URL that starts with one of "wss:"'],
  [() => m.webSocketSource('ws://127.0.0.1', { retries: 1 }), 'no option "retries"'],
  [() => m.webSocketSource('ws://127.0.0.1', { protocols: 'a b' }), 'The option protocols'],
  [() => m.webSocketSource('ws://127.0.0.1', { onOpen: 'hello' }), 'onOpen must be a function'],
  [() => m.domEventSource(null, 'click', String), 'takes an EventTarget first'],
  [() => m.domEventSource(new EventTarget(), '', String), 'a type of event second'],
  [() => m.domEventSource(new EventTarget(), 'click'), 'must be a function'],
])('a bad argument is refused: %#', (call, message) => {
  expect(call).toThrow(message);
});
