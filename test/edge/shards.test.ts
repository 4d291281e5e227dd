// What shards must do as one object does. The pretend cloud lets hours pass, and shards be cut off.

import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import { hexOf } from '../../src/runtime/durable/step-ids.ts';
import { job as everyState, outputs, sendParts } from '../fixtures/job.ts';
import { byTs } from '../support/jobs.ts';
import { inCloud } from './cloud.ts';
import { jobs } from './jobs.ts';

const HOUR_MS = 3_600_000;
const USERS = [...'abcdefgh'];
const sorted = (rows) => rows.map(toTaggedJson).sort();
const ordersAt = (ts) => USERS.map((user) => ({ user, ts, money: 1 }));
const rowsOf = async ({ client }, output = 'out') => (await client.read(output)).rows;
const perTen = (stream) =>
  stream.keyBy('user').window(m.TumblingEventTimeWindows.of(10)).aggregate({ n: m.count() });

async function put(cloud, savepoint) {
  const response = await cloud.request('PUT', '/savepoint', savepoint);
  expect([response.status, await response.text()]).toEqual([204, '']);
}

/** Shows that nothing is awake, and that nothing will wake. */
async function expectQuiet(cloud, sleep) {
  await sleep(HOUR_MS);
  expect(
    [...cloud.places.values()]
      .filter(({ life, alarmAt }) => life || alarmAt)
      .map(({ name }) => name),
  ).toEqual([]);
}

describe.each([{ shards: 1 }, { shards: 4 }, { shards: 4, sources: 2 }])(
  'with %j and no traffic',
  (spread) => {
    const wallClock = m.defineJob((env) =>
      perTen(
        env
          .input('in')
          .assignTimestampsAndWatermarks(byTs(0).withWallClockAdvance('20s').withIdleness('1m')),
      ).output('out'),
    );
    const ingestion = m.defineJob((env) =>
      perTen(env.setStreamTimeCharacteristic('IngestionTime').input('in')).output('out'),
    );
    const relayed = m.defineJob((env) => {
      env
        .setStreamTimeCharacteristic('IngestionTime')
        .input('in')
        .keyBy('user')
        .process({
          processElement: (_, ctx) =>
            ctx.timerService().registerProcessingTimeTimer(Date.now() + 60_000),
          onTimer(time, ctx, out) {
            if (ctx.timeDomain() === m.TimeDomain.EVENT_TIME) out.collect(ctx.getCurrentKey());
            else ctx.timerService().registerEventTimeTimer(time + 60_000);
          },
        })
        .output('out');
    });

    test.each([
      ['processing-time timers', jobs.reminders],
      ['windows under withWallClockAdvance', wallClock],
      ['windows of ingestion time', ingestion],
      ['timers that timers set', relayed],
    ])('%s fire, and then all is quiet', (_, job) =>
      inCloud(job, spread, async (cloud, sleep) => {
        await cloud.client.send(
          'in',
          ordersAt(1).map((order) => ({ ...order, delay: 100_000 })),
        );
        await expectQuiet(cloud, sleep);
        const outputsStored = () =>
          cloud.shard(0).names.filter((name) => name.startsWith(`out/${hexOf('out')}/`));
        const before = outputsStored();
        const rows = await rowsOf(cloud);
        expect([rows.length, rows.filter(({ lateMs }) => lateMs > 5)]).toEqual([USERS.length, []]);
        expect(outputsStored(), 'they were there before the read').toEqual(before);
      }),
    );
  },
);

test('watermarks reach a shard that gets no records', () =>
  inCloud(jobs.spend, { shards: 4 }, async (cloud) => {
    await cloud.client.send('in', ordersAt(1));
    await cloud.client.send('in', [{ user: 'a', ts: 20, money: 1 }]);
    expect((await rowsOf(cloud)).map(({ key }) => key).sort()).toEqual(USERS);
  }));

test('keys are spread over all the shards, and queries find them', () =>
  inCloud(jobs.tally, { shards: 8 }, async (cloud) => {
    const users = Array.from({ length: 100 }, (_, at) => (at % 2 ? at : [at]));
    await cloud.client.send(
      'in',
      users.map((user, money) => ({ user, money })),
    );
    for (const [money, user] of users.entries())
      expect(await cloud.client.query('total', user)).toBe(money);
    await cloud.client.savepoint();
    for (let shard = 0; shard < 8; shard++)
      expect(cloud.shard(shard).names.join()).toContain('run/');
    expect((await cloud.client.status()).operators[2]).toMatchObject({
      parallelism: 8,
      stateKeys: 100,
    });
  }));

test('every kind of state goes from 4 shards to 3 to 1', async () => {
  const clockless = (running) => ({ send: (...all) => running.send(...all), advanceClock() {} });
  const kept = outputs.filter((output) => output !== 'process');
  const gathered = kept.map(() => []);
  await inCloud(everyState, { shards: 4 }, async (cloud) => {
    for (const [at, shards] of [3, 1, undefined].entries()) {
      await sendParts(clockless(cloud.client), Math.max(0, 2 * at - 1), 2 * at, 2 * at + 1);
      const savepoint = await (shards ? cloud.client.savepoint() : cloud.client.finish());
      for (const [index, output] of kept.entries())
        gathered[index].push(...(await rowsOf(cloud, output)));
      if (!shards) return;
      cloud.deploy(everyState, { shards });
      await put(cloud, savepoint);
    }
  });
  const local = await m.startJob(everyState);
  await sendParts(clockless(local), 0, 1, 2, 3, 4, 5);
  await local.finish();
  for (const [index, output] of kept.entries())
    expect(sorted(gathered[index]), output).toEqual(sorted((await local.read(output)).rows));
});

test.each([
  [{ shards: 4 }, { shards: 2 }, 'for 4 shards, and the job now has 2 shards'],
  [{ shards: 4 }, { shards: 1 }, 'for 4 shards, and the job now has 1 shard'],
  [
    { shards: 1 },
    { shards: 4, sources: 4 },
    'for 1 shard and 1 source, and the job now has 4 shards and 4 sources',
  ],
])('state of %j is refused under %j, until a savepoint is put', (before, after, words) =>
  inCloud(jobs.spend, before, async (cloud, sleep) => {
    await cloud.client.send('in', ordersAt(1));
    cloud.deploy(jobs.spend, after);
    for (let send = 0; send < 8; send++)
      await expect(cloud.client.send('in', ordersAt(2))).rejects.toThrow(
        new RegExp(`${words}.*PUT /savepoint`),
      );
    cloud.deploy(jobs.spend, before);
    const savepoint = await cloud.client.savepoint();
    cloud.deploy(jobs.spend, after);
    await put(cloud, savepoint);
    await cloud.client.send('in', ordersAt(3));
    await cloud.client.finish();
    expect((await rowsOf(cloud)).map(({ n }) => n)).toEqual(USERS.map(() => 2));
    for (let shard = after.shards; shard < before.shards; shard++)
      expect(cloud.shard(shard).names).toEqual(['shard']);
    await expectQuiet(cloud, sleep);
  }),
);

test('while a shard is down, sends are kept, and its rows come by themselves when it is back', () =>
  inCloud(jobs.spend, { shards: 4 }, async (cloud, sleep) => {
    cloud.cutOff.add('shard-2');
    await cloud.client.send('in', [...ordersAt(1), ...ordersAt(20)]);
    expect((await cloud.request('GET', '/outputs/out')).status).toBe(503);
    await sleep(HOUR_MS);
    cloud.cutOff.clear();
    await expectQuiet(cloud, sleep);
    expect(await rowsOf(cloud)).toHaveLength(USERS.length);
    expect(cloud.warnings[0]).toContain('cannot be delivered yet');
  }));

test.each([
  ['sends', (env) => env.input('in')],
  ['its own source', (env) => env.fromSequence(0, 59).map((at) => `${at}`.padEnd(2 ** 19))],
])('while a shard is down, the mail from %s does not grow without limit', (kind, source) => {
  const job = m.defineJob((env) =>
    source(env)
      .keyBy((text) => text.trim())
      .map((text) => Number(text))
      .output('out'),
  );
  return inCloud(job, { shards: 2, batchSize: 1 }, async (cloud, sleep) => {
    cloud.cutOff.add('shard-1');
    const sendAll = async () => {
      for (let at = 0; at < 60; at++) await cloud.client.send('in', [`${at}`.padEnd(2 ** 19)]);
    };
    const sending = kind === 'sends' ? sendAll() : cloud.client.status();
    await sleep(100_000);
    const { mailed } = cloud
      .shard(0)
      .database.prepare("SELECT sum(length(value)) mailed FROM millrace WHERE name LIKE 'out/%'")
      .get();
    expect(Math.round(mailed / 2 ** 20)).toBeOneOf(
      Array.from({ length: 14 }, (_, more) => 8 + more),
    );
    cloud.cutOff.clear();
    await sending;
    await cloud.client.finish();
    expect((await rowsOf(cloud)).sort((a, b) => a - b)).toEqual(
      Array.from({ length: 60 }, (_, at) => at),
    );
  });
});

test('several sources each drop their repeats, and the lowest active watermark rules', () =>
  inCloud(jobs.idles, { shards: 4, sources: 3 }, async (cloud, sleep) => {
    for (let send = 0; send < 24; send++)
      await cloud.client.send('in', ordersAt(1), { id: `send ${send % 12}` });
    await cloud.client.send('in', ordersAt(20));
    expect(await rowsOf(cloud)).toEqual([]);
    await sleep(10_000);
    expect((await rowsOf(cloud)).map(({ n }) => n)).toEqual(USERS.map(() => 12));
  }));

test.each([
  [
    'a source that has ended',
    { shards: 4 },
    (env) =>
      env
        .input('in')
        .assignTimestampsAndWatermarks(byTs(0))
        .keyBy('user')
        .union(env.fromCollection([]).assignTimestampsAndWatermarks(byTs(0))),
  ],
  [
    'a source that is idle',
    { shards: 4, sources: 2 },
    (env) => env.input('in').assignTimestampsAndWatermarks(byTs(0).withIdleness('3s')),
  ],
])('after a savepoint, %s still does not hold time back', (_, spread, source) =>
  inCloud(
    m.defineJob((env) => perTen(source(env)).output('out')),
    spread,
    async (cloud, sleep) => {
      await cloud.client.send('in', ordersAt(1), { id: 'one' });
      await sleep(10_000);
      await put(cloud, await cloud.client.savepoint());
      await cloud.client.send('in', ordersAt(20), { id: 'two' });
      expect(await rowsOf(cloud)).toHaveLength(USERS.length);
    },
  ),
);

test.each([1, 2])(
  'rules from a collection come before the sends to %i sources, and their end is heard of',
  (sources) => {
    const RULES = new m.MapStateDescriptor('rules');
    const job = m.defineJob((env) => {
      const [rules, orders] = [env.fromCollection(ordersAt(0)), env.input('in')];
      orders
        .keyBy('user')
        .connect(rules.broadcast(RULES))
        .process({
          processElement: (_order, ctx, out) =>
            out.collect(ctx.getBroadcastState(RULES).keys().length),
          processBroadcastElement: ({ user }, ctx) => ctx.getBroadcastState(RULES).put(user, true),
        })
        .output('out');
      let selection = m.InputSelection.FIRST;
      rules
        .connect(orders)
        .keyBy('user', 'user')
        .flatMap({
          nextSelection: () => selection,
          endInput() {
            selection = m.InputSelection.SECOND;
          },
          flatMap1: () => [],
          flatMap2: ({ user }) => [user],
        })
        .output('selected');
    });
    return inCloud(job, { shards: 4, sources }, async (cloud) => {
      await Promise.all(
        [1, 2, 3, 4].map((id) =>
          cloud.request('POST', '/inputs/in?format=json', JSON.stringify(ordersAt(1)), {
            'idempotency-key': id,
          }),
        ),
      );
      expect([await rowsOf(cloud), (await rowsOf(cloud, 'selected')).length]).toEqual([
        new Array(32).fill(8),
        32,
      ]);
    });
  },
);

test.each(['dead-letter', 'fail'])(
  'an async call that is never answered times out, under %s',
  (onError) => {
    const lookUp = ({ user }) => (user === 'c' ? new Promise(() => {}) : Promise.resolve([user]));
    const job = m.defineJob((env) =>
      m.AsyncDataStream.orderedWait(env.input('in').keyBy('user'), lookUp, '2s').output('out'),
    );
    return inCloud(job, { shards: 4, onError }, async (cloud) => {
      const refusal = await cloud.client.send('in', ordersAt(1)).catch((error) => error);
      const counts = [(await rowsOf(cloud)).length, (await rowsOf(cloud, '$dead')).length];
      expect([refusal instanceof m.RecordError, ...counts]).toEqual(
        onError === 'fail' ? [true, 0, 0] : [false, 7, 1],
      );
    });
  },
);

describe('a deployment while mail is on its way', () => {
  const jobWith = (more) => m.defineJob((env) => more(env.input('in').keyBy('user')));
  const plain = (keyed) => keyed.map(({ user }) => user);
  const first = jobWith((keyed) => plain(keyed).output('out'));
  const whileCutOff = (work) =>
    inCloud(first, { shards: 4 }, async (cloud) => {
      cloud.cutOff.add('shard-2');
      await cloud.client.send('in', ordersAt(1));
      await cloud.request('GET', '/outputs/out');
      cloud.cutOff.clear();
      await work(cloud);
      expect((await rowsOf(cloud)).sort()).toEqual(USERS);
    });

  test('may add steps that need no other mail', () =>
    whileCutOff(async (cloud) =>
      cloud.deploy(
        jobWith((keyed) =>
          plain(keyed)
            .process((user, _, out) => out.collect(user))
            .output('out'),
        ),
        { shards: 4 },
      ),
    ));

  test('is refused if the mail would have nowhere to go', () =>
    whileCutOff(async (cloud) => {
      cloud.deploy(
        jobWith((keyed) => [plain(keyed).output('out'), plain(keyed).output('twin')]),
        { shards: 4 },
      );
      await expect(rowsOf(cloud)).rejects.toThrow(/on their way.*PUT \/savepoint/);
      cloud.deploy(first, { shards: 4 });
    }));
});

test('a timer that throws stops its shard until the job is mended, and nothing is lost', () =>
  inCloud(jobs.fragile, { shards: 4, public: { outputs: ['out'] } }, async (cloud, sleep) => {
    await cloud.client.send('in', [
      { user: 'bomb', ts: 1 },
      { user: 'a', ts: 1 },
      { user: 'b', ts: 5 },
    ]);
    await sleep(60_000);
    expect(await cloud.client.status()).toMatchObject({
      state: 'failed',
      error: expect.stringContaining('a secret went off'),
    });
    const told = await cloud.fetch('https://job.test/outputs/out');
    expect([told.status, await told.text()]).toEqual([503, expect.not.stringContaining('secret')]);
    const mended = m.defineJob((env) => {
      env
        .input('in')
        .assignTimestampsAndWatermarks(byTs(0))
        .keyBy('user')
        .process({
          processElement: ({ ts }, ctx) => ctx.timerService().registerEventTimeTimer(ts),
          onTimer: (_time, ctx, out) => out.collect(ctx.getCurrentKey()),
        })
        .output('out');
    });
    cloud.deploy(mended, { shards: 4 });
    expect((await rowsOf(cloud)).sort()).toEqual(['a', 'bomb']);
  }));
