// Runs on every host, against the server in web-sources.test.ts.

import * as m from 'millrace';

async function collect(source) {
  const env = m.StreamExecutionEnvironment.getExecutionEnvironment();
  return env.addSource(source).executeAndCollect('web', { onWarning() {} });
}

const failureOf = (source) => collect(source).catch((error) => error.message);

function start(source, shape = (stream) => stream) {
  const job = m.defineJob((env) => void shape(env.addSource(source)).output('out'));
  return m.startJob(job, { onWarning() {} });
}

/** Its rows, if it is told to finish once it has given some. */
async function firstRows(source, count) {
  const running = await start(source);
  const rows = [];
  await new Promise((resolve) =>
    running.subscribe('out', (more) => rows.push(...more) >= count && resolve()),
  );
  await running.finish();
  return rows;
}

async function events() {
  const target = new EventTarget();
  const running = await start(
    m.domEventSource(target, 'tick', ({ type }) => type),
    (stream) =>
      stream.process({
        processElement: (type, ctx, out) =>
          out.collect([type, Math.abs(ctx.timestamp() - Date.now()) < 3_600_000]),
      }),
  );
  target.dispatchEvent(new Event('tick'));
  await running.finish();
  return (await running.read('out')).rows;
}

export async function results(origin) {
  const zipped = await (await fetch(`${origin}/many.csv.gz`)).blob();
  const totalOf = async (source) => (await collect(source)).reduce((sum, { n }) => sum + n, 0);
  const small = await new Response(
    new Blob(['{"n":1}\n']).stream().pipeThrough(new CompressionStream('gzip')),
  ).blob();
  const csv = { format: 'csv' };
  const onOpen = (socket) => socket.send(socket.protocol);
  const pending = {
    blob: totalOf(m.blobSource(new File([zipped], 'many.csv.gz'), csv)),
    cutBlob: failureOf(m.blobSource(zipped.slice(0, 1000), csv)),
    members: totalOf(m.blobSource(new Blob([small, small]), { format: 'ndjson' })).catch(
      (error) => error.message,
    ),
    download: totalOf(m.fetchSource(`${origin}/many.csv.gz`, csv)),
    missing: failureOf(m.fetchSource(`${origin}/missing?key=secret`, csv)),
    live: firstRows(m.fetchSource(`${origin}/live`, { format: 'ndjson', live: true }), 1),
    socket: collect(m.webSocketSource(`${origin}/socket`, { protocols: 'feed', onOpen })).then(
      (rows) => rows.map((row) => (row instanceof Uint8Array ? [...row] : row)),
    ),
    openSocket: firstRows(m.webSocketSource(`${origin}/open`), 1),
    refusedSocket: failureOf(m.webSocketSource(`${origin}/refused?key=secret`, { maxRetries: 0 })),
    serverSent: collect(m.serverSentEventSource(`${origin}/events`)),
    events: events(),
  };
  const values = await Promise.all(Object.values(pending));
  return Object.fromEntries(Object.keys(pending).map((name, index) => [name, values[index]]));
}

/** Only in a page. Gives the job, which has a record for each click. */
export function clicks() {
  return start(m.domEventSource(document, 'click', ({ x, y }) => ({ x, y })));
}

export const fromRelativeUrl = async () =>
  (await collect(m.fetchSource('many.csv.gz', { format: 'csv' }))).length;
