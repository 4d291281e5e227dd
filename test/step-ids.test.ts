// A step without a uid must never be given another's state.

import * as m from 'millrace';
import { expect, test } from 'vitest';
import { byTs } from './support/jobs.ts';
import { keyedJob, launch, swapping } from './support/storage.ts';

const totalling = (input, kind) =>
  input
    .filter((record) => record.kind === kind)
    .keyBy('key')
    .sum('n');

async function savepointOf(job, records = []) {
  const running = await launch(job);
  await running.send('in', records);
  return running.savepoint();
}

test('a new branch that is like an old one is refused, until the old one has the uid that is named', async () => {
  const savepoint = await savepointOf(
    (env) => totalling(env.input('in'), 'buy').output('out'),
    [{ kind: 'buy', key: 1, n: 100 }],
  );
  const both = (uid) => (env) => {
    const input = env.input('in');
    totalling(input, 'refund').output('refunds');
    const buys = totalling(input, 'buy');
    (uid ? buys.uid(uid) : buys).output('out');
  };
  const { message } = await launch(both(), { savepoint }).catch((error) => error);
  const running = await launch(both(/give it uid\("(.*?)"\)/.exec(message)[1]), { savepoint });
  await running.send(
    'in',
    ['buy', 'refund'].map((kind) => ({ kind, key: 1, n: 1 })),
  );
  expect([running.take('out'), running.take('refunds')]).toMatchObject([[{ n: 101 }], [{ n: 1 }]]);
});

test('a new branch of another kind on the same key is not', async () => {
  const job = (hasMore) => (env) => {
    const input = env.input('in');
    if (hasMore) input.keyBy(0).max(1).output('more');
    input
      .map((record) => record)
      .keyBy(0)
      .sum(1)
      .output('out');
  };
  const running = await launch(job(true), { savepoint: await savepointOf(job(false), [['k', 1]]) });
  await running.send('in', [['k', 1]]);
  expect(running.take('out')).toEqual([['k', 2]]);
});

test('a new collection is not taken for one that has been read', async () => {
  const job =
    (...collections) =>
    (env) => {
      env.input('in').output('out');
      for (const name of collections) env.fromElements(name).output(name);
    };
  const savepoint = await savepointOf(job('old'));
  await expect(launch(job('new', 'old'), { savepoint })).rejects.toThrow(
    'collection has an offset stored',
  );
});

test('a step whose input has ended is not given a new one', async () => {
  const job = (sourceOf) => (env) => {
    env.input('in').output('out');
    sourceOf(env)
      .assignTimestampsAndWatermarks(byTs())
      .windowAll(m.TumblingEventTimeWindows.of(5))
      .aggregate({ n: m.count() })
      .uid('counts')
      .output('counts');
  };
  const savepoint = await savepointOf(job((env) => env.fromElements({ ts: 1 })));
  await expect(
    launch(
      job((env) => env.input('live')),
      { savepoint, allowNonRestoredState: true },
    ),
  ).rejects.toThrow('The input of window(counts) had ended');
});

test('a migration is stored by close(), though nothing was sent', async () => {
  const at = (options) => keyedJob(swapping(new m.ValueStateDescriptor('held', options)));
  const storage = m.memoryStorage();
  const first = await launch(at(), { storage });
  await first.send('in', [['k', 1]]);
  await first.close();
  await (await launch(at({ version: 1, migrate: (n) => n + 1 }), { storage })).close();
  const last = await launch(at({ version: 1 }), { storage });
  await last.send('in', [['k']]);
  expect(last.take('out')).toEqual([2]);
});
