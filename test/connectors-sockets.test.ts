import { once } from 'node:events';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTask } from 'node:timers/promises';
import { defineJob, StreamExecutionEnvironment, startJob } from 'millrace';
import { describe, expect, onTestFinished, test } from 'vitest';

const HOST = '127.0.0.1';
const environment = () => StreamExecutionEnvironment.getExecutionEnvironment();
const eventually = (read) => expect.poll(read, { interval: 5, timeout: 60_000 });

/** A server of the test's own. `next()` gives its next connection. */
async function serve(onConnection = () => {}, port = 0) {
  const sockets = [];
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    onConnection(socket, sockets.length);
  }).listen(port, HOST);
  await once(server, 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  let taken = 0;
  return {
    port: server.address().port,
    close: () => once(server.close(), 'close'),
    async next() {
      if (taken === sockets.length) await once(server, 'connection');
      return sockets[taken++];
    },
  };
}

async function closedPort() {
  const server = await serve();
  await server.close();
  return server.port;
}

async function listen(...parameters) {
  const [rows, warnings] = [[], []];
  const job = await startJob(
    defineJob((env) => void env.socketTextStream(HOST, ...parameters).output('out')),
    { onWarning: (message) => warnings.push(message) },
  );
  onTestFinished(() => job.close());
  job.subscribe('out', (more) => rows.push(...more));
  return { job, rows, warnings };
}

/** Lets all that can happen without the other side happen. */
async function untilStill(read) {
  for (let before = -1; before !== read(); ) {
    before = read();
    for (let turn = 0; turn < 200; turn++) await nextTask();
  }
}

describe('socketTextStream', () => {
  const collect = (...parameters) =>
    environment()
      .socketTextStream(HOST, ...parameters)
      .executeAndCollect();

  test.each([
    ['\n', 'é\r\n\n北京😀\nlast', ['é', '', '北京😀', 'last']],
    ['<|>', 'a<|<|>b\n<|><|>c<|', ['a<|', 'b\n', '', 'c<|']],
    ['😀😀', 'a😀😀😀b😀😀', ['a', '😀b']],
  ])('splits at %j, however the bytes arrive', async (delimiter, sent, records) => {
    const bytes = Buffer.from(sent);
    for (const size of [1, 2, 5, bytes.length]) {
      const { port } = await serve(async (socket) => {
        for (let at = 0; at < bytes.length; at += size) {
          await new Promise((resolve) => socket.write(bytes.subarray(at, at + size), resolve));
          await nextTask();
        }
        socket.end();
      });
      expect(await collect(port, delimiter)).toEqual(records);
    }
  });

  test('says what to do when nothing listens, or the delimiter never comes', async () => {
    await expect(collect(await closedPort())).rejects.toThrow(/nothing is listening.*nc -lk/);
    const { port } = await serve((socket) => socket.end('a'.repeat(17 * 2 ** 20)));
    await expect(collect(port)).rejects.toThrow(/over 16 MiB without the delimiter.*Give/);
  });

  test('connects again as often as it is told', async () => {
    const { port } = await serve((socket, count) => socket.end(`${count}`));
    expect(await collect(port, '\n', 1)).toEqual(['1', '2']);
  });

  test('waits for a server and outlasts a broken connection, with a warning of each', async () => {
    const port = await closedPort();
    const { job, rows, warnings } = await listen(port, '\n', -1);
    await eventually(() => warnings).toEqual([expect.stringMatching(/listening.*Trying again/)]);
    const server = await serve(undefined, port);
    const first = await server.next();
    first.write('a\nhalf a li');
    await eventually(() => rows).toEqual(['a']);
    first.resetAndDestroy();
    (await server.next()).write('b\n');
    await eventually(() => rows).toEqual(['a', 'b']);
    expect(warnings[1]).toMatch('broke off the connection');
    await job.finish();
  });

  test.each(['finish', 'close'])('hangs up on %s()', async (method) => {
    const server = await serve((socket) => socket.resume().write('a\n'));
    const { job, rows, warnings } = await listen(server.port, '\n', -1);
    const closed = once(await server.next(), 'close');
    await eventually(() => rows).toEqual(['a']);
    await job[method]();
    await closed;
    expect(warnings).toEqual([]);
  });

  test('makes the server wait for a slow job', async () => {
    const [line, total] = [`${'a'.repeat(999)}\n`, 60_000];
    let [sent, received] = [0, 0];
    const { port } = await serve(async (socket) => {
      for (; sent < total; sent += 100)
        if (!socket.write(line.repeat(100))) await once(socket, 'drain');
      socket.end();
    });
    const gate = Promise.withResolvers();
    const env = environment();
    env.socketTextStream(HOST, port).addSink(() => (received++ === 0 ? gate.promise : undefined));
    const done = env.execute();
    await eventually(() => received).toBe(1);
    await untilStill(() => sent);
    expect(sent).toBeLessThan(total);
    gate.resolve();
    await done;
    expect(received).toBe(total);
  });
});

describe('writeToSocket', () => {
  function write(records, port, schema) {
    const env = environment();
    env.fromCollection(records).writeToSocket(HOST, port, schema);
    return env.execute();
  }

  const reused = new Uint8Array(1);
  test.each([
    ['lines', undefined, '97\n98\n'],
    ['what a function gives', (n) => `${n};`, '97;98;'],
    ['bytes that a schema reuses', { serialize: (n) => reused.fill(n) }, 'ab'],
  ])('writes %s', async (_, schema, expected) => {
    const server = await serve();
    const [received] = await Promise.all([
      server.next().then(text),
      write([97, 98], server.port, schema),
    ]);
    expect(received).toBe(expected);
  });

  test('makes the job wait for a slow server', async () => {
    const total = 60_000;
    let made = 0;
    function* records() {
      for (; made < total; made++) yield 'a'.repeat(999);
    }
    const server = await serve();
    const done = write(records(), server.port);
    const socket = await server.next();
    await eventually(() => made).toBeGreaterThan(0);
    await untilStill(() => made);
    expect(made).toBeLessThan(total);
    await Promise.all([once(socket.resume(), 'end'), done]);
    expect(socket.bytesRead).toBe(total * 1000);
  });

  test.each(['end', 'resetAndDestroy'])('fails when the server calls %s()', async (method) => {
    const { port } = await serve((socket) => socket.once('data', () => socket[method]()));
    function* forEver() {
      for (;;) yield 'a';
    }
    await expect(write(forEver(), port)).rejects.toThrow(/the server (closed|broke off) the conn/);
  });

  test('says what to do when nothing listens, or the schema gives no bytes', async () => {
    await expect(write([1], await closedPort())).rejects.toThrow('Start the server first');
    const { port } = await serve((socket) => socket.resume());
    await expect(write([1], port, (n) => n)).rejects.toThrow('a string or a Uint8Array, not 1');
  });
});
