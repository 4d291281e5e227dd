// The routes as any HTTP client sees them, on workerd and under `millrace serve`.

import { once } from 'node:events';
import { connect as connectSocket } from 'node:net';
import { gzipSync } from 'node:zlib';
import { Validator } from '@seriousme/openapi-schema-validator';
import { edgeJob } from 'millrace/edge';
import { describe, expect, test } from 'vitest';
import description from '../../edge/http/openapi.json' with { type: 'json' };
import { jobs } from './jobs.ts';
import { serve } from './serve.ts';
import {
  AUTHORIZED,
  clientOf,
  launchForTest,
  manyJobs,
  putSavepoint,
  TOKEN,
  workerOf,
} from './workerd.ts';

const NDJSON = { 'content-type': 'application/x-ndjson' };
const SITE = 'https://site.test';
const ROUTES = [
  ...Object.entries(description.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => [
      method.toUpperCase(),
      path.replace('{name}', 'closed').replace('{key}', '1'),
    ]),
  ),
  ['GET', '/outputs/closed', { accept: 'text/event-stream' }],
];
const newJob = manyJobs();

/** Calls a job's routes. An answer is its status and its body, parsed if it is JSON. */
function callerOf(url, usual = AUTHORIZED) {
  return async (method, path, body = undefined, headers = {}) => {
    const response = await fetch(url + path, {
      method,
      body,
      headers: { ...usual, ...headers },
      duplex: 'half',
    });
    const isJson = response.headers.get('content-type') === 'application/json';
    return Object.assign([response.status, await (isJson ? response.json() : response.text())], {
      headers: response.headers,
    });
  };
}

const refusal = (status, words) => [
  status,
  expect.objectContaining({ error: expect.stringContaining(words) }),
];
const expectAnswer = async (answer, expected) => expect([...(await answer)]).toEqual(expected);

async function onNode(name, { public: open = {}, maxBodyBytes, onError = 'dead-letter' } = {}) {
  const flags = [
    ...['input', 'output', 'origin'].flatMap((kind) =>
      (open[`${kind}s`] ?? []).flatMap((one) => [`--public-${kind}`, one]),
    ),
    ...(open.requestsPerSecond ? ['--public-rate', `${open.requestsPerSecond}`] : []),
    ...(maxBodyBytes ? ['--max-body', `${maxBodyBytes / 1024}KB`] : []),
  ];
  return (await serve(name, [...flags, '--on-error', onError])).url;
}

describe.each([
  ['workerd', newJob],
  ['workerd with shards', (name, options) => newJob(name, { shards: 3, ...options })],
  ['Node', onNode],
])('on %s', (_, start) => {
  test('each route refuses a missing or wrong token, though other ports are public', async () => {
    const url = await start('twoPorts', { public: { inputs: ['open'], outputs: ['open'] } });
    const wrong = [
      'Bearer',
      `Bearer ${TOKEN}x`,
      `Bearer ${TOKEN.slice(0, -1)}`,
      `Basic ${TOKEN}`,
      TOKEN,
    ];
    for (const [method, path, headers] of ROUTES) {
      for (const usual of [{}, ...wrong.map((authorization) => ({ authorization }))]) {
        const answer = await callerOf(url, usual)(
          method,
          path,
          method === 'GET' ? undefined : '1',
          { ...NDJSON, ...headers },
        );
        await expectAnswer(answer, refusal(401, 'MILLRACE_TOKEN'));
        expect([
          answer.headers.get('www-authenticate'),
          answer.headers.get('access-control-allow-origin'),
        ]).toEqual(['Bearer', null]);
      }
    }
    await expectAnswer(callerOf(url, {})('GET', '/state/open/1'), refusal(401, 'needs the token'));
    await expectAnswer(
      callerOf(url, { authorization: 'Bearer x' })('GET', '/outputs/open'),
      refusal(401, 'wrong'),
    );
    const [event] = await once(
      new WebSocket(`${url.replace('http', 'ws')}/outputs/closed`),
      'error',
    );
    expect(event.type).toBe('error');
    const { state, operators } = await clientOf(url).status();
    expect([state, ...operators.map(({ recordsIn }) => recordsIn)]).toEqual([
      'running',
      0,
      0,
      0,
      0,
    ]);
  });

  test('bad, oversized and cut-off bodies change nothing, and leave their id free', async () => {
    const url = await start('echo', { maxBodyBytes: 1024 });
    const id = { 'idempotency-key': 'x' };
    const post = (body, headers = NDJSON, query = '') =>
      callerOf(url)('POST', `/inputs/in${query}`, body, { ...id, ...headers });
    const [large, gzip] = ['1\n'.repeat(513), { ...NDJSON, 'content-encoding': 'gzip' }];
    for (const [answer, expected] of [
      [() => post('1\n{\n3'), refusal(400, 'line 2')],
      [() => post('[1,2', { 'content-type': 'application/json' }), refusal(400, 'no closing ]')],
      [
        () => post('[1', { 'content-type': 'application/vnd.millrace+json' }),
        refusal(400, 'not tagged JSON'),
      ],
      [
        () => post('{"a":1}', { 'content-type': 'application/vnd.millrace+json' }),
        refusal(400, 'must be an array'),
      ],
      [
        () => post(`${'['.repeat(1001)}]`, {}, '?format=tagged'),
        refusal(400, 'nested more than 1,000'),
      ],
      [() => post('no arrow', {}, '?format=arrow'), refusal(400, 'Arrow')],
      [() => post('1', {}, '?format=xml'), refusal(400, '"ndjson"')],
      [
        () => post('1', { 'content-type': 'application/x-www-form-urlencoded' }),
        refusal(415, 'application/x-ndjson'),
      ],
      [() => post('1', { ...NDJSON, 'content-encoding': 'br' }), refusal(415, 'gzip')],
      [() => post('1', { ...NDJSON, 'idempotency-key': 'x'.repeat(257) }), refusal(400, '256')],
      [() => post(large), refusal(413, '1,024 bytes')],
      [() => post(new Blob([large]).stream()), refusal(413, '1,024 bytes')],
      [() => post(gzipSync(large), gzip), refusal(413, '1,024 bytes')],
      [() => post(gzipSync('1\n2\n').subarray(0, -4), gzip), refusal(400, 'cut off')],
    ])
      await expectAnswer(answer(), expected);

    const { port, pathname } = new URL(`${url}/inputs/in`);
    for (const rest of [
      'content-length: 100\r\n\r\n1\n2\n',
      'transfer-encoding: chunked\r\n\r\n4\r\n1\n2\n\r\n',
    ]) {
      const head = Object.entries({ host: 'localhost', ...AUTHORIZED, ...NDJSON, ...id }).map(
        (pair) => `${pair.join(': ')}\r\n`,
      );
      await once(
        connectSocket(port, '127.0.0.1')
          .end(`POST ${pathname} HTTP/1.1\r\n${head.join('')}${rest}`)
          .resume(),
        'close',
      );
    }
    await expectAnswer(post(gzipSync('7\n'.repeat(512)), gzip), [204, '']);
    expect((await clientOf(url).read('out')).rows).toEqual(new Array(512).fill(7));
  });

  test('a savepoint that is damaged or does not fit changes nothing, and a good one replaces all', async () => {
    const [url, other] = [await start('spend'), clientOf(await start('tally'))];
    const [running, call] = [clientOf(url), callerOf(url)];
    const order = { user: 'a', ts: 1, money: 1 };
    await Promise.all([running.send('in', [order]), other.send('in', [order])]);
    const savepoint = await running.savepoint();
    await running.send('in', [order]);
    await expectAnswer(call('PUT', '/savepoint', 'nonsense'), refusal(400, 'not a savepoint'));
    await expectAnswer(
      call('PUT', '/savepoint', savepoint.subarray(0, -1)),
      refusal(400, 'damaged'),
    );
    await expectAnswer(
      call('PUT', '/savepoint', await other.savepoint()),
      refusal(409, 'does not fit'),
    );
    await running.finish();
    const { rows, cursor } = await running.read('out');
    expect(rows).toMatchObject([{ n: 2 }]);
    await expectAnswer(call('POST', '/inputs/in', '1', NDJSON), refusal(409, 'PUT a savepoint'));
    await expectAnswer(call('GET', '/savepoint'), refusal(409, 'has ended'));

    expect((await putSavepoint(url, savepoint)).status).toBe(204);
    await expectAnswer(call('GET', `/outputs/out?after=${cursor}`), refusal(400, 'not a cursor'));
    await running.finish();
    expect((await running.read('out')).rows).toMatchObject([{ n: 1 }]);
  });

  test('answers are plain JSON with tags, and errors have their status', async () => {
    const call = callerOf(await start('tally', { onError: 'fail' }));
    const csv = { 'content-type': 'text/csv; charset=utf-8' };
    await expectAnswer(
      call(
        'POST',
        '/inputs/in',
        '{"user":42,"money":1,"item":"x"}\n{"user":"42","money":2}',
        NDJSON,
      ),
      [204, ''],
    );
    await expectAnswer(
      call('POST', '/inputs/in', 'user,money\na/b ü,3\n1234567890123456789,4', csv),
      [204, ''],
    );
    await expectAnswer(call('GET', '/outputs/out?after=&limit='), [
      200,
      { rows: expect.arrayContaining([1, 2, 3]), cursor: expect.any(String) },
    ]);
    for (const [key, total] of [
      ['42', 1],
      ['"42"', 2],
      ['a/b ü', 3],
      ['1234567890123456789', 4],
      ['nobody', null],
    ])
      await expectAnswer(call('GET', `/state/total/${encodeURIComponent(key)}`), [200, total]);
    await expectAnswer(call('GET', '/state/items/42'), [200, { $map: [['x', 1]] }]);
    expect((await call('GET', '/status'))[1].operators[0].watermark).toEqual({
      $number: '-Infinity',
    });

    const record = { user: 'b', money: -1 };
    await expectAnswer(call('POST', '/inputs/in', `\n${JSON.stringify(record)}`, NDJSON), [
      422,
      {
        error: expect.stringContaining('line 2'),
        operator: 'process',
        input: 'in',
        position: 2,
        record,
      },
    ]);
    await expectAnswer(call('POST', '/inputs/nope', '1', NDJSON), refusal(404, 'It has "in"'));
    await expectAnswer(call('GET', '/outputs/$mail'), refusal(404, 'It has "out", "$dead".'));
    await expectAnswer(call('GET', '/state/nope/1'), refusal(404, 'It has "total"'));
    await expectAnswer(call('GET', '/state/total/null'), refusal(400, 'key'));
    await expectAnswer(call('GET', '/outputs/out?limit=-1'), refusal(400, 'whole number'));
    await expectAnswer(call('GET', '/finish'), refusal(405, 'POST'));
  });

  test('public ports take beacons and serve pages, within their limits', async () => {
    const url = await start('twoPorts', {
      public: { inputs: ['open'], outputs: ['open'], origins: [SITE] },
    });
    const call = callerOf(url, { origin: SITE });
    const answers = [
      await call('OPTIONS', '/inputs/open'),
      await call('POST', '/inputs/open?format=json', '[1]', { 'idempotency-key': 'x' }),
      await call('POST', '/inputs/open', 'x'.repeat(65_537)),
    ];
    // A stranger's id must not pass for that of a trusted sender.
    await clientOf(url).send('open', [2], { id: 'x' });
    await call('POST', '/inputs/open?format=json', '[1]', { 'idempotency-key': 'x' });
    answers.push(await call('GET', '/outputs/open'));
    expect(answers.map(([status]) => status)).toEqual([204, 204, 413, 200]);
    expect(answers.map(({ headers }) => headers.get('access-control-allow-origin'))).toEqual(
      new Array(4).fill(SITE),
    );
    expect(answers[0].headers.get('access-control-allow-headers')).toContain('idempotency-key');
    expect(answers[3][1].rows).toEqual([1, 2]);

    const stranger = await callerOf(url, { origin: 'https://other.test' })(
      'POST',
      '/inputs/open',
      'x',
    );
    await expectAnswer(stranger, refusal(403, 'origin'));
    expect(stranger.headers.has('access-control-allow-origin')).toBe(false);
  });

  test('a beacon of JSON from any site is let in, and only a send may bring cookies', async () => {
    const url = await start('twoPorts', { public: { inputs: ['open'], outputs: ['open'] } });
    const call = callerOf(url, { origin: SITE });
    const answers = [
      await call('OPTIONS', '/inputs/open', undefined, { 'access-control-request-method': 'POST' }),
      await call('POST', '/inputs/open', '[1]', { 'content-type': 'application/json' }),
      await call('GET', '/outputs/open'),
    ];
    expect(
      answers.map(({ headers }) =>
        ['origin', 'credentials'].map((name) => headers.get(`access-control-allow-${name}`)),
      ),
    ).toEqual([
      [SITE, 'true'],
      [SITE, 'true'],
      ['*', null],
    ]);
  });

  test('the public is refused beyond its rate, and the token is not', async () => {
    const url = await start('twoPorts', { public: { inputs: ['open'], requestsPerSecond: 2 } });
    const answers = await Promise.all(
      Array.from({ length: 60 }, () => callerOf(url, {})('POST', '/inputs/open', 'x')),
    );
    const refused = answers.filter(([status]) => status !== 204);
    await expectAnswer(refused[0], refusal(429, '2 requests a second'));
    expect(refused[0].headers.get('retry-after')).toBe('1');
    await expectAnswer(callerOf(url)('POST', '/inputs/open', 'x'), [204, '']);
    expect((await clientOf(url).read('open')).rows).toHaveLength(61 - refused.length);
  });

  test("metrics are in Prometheus's format, whatever a step's name", async () => {
    const url = await start('fragile');
    await clientOf(url).send('in', [{ user: 'a', ts: 2001 }, { user: 'b' }]);
    const answer = await callerOf(url)('GET', '/metrics');
    expect(answer.headers.get('content-type')).toContain('text/plain; version=0.0.4');
    const lines = answer[1].trimEnd().split('\n');
    const sample = /^[a-z_]+(\{[a-z]+="([^"\\\n]|\\["\\n])*"\})? (-?[\d.e+-]+|[+-]Inf)$/;
    expect(
      lines.filter(
        (line) => !sample.test(line) && !/^# (HELP \w+ .+|TYPE \w+ (counter|gauge))$/.test(line),
      ),
    ).toEqual([]);
    expect(lines).toEqual(
      expect.arrayContaining([
        'millrace_job_state{state="running"} 1',
        'millrace_dead_records_total{operator="timestamps(ts)"} 1',
        'millrace_watermark_seconds{operator="input(in)"} -Inf',
        'millrace_watermark_seconds{operator="output(out)"} 2',
        'millrace_records_in_total{operator="odd \\"name\\"\\\\\\n"} 1',
      ]),
    );
  });
});

test('with no token set, every route refuses and says how to set it, even a public one', async () => {
  const { url } = await launchForTest(
    workerOf('twoPorts', { public: { inputs: ['closed'], outputs: ['closed'] } }),
    { MILLRACE_TOKEN: ' ' },
  );
  for (const [method, path, headers] of ROUTES) {
    for (const usual of [{}, { authorization: 'Bearer ' }, { authorization: 'Bearer undefined' }])
      await expectAnswer(
        callerOf(url, usual)(method, path, undefined, headers),
        refusal(401, 'wrangler secret put MILLRACE_TOKEN'),
      );
  }
  await expectAnswer(callerOf(url)('GET', '/'), refusal(404, 'no such route'));
});

test("mounted in another app, it lives with that app's routes and middleware, and names a missing binding", async () => {
  const { url } = await launchForTest(`
    import { Hono } from 'hono';
    import { secureHeaders } from 'hono/secure-headers';
    import { edgeJob } from 'millrace/edge';
    import { jobs } from './jobs.ts';
    const { app, JobObject } = edgeJob(jobs.echo);
    export { JobObject };
    const reading = new Hono().use(secureHeaders(), async (c, next) => (await c.req.text(), next())).route('/', app);
    export default new Hono().route('/', app).route('/for/:name', reading).route('/other', edgeJob(jobs.echo, { binding: 'OTHER' }).app).get('/own', (c) => c.text('own'));`);
  await expectAnswer(callerOf(url, {})('GET', '/own'), [200, 'own']);
  await clientOf(`${url}/for/acme`).send('in', [1]);
  const socket = new WebSocket(`${url.replace('http', 'ws')}/for/acme/outputs/out`, {
    headers: AUTHORIZED,
  });
  expect(JSON.parse((await once(socket, 'message'))[0].data).rows).toEqual([1]);
  socket.close();
  await expectAnswer(
    callerOf(url)('GET', '/other/status'),
    refusal(500, 'no Durable Object binding named "OTHER"'),
  );
});

test('the OpenAPI description is valid, is served, and has just the routes that there are', async () => {
  expect(await new Validator().validate(structuredClone(description))).toEqual({ valid: true });
  await expectAnswer(callerOf(newJob('echo'))('GET', '/openapi.json'), [200, description]);
  const paths = edgeJob(jobs.echo).app.routes.map(({ path }) =>
    path.replace(/:millrace(\w+)/g, '{$1}').toLowerCase(),
  );
  expect(paths).toEqual(Object.keys(description.paths));
});

test.each([
  [{ shards: 0 }, 'from 1 to 64'],
  [{ shards: 2, sources: 3 }, 'from 1 to 2'],
  [{ storage: {} }, 'no option "storage"'],
  [{ onError: 'ignore' }, 'cannot be "ignore"'],
  [{ public: { savepoint: true } }, 'no option "savepoint"'],
  [{ public: { inputs: 'in' } }, 'array of strings'],
  [{ public: { origins: ['https://site.test/'] } }, 'a scheme and a host'],
])('edgeJob refuses %j', (options, words) => {
  expect(() => edgeJob(jobs.echo, options)).toThrow(words);
});
