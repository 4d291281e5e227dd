import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { answerWithPage, browserScript, inWorkerd, pageOpener, serve } from '../support/hosts.ts';

const COUNT = 200_000;
const zipped = gzipSync(
  `n,name\n${Array.from({ length: COUNT }, (_, n) => `${n},ada\n`).join('')}`,
);
const expected = {
  blob: (COUNT * (COUNT - 1)) / 2,
  cutBlob: expect.stringContaining('Cannot read the blob: its gzip data is cut short'),
  members: expect.stringContaining('has several members'),
  download: (COUNT * (COUNT - 1)) / 2,
  missing: expect.stringContaining('/missing answered with the status 404.'),
  live: [{ n: 1 }],
  socket: ['feed', [1, 2]],
  openSocket: ['still open'],
  refusedSocket: expect.stringMatching(/^Cannot connect to \S+\/refused\. /),
  serverSent: [
    { event: 'message', data: 'one', id: 'é€' },
    { event: 'after', data: 'é€', id: 'last' },
  ],
  events: [['tick', true]],
};

async function serveFeeds(script = '') {
  const server = await serve((request, response) => {
    const lastId = Buffer.from(request.headers['last-event-id'] ?? '', 'latin1').toString();
    if (request.url === '/many.csv.gz') response.end(zipped);
    else if (request.url.startsWith('/missing')) response.writeHead(404).end();
    else if (request.url === '/live')
      response.writeHead(200, { 'content-type': 'application/x-ndjson' }).write('{"n":1}\n');
    else if (request.url !== '/events') answerWithPage(script, request, response);
    else if (lastId === 'last') response.writeHead(204).end();
    else {
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      response.end(
        lastId ? `id: last\nevent: after\ndata: ${lastId}\n\n` : 'retry: 1\nid: é€\ndata: one\n\n',
      );
    }
  });
  let connections = 0;
  const verifyClient = ({ req }) => !req.url.startsWith('/refused');
  new WebSocketServer({ server, verifyClient }).on('connection', (socket, { url }) => {
    if (url === '/open') return socket.send('still open');
    socket.on('message', (greeting) => {
      const isFirst = connections++ % 2 === 0;
      socket.send(isFirst ? `${greeting}` : Uint8Array.of(1, 2));
      socket.close(isFirst ? 1012 : 1000);
    });
  });
  return server.origin;
}

test('in a page in Chromium, and in its Worker', { timeout: 540_000 }, async () => {
  const script = await browserScript(`
    import * as sources from './web-sources.ts';
    globalThis.sources = sources;
    if (!globalThis.document) sources.results(location.origin).then(postMessage, (error) => postMessage(error.message));`);
  const page = await (await pageOpener())(await serveFeeds(script));
  expect(await page.evaluate('sources.results(location.origin)')).toEqual(expected);
  expect(await page.evaluate('sources.fromRelativeUrl()')).toBe(COUNT);

  const inWorker = `new Promise((resolve) => {
    new Worker('/page.js', { type: 'module' }).onmessage = ({ data }) => resolve(data);
  })`;
  expect(await page.evaluate(inWorker)).toEqual(expected);

  await page.evaluate('sources.clicks().then((job) => { window.job = job; })');
  await page.mouse.click(3, 4);
  const { rows } = await page.evaluate("job.finish().then(() => job.read('out'))");
  expect(rows).toEqual([{ x: 3, y: 4 }]);
});

test('in workerd', async () => {
  const call = `results('${await serveFeeds()}')`;
  expect(await inWorkerd("import { results } from './web-sources.ts';", call)).toEqual(expected);
});
