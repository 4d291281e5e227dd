// What only a real runtime can show: its SQLite, being killed, alarms and hibernation.

import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { startJob } from 'millrace';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import { answerWithPage, browserScript, pageOpener, serve as servePage } from '../support/hosts.ts';
import { jobs, ordersIn } from './jobs.ts';
import { serve } from './serve.ts';
import { AUTHORIZED, clientOf, launchForTest, putSavepoint, workerOf } from './workerd.ts';

const sorted = (rows) => rows.map(toTaggedJson).sort();

async function rowsOf(running, outputs = ['out', 'mixed']) {
  await running.finish();
  return Promise.all(outputs.map(async (output) => (await running.read(output)).rows));
}

test.each([1, 4])(
  'killed 10 times under a retrying client, with shards: %i, it gives the same rows',
  async (shards) => {
    const sends = ordersIn(110, 40);
    const host = await launchForTest(
      workerOf('twoStages', { shards, checkpointInterval: '200ms' }),
    );
    const running = clientOf(host.url, { retryFor: '2m' });
    const blank = await running.savepoint();
    for (const records of sends) await running.send('in', records);
    const undisturbed = await rowsOf(running);

    expect((await putSavepoint(host.url, blank)).status).toBe(204);
    const heard = [];
    running.subscribe('out', (rows) => heard.push(...rows));
    let kills = 0;
    for (let at = 0; at < sends.length; at += 10) {
      const [first, ...others] = sends
        .slice(at, at + 10)
        .map((records) => running.send('in', records));
      await first;
      // The other sends, and the waves that follow them, are under way.
      await sleep(kills * 7);
      if (kills < 10) kills += Number(host.kill());
      await Promise.all(others);
      await running.status();
    }
    expect(kills).toBe(10);
    expect(await rowsOf(running)).toEqual(undisturbed);
    await expect.poll(() => heard, { timeout: 60_000 }).toEqual(undisturbed[0]);
    expect(undisturbed[0].length).toBeGreaterThan(1000);
    expect(host.logs.filter((log) => log.includes('diverged'))).toEqual([]);
  },
);

test('one savepoint travels from Chromium to workerd to Node, taking more input at each stop', async () => {
  const parts = ordersIn(3, 300);
  const script = await browserScript(`
    import { startJob } from 'millrace';
    import { indexedDbStorage } from 'millrace/browser';
    import { jobs } from '../edge/jobs.ts';
    globalThis.begin = async (records) => {
      const running = await startJob(jobs.spend, { storage: indexedDbStorage('travels') });
      await running.send('in', records, { id: 'first' });
      return [[...(await running.savepoint())], (await running.read('out')).rows];
    };`);
  const { origin } = await servePage((request, response) =>
    answerWithPage(script, request, response),
  );
  const page = await (await pageOpener())(origin);
  const [bytes, rows] = await page.evaluate((records) => globalThis.begin(records), parts[0]);

  const { url } = await launchForTest(workerOf('spend', { shards: 4 }));
  expect((await putSavepoint(url, Uint8Array.from(bytes))).status).toBe(204);
  const edge = clientOf(url);
  await edge.send('in', parts[1]);
  const savepoint = await edge.savepoint();
  const edgeRows = (await edge.read('out')).rows;

  const server = await serve('spend', ['--state', 'state', '-p', '2']);
  expect((await putSavepoint(server.url, savepoint)).status).toBe(204);
  const node = clientOf(server.url);
  await node.send('in', parts[0], { id: 'first' });
  await node.send('in', parts[2]);
  const [nodeRows] = await rowsOf(node, ['out']);

  const local = await startJob(jobs.spend, { onWarning() {} });
  await local.send('in', parts.flat());
  expect(Math.min(rows.length, edgeRows.length, nodeRows.length)).toBeGreaterThan(50);
  expect(sorted([...rows, ...edgeRows, ...nodeRows])).toEqual(
    sorted((await rowsOf(local, ['out']))[0]),
  );
});

/** It logs each start of an object. */
const WATCHED = `
  import { edgeJob } from 'millrace/edge';
  import { jobs } from './jobs.ts';
  const own = edgeJob(jobs.reminders, { shards: 2, checkpointInterval: '100ms' });
  export class JobObject extends own.JobObject {
    constructor(state, env) {
      super(state, env);
      console.log('started ' + state.id.name);
    }
  }
  export default own.app;`;

test('an idle job hibernates with its readers attached, and its timers fire with no traffic', async () => {
  const host = await launchForTest(WATCHED);
  const running = clientOf(host.url);
  const [byEvents, bySocket] = [[], []];
  running.subscribe('out', (rows) => byEvents.push(...rows.map(({ user }) => user)));
  const socket = new WebSocket(`${host.url.replace('http', 'ws')}/outputs/out`, {
    headers: AUTHORIZED,
  });
  socket.on('message', (data) => bySocket.push(...JSON.parse(data).rows.map(({ user }) => user)));
  await once(socket, 'open');
  const users = ['a', 'b', 'c', 'd'];
  await running.send(
    'in',
    users.map((user) => ({ user, delay: 18_000 })),
  );
  await expect
    .poll(() => [byEvents.toSorted(), bySocket.toSorted()], { timeout: 90_000 })
    .toEqual([users, users]);
  socket.terminate();
  for (const shard of [0, 1])
    expect(host.logs.filter((log) => log === `started shard-${shard}`).length).toBeGreaterThan(1);
});

test('a timer fires with no traffic after workerd has been killed', async () => {
  const host = await launchForTest(`
    import { defineJob } from 'millrace';
    import { edgeJob } from 'millrace/edge';
    const { app, JobObject } = edgeJob(defineJob((env) => env.input('in').keyBy((user) => user).process({
      processElement: (_, ctx) => ctx.timerService().registerProcessingTimeTimer(Date.now() + 3000),
      onTimer: (_, ctx, out) => out.collect('fired ' + ctx.getCurrentKey()),
    }).print()));
    export { JobObject };
    export default app;`);
  await clientOf(host.url).send('in', ['a']);
  expect(host.kill()).toBe(true);
  await expect.poll(() => host.logs, { timeout: 60_000 }).toContain('fired a');
});
