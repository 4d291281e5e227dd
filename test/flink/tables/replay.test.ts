import { readFileSync } from 'node:fs';
import * as m from 'millrace';
import * as api from 'millrace/table';
import { testJob } from 'millrace/testing';
import { expect, test } from 'vitest';
import { DATA } from './data.ts';
import { QUERIES } from './queries.ts';
import { RECORDING } from './record.ts';

const recorded = readFileSync(RECORDING, 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));
const shout = (text) => (text === null ? 'nobody' : `${text}!`);

async function changesOf(text, options) {
  const job = m.defineJob((env) => {
    const tables = api.StreamTableEnvironment.create(env);
    const table = (name) => {
      const { time, columns, rows } = DATA[name];
      // Flink puts a time after the other columns.
      const listed = [
        ...Object.keys(columns).filter((one) => one !== time),
        ...(time ? [time] : []),
      ].map(api.$);
      if (!time)
        return tables.fromChangelogStream(
          env.fromCollection(rows.map(({ kind, ...row }) => ({ kind, row }))),
          ...listed,
        );
      const strategy =
        m.WatermarkStrategy.forBoundedOutOfOrderness('2s').withTimestampAssigner(time);
      return tables.fromDataStream(
        env.fromCollection(rows).assignTimestampsAndWatermarks(strategy),
        ...listed,
      );
    };
    const names = { ...api, table, shout };
    tables
      .toChangelogStream(
        new Function(...Object.keys(names), `return ${text}`)(...Object.values(names)),
      )
      .output('out');
  });
  const running = await testJob(job, { onError: 'fail', onWarning() {}, ...options });
  await running.finish();
  // Through JSON, as Flink's have come.
  return JSON.parse(JSON.stringify(running.take('out')));
}

const rowsOf = (changes) =>
  new api.CurrentTable()
    .apply(changes)
    .rows.map((row) => JSON.stringify(row))
    .sort();

test('the recording is of these queries', () => {
  expect(recorded.map(({ text }) => text)).toEqual(QUERIES.map(({ text }) => text));
});

test.each(QUERIES.map(({ same, text }, index) => [index, same, text]))(
  'query %i has the same %s',
  async (index, same, text) => {
    const { columns, changes, error } = recorded[index];
    expect(error !== undefined).toBe(same === 'refusal');
    if (error) return expect(changesOf(text)).rejects.toThrow(m.MillraceError);
    const expected = changes.map(([kind, ...values]) => ({
      kind,
      row: Object.fromEntries(columns.map((name, at) => [name, values[at]])),
    }));
    const ours = await changesOf(text);
    expect(rowsOf(expected).length).toBeGreaterThan(0);
    if (same === 'changes') expect(ours).toEqual(expected);
    expect(rowsOf(ours)).toEqual(rowsOf(expected));
    expect(ours.every(({ kind }) => kind === '+I')).toBe(
      expected.every(({ kind }) => kind === '+I'),
    );
    expect(rowsOf(await changesOf(text, { parallelism: 3, batchSize: 3 }))).toEqual(
      rowsOf(expected),
    );
  },
);
