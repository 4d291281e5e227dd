import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ndjson, run, start, streamOf } from './support/jobs.ts';
import { batchSizes, chunkings, holds } from './support/property.ts';
import {
  anyKeys,
  jobFor,
  quarters,
  shapes,
  statistics,
  streams,
  textKeys,
} from './support/window-cases.ts';

describe('results are the same, in the same order', () => {
  const csvOf = (records) =>
    `user,ts,money\n${records.map(({ user, ts, money }) => `${user},${ts},${money ?? ''}\n`).join('')}`;
  const columnsOf = (records) => ({
    user: records.map(({ user }) => user),
    ts: Float64Array.from(records, ({ ts }) => ts),
    money: records.map(({ money }) => money),
  });
  const lambdas = {
    time: ({ ts }) => ts,
    key: ({ user }) => user,
    aggregates: statistics(({ money }) => money),
  };

  test('at any batch size and chunking, in every format, by field name or lambda', () =>
    holds(
      fc.asyncProperty(
        shapes,
        streams(textKeys, quarters),
        batchSizes,
        chunkings,
        fc.boolean(),
        async (shape, records, batchSize, sizes, usesLambdas) => {
          const expected = await run(jobFor(shape), records);
          const forms = [
            [undefined, records.values()],
            ['columns', columnsOf(records)],
            ['ndjson', ndjson(records)],
            ['ndjson', streamOf(ndjson(records), sizes)],
            ['json', streamOf(JSON.stringify(records, null, 1), sizes)],
            ['csv', streamOf(csvOf(records), sizes)],
            ['csv', new Blob([csvOf(records)])],
          ];
          for (const [format, data] of forms) {
            const { rows, late } = await run(jobFor(shape, usesLambdas ? lambdas : {}), data, {
              format,
              batchSize,
            });
            expect({ format, rows, late }).toEqual({
              format,
              rows: expected.rows,
              late: expected.late,
            });
          }
        },
      ),
    ));

  test('dead letters included', () =>
    holds(
      fc.asyncProperty(
        shapes,
        streams(fc.option(textKeys), fc.oneof(quarters, fc.constant('much'))),
        batchSizes,
        async (shape, records, batchSize) => {
          const [whole, batched] = [
            await run(jobFor(shape), records),
            await run(jobFor(shape), ndjson(records), { format: 'ndjson', batchSize }),
          ];
          expect([batched.rows, batched.dead]).toEqual([whole.rows, whole.dead]);
          expect(whole.dead.length).toBe(
            records.filter(({ user, money }) => user === null || money === 'much').length,
          );
        },
      ),
    ));

  test('as if a failed send had never been made', () => {
    const mutating = {
      createAccumulator: () => ({ times: [] }),
      add(record, seen) {
        seen.times.push(record.ts);
        return seen;
      },
      getResult: (seen) => seen.times.splice(0).join(),
    };
    return holds(
      fc.asyncProperty(
        shapes,
        streams(anyKeys, quarters),
        streams(anyKeys, quarters),
        fc.nat(80),
        batchSizes,
        fc.boolean(),
        async (shape, records, doomed, split, batchSize, usesFunction) => {
          const job = jobFor(shape, usesFunction ? { aggregates: mutating } : {});
          const expected = await run(job, records);
          const { running, rows } = await start(job, { onError: 'fail', batchSize });
          await running.send('in', records.slice(0, split));
          await expect(running.send('in', [...doomed, { ts: 0 }])).rejects.toThrow('no key');
          await running.send('in', records.slice(split));
          await running.finish();
          expect(rows).toEqual(expected.rows);
          const counts = async (job) =>
            (await job.status()).operators.map(({ stateBytes: _, ...rest }) => rest);
          expect(await counts(running)).toEqual(await counts(expected.running));
        },
      ),
      400,
    );
  });

  test('as if a failed send had never been made, though it swept the key table', async () => {
    const records = (from, to) =>
      Array.from({ length: to - from }, (_, index) => ({
        user: `user number ${from + index} of many`,
        ts: Math.floor((from + index) / 100),
        money: 1,
      }));
    const job = jobFor({ size: 10, slide: 5, bound: 3 });
    const { running, rows } = await start(job, { onError: 'fail' });
    await running.send('in', records(0, 9000));
    await expect(running.send('in', [...records(9500, 60_000), {}])).rejects.toThrow(
      'no timestamp',
    );
    await running.send('in', records(9000, 30_000));
    await running.finish();
    expect(JSON.stringify(rows)).toBe(JSON.stringify((await run(job, records(0, 30_000))).rows));
  });
});
