// Random queries on random rows with nulls. SEED picks others, and SCALE multiplies their number.

import * as m from 'millrace';
import { $, CurrentTable, StreamTableEnvironment } from 'millrace/table';
import { testJob } from 'millrace/testing';
import { expect, test } from 'vitest';
import { openDuckDb } from '../../bench/rivals/duckdb-node.ts';
import { diceOf } from '../simulation/scenario.ts';
import { byTs, ndjson } from '../support/jobs.ts';
import { BOUND_MS, eventsOf, INPUTS, queryOf } from './random-query.ts';

const { SEED = 1, SCALE = 1 } = process.env;
const PREFIXES = [4, 17, 45];

const sorted = (rows, columns) =>
  rows.map((row) => JSON.stringify(Object.keys(columns).map((name) => row[name]))).sort();

function load(connection, events) {
  const own = (input) => events.filter(([name]) => name === input).map(([, record]) => record);
  const sqlOf = (value) => (typeof value === 'string' ? `'${value}'` : `${value ?? null}`);
  for (const input of INPUTS) {
    const rows = input === 'changing' ? new CurrentTable().apply(own(input)).rows : own(input);
    const values = rows.map(({ k, n, s, ts }) => `(${[k, n, s, ts].map(sqlOf)})`);
    connection.query(`CREATE OR REPLACE TABLE ${input} (k DOUBLE, n DOUBLE, s VARCHAR, ts DOUBLE)`);
    if (rows.length > 0) connection.query(`INSERT INTO ${input} VALUES ${values}`);
  }
}

function jobOf({ build }) {
  return m.defineJob((env) => {
    const tables = StreamTableEnvironment.create(env);
    const timed = (name) => env.input(name).assignTimestampsAndWatermarks(byTs(BOUND_MS));
    const inputs = {
      a: tables.fromDataStream(timed('a')),
      b: tables.fromDataStream(timed('b'), ...['k', 'n', 's', 'ts'].map($)),
      changing: tables.fromChangelogStream(env.input('changing')),
    };
    tables.toChangelogStream(build(inputs)).output('out');
  });
}

/** Neighbours with one input go in one send. */
async function send(running, events, isText) {
  for (let from = 0, to = 1; from < events.length; to++) {
    if (events[to]?.[0] === events[from][0]) continue;
    const records = events.slice(from, to).map(([, record]) => record);
    await running.send(
      events[from][0],
      ...(isText ? [ndjson(records), { format: 'ndjson' }] : [records]),
    );
    from = to;
  }
}

test("a query's changes come to DuckDB's answer, after each of several prefixes of the input", {
  timeout: 3_600_000,
}, async () => {
  const connection = (await openDuckDb()).connect();
  const [rounds, queriesInEach] = [6 * Number(SCALE), 40];
  let rowCount = 0;
  for (let round = 0; round < rounds; round++) {
    const first = (Number(SEED) * 1000 + round) * queriesInEach;
    const events = eventsOf(first, PREFIXES.at(-1));
    const queries = Array.from({ length: queriesInEach }, (_, at) => queryOf(first + at));
    const answers = PREFIXES.map((length) => {
      load(connection, events.slice(0, length));
      return queries.map(({ sql, columns }) => sorted(connection.query(sql).toArray(), columns));
    });
    for (const [at, query] of queries.entries()) {
      const { pick } = diceOf(first + at + 1);
      const options = {
        onError: 'fail',
        onWarning() {},
        parallelism: pick([1, 1, 3]),
        batchSize: pick([2, 4096]),
      };
      const isText = pick([true, false]);
      let [running, table, sent] = [];
      for (const [nth, length] of PREFIXES.entries()) {
        // Rows that wait for the watermark need the input to end, and so a job for each prefix.
        if (!running || query.waits)
          [running, table, sent] = [await testJob(jobOf(query), options), new CurrentTable(), 0];
        await send(running, events.slice(sent, length), isText);
        sent = length;
        if (query.waits) await running.finish();
        const rows = sorted(table.apply(running.take('out')).rows, query.columns);
        expect(rows, `Seed ${first + at}, ${length} events: ${query.sql}`).toEqual(
          answers[nth][at],
        );
        rowCount += rows.length;
      }
    }
  }
  expect(rowCount).toBeGreaterThan(rounds * queriesInEach * 10);
});
