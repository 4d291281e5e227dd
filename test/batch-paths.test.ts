// Work that is done a batch at a time must give what it would record by record.

import * as fc from 'fast-check';
import * as m from 'millrace';
import { expect, test } from 'vitest';
import { byTs, run, start } from './support/jobs.ts';
import { batchSizes, holds } from './support/property.ts';

const jobOf = (build) => m.defineJob((env) => build(env.input('in')).output('out'));

test('lambdas for map and filter give what objects do, with faults and watermarks', () => {
  const records = fc.array(fc.record({ ts: fc.nat(60), n: fc.nat(9) }), { maxLength: 60 });
  const filter = ({ n }) => (n === 7 ? n.no.such : n % 3);
  const map = ({ n }) => (n === 8 ? n.no.such : n);
  const jobWith = (keep, change) =>
    jobOf((input) =>
      input
        .assignTimestampsAndWatermarks(byTs())
        .filter(keep)
        .map(change)
        .process((n, ctx, out) => out.collect([n, ctx.timestamp(), ctx.currentWatermark()])),
    );
  return holds(
    fc.asyncProperty(records, batchSizes, async (data, batchSize) => {
      const quick = await run(jobWith(filter, map), data, { batchSize });
      const plain = await run(jobWith({ filter }, { map }), data, { batchSize });
      expect([quick.rows, quick.dead]).toEqual([plain.rows, plain.dead]);
    }),
  );
});

test('text keys come back as they went in, be they ASCII or not', () => {
  const keys = fc.array(fc.oneof(fc.string(), fc.constantFrom('é', '\ud800', '😀', 7)));
  const job = jobOf((input) =>
    input.keyBy('key').process((_, ctx, out) => out.collect(ctx.getCurrentKey())),
  );
  return holds(
    fc.asyncProperty(keys, batchSizes, async (all, batchSize) => {
      const records = all.map((key) => ({ key }));
      expect((await run(job, records, { batchSize })).rows).toEqual(all);
    }),
  );
});

test('more fields and lambdas than have sites of their own are all read rightly', async () => {
  const names = [...'abcdefghijkl'];
  const record = Object.fromEntries(names.map((name, at) => [name, at]));
  const byLambda = (name) => new Function('record', `return record.${name} + 100`);
  const aggregates = names.flatMap((name) => [
    [name, m.sum(name)],
    [`${name}2`, m.sum(byLambda(name))],
  ]);
  const job = jobOf((input) =>
    input
      .assignTimestampsAndWatermarks(byTs())
      .windowAll(m.TumblingEventTimeWindows.of(10))
      .aggregate(Object.fromEntries(aggregates)),
  );
  const [row] = (await run(job, [{ ...record, ts: 1 }])).rows;
  expect(names.map((name) => [row[name], row[`${name}2`]])).toEqual(
    names.map((_, at) => [at, at + 100]),
  );
});

test('an array may be used again at once, though its send has to wait halfway', async () => {
  const later = { asyncInvoke: async (n) => [n] };
  const job = jobOf((input) => m.AsyncDataStream.orderedWait(input, later, '1m', 2));
  const { running, rows } = await start(job, { batchSize: 2 });
  const numbers = Array.from({ length: 20 }, (_, at) => at);
  const buffer = [...numbers];
  const sends = [running.send('in', buffer), running.send('in', buffer)];
  buffer.fill(-1).length = 3;
  await Promise.all(sends);
  expect(rows).toEqual([...numbers, ...numbers]);
});

test('or even by a subscriber, while the send is under way', async () => {
  const { running, rows } = await start(
    jobOf((input) => input),
    { batchSize: 2 },
  );
  const buffer = [1, 2, 3, 4, 5];
  running.subscribe('out', () => buffer.splice(0));
  await running.send('in', buffer);
  expect(rows).toEqual([1, 2, 3, 4, 5]);
});
