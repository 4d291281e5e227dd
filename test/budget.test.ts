// State beyond a memory budget. With a budget of one byte, keys leave memory at every step.

import * as fc from 'fast-check';
import * as m from 'millrace';
import { expect, test } from 'vitest';
import { byTs, windowJob } from './support/jobs.ts';
import { events, pipelineJob, pipelines } from './support/pipelines.ts';
import { batchSizes, holds, seededRandom } from './support/property.ts';
import { glassStorage, keeping, keyedJob, launch, swapping } from './support/storage.ts';

const budgeted = (memoryBudget) => ({ storage: m.memoryStorage(), memoryBudget });

test('a budget never shows in results, not even in their order or after a rollback', async () => {
  await holds(
    fc.asyncProperty(
      pipelines,
      events,
      batchSizes,
      fc.constantFrom(1, 3),
      fc.boolean(),
      async (steps, all, batchSize, parallelism, rollsBack) => {
        const [plain, paged] = await Promise.all(
          [{}, budgeted(1)].map(async (options) => {
            const onError = rollsBack ? 'fail' : 'dead-letter';
            const running = await m.startJob(pipelineJob(steps), {
              ...options,
              batchSize,
              parallelism,
              onError,
              onWarning() {},
            });
            for (let at = 0; at < all.length; at += 7) {
              if (rollsBack)
                await expect(running.send('in', [...all.slice(at), 'poison'])).rejects.toThrow();
              await running.send('in', all.slice(at, at + 7));
            }
            await running.finish();
            return (await running.read('out')).rows;
          }),
        );
        expect(paged).toEqual(plain);
      },
    ),
    120,
  );
});

const WINDOWS = {
  tumbling: (keyed) =>
    keyed.window(m.TumblingEventTimeWindows.of(20_000)).aggregate({ n: m.count() }),
  sliding: (keyed) =>
    keyed.window(m.SlidingEventTimeWindows.of(20_000, 7000)).aggregate({ n: m.count() }),
  session: (keyed) =>
    keyed.window(m.EventTimeSessionWindows.withGap(9000)).aggregate({ n: m.count() }),
  general: (keyed) =>
    keyed
      .window(m.TumblingEventTimeWindows.of(20_000))
      .reduce((a, b) => ({ key: a.key, n: a.n + b.n })),
};

test.each(
  Object.keys(WINDOWS).flatMap((name) => [
    [name, 'dead-letter'],
    [name, 'fail'],
  ]),
)('%s windows over many keys stay within it under %s, across a crash', async (name, onError) => {
  const random = seededRandom(5);
  const all = Array.from({ length: 40_000 }, (_, at) => ({
    key: `user ${Math.floor(random() * 30_000)}`,
    ts: at - Math.floor(random() * 500),
    n: 1,
  }));
  const job = (env) =>
    WINDOWS[name](
      env.setMaxParallelism(4).input('in').assignTimestampsAndWatermarks(byTs(400)).keyBy('key'),
    ).output('out');
  const outcomes = [];
  for (const options of [{}, budgeted(1_000_000)]) {
    const running = await launch(job, { ...options, onError });
    let mostKeys = 0;
    for (let at = 0; at < all.length; at += 500) {
      await running.send('in', all.slice(at, at + 500));
      if (at % 10_000 === 0) await running.advanceClock('1s');
      if (at === 25_000) await running.crash();
      if (at % 2000 === 0)
        mostKeys = Math.max(mostKeys, (await running.status()).operators.at(-2).stateKeys);
    }
    await running.finish();
    outcomes.push({ rows: JSON.stringify(running.take('out')), mostKeys });
  }
  expect(outcomes[1].rows === outcomes[0].rows).toBe(true);
  // Under 'fail' each send is a transaction, which keeps all the keys that it fires.
  expect(outcomes[0].mostKeys).toBeGreaterThan(7500);
  expect(outcomes[1].mostKeys).toBeLessThan(onError === 'fail' ? 0.8 * outcomes[0].mostKeys : 5000);
});

test('large values in JavaScript count towards it', async () => {
  const running = await launch(keyedJob(swapping()), budgeted(8e6));
  for (let at = 0; at < 2000; at += 20)
    await running.send(
      'in',
      Array.from({ length: 20 }, (_, key) => [at + key, Array(2000).fill(key)]),
    );
  expect((await running.status()).operators.at(-2).stateKeys).toBeLessThan(400);
});

test('a query brings its key in', async () => {
  const running = await launch(
    keyedJob(swapping(new m.ValueStateDescriptor('held').setQueryable('held'))),
    budgeted(1),
  );
  for (const key of ['a', 'b', 'c']) await running.send('in', [[key, key.repeat(2)]]);
  expect(await Promise.all(['a', 'z', 'b'].map((key) => running.query('held', key)))).toEqual([
    'aa',
    null,
    'bb',
  ]);
});

test('a key that is cleared does not come back from an older run', async () => {
  const running = await launch(keyedJob(swapping()), budgeted(1));
  await running.send(
    'in',
    Array.from({ length: 100 }, (_, key) => [key, 'old']),
  );
  for (const record of [[7, null], [8], [7]]) await running.send('in', [record]);
  expect(running.take('out').slice(100)).toEqual(['old', 'old', null]);
});

test('state that expires while it is out of memory leaves storage too', async () => {
  const descriptor = new m.ValueStateDescriptor('held').enableTimeToLive(
    m.StateTtlConfig.newBuilder('10s').build(),
  );
  const storage = glassStorage();
  const running = await launch(keyedJob(swapping(descriptor)), {
    storage,
    memoryBudget: 100_000,
    outputRetention: 1,
  });
  const sizes = [];
  for (let second = 0; second < 150; second++) {
    await running.send(
      'in',
      Array.from({ length: 100 }, (_, key) => [second * 100 + key, 1]),
    );
    await running.advanceClock('1s');
    sizes.push(storage.bytes());
  }
  expect(Math.max(...sizes.slice(100))).toBeLessThan(1.3 * Math.max(...sizes.slice(20, 70)));
});

test('it can be given to state that was stored without one, and taken away again', async () => {
  const storage = m.memoryStorage();
  let running = null;
  for (const [ts, memoryBudget] of [undefined, 1, undefined, 1].entries()) {
    await running?.close();
    running = await launch(windowJob(), { storage, memoryBudget });
    await running.send(
      'in',
      ['a', 'b', `only ${ts}`].map((user) => ({ user, ts })),
    );
  }
  await running.finish();
  expect(
    running
      .take('out')
      .map(({ key, n }) => `${key}: ${n}`)
      .join(),
  ).toBe('a: 4,b: 4,only 0: 1,only 1: 1,only 2: 1,only 3: 1');
});

test('a savepoint has the keys that are out of memory', async () => {
  const job = keyedJob(
    keeping('getListState', new m.ListStateDescriptor('s'), (state, n) =>
      n ? state.add(n) : state.get(),
    ),
  );
  const first = await launch(job, budgeted(1));
  for (const record of [
    ['a', 1],
    ['b', 2],
    ['a', 3],
  ])
    await first.send('in', [record]);
  const second = await launch(job, { savepoint: await first.savepoint(), parallelism: 2 });
  await second.send('in', [['a'], ['b']]);
  expect(second.take('out')).toEqual([[1, 3], [2]]);
});

test('a step that cannot be paged says so', async () => {
  const running = await launch((env) => {
    const input = env.input('in');
    input
      .keyBy(0)
      .connect(input.broadcast(new m.MapStateDescriptor('rules')))
      .process({ processElement() {}, processBroadcastElement() {} })
      .output('out');
  }, budgeted(1));
  expect(running.warnings).toEqual([expect.stringContaining('outside the memory budget')]);
});

test('rows that storage would change stay in memory until they are published', async () => {
  const job = (env) =>
    env
      .input('in')
      .keyBy(0)
      .sum(1)
      .map(() => new URL('https://example.com'))
      .output('out');
  const running = await launch(job, { ...budgeted(1), batchSize: 1 });
  await running.send('in', [
    ['a', 1],
    ['b', 1],
    ['c', 1],
  ]);
  expect(running.take('out').map(({ host }) => host)).toEqual(Array(3).fill('example.com'));
});
