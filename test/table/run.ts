import * as m from 'millrace';
import { StreamTableEnvironment } from 'millrace/table';
import { byTs } from '../support/jobs.ts';
import { launch } from '../support/storage.ts';

/** `query` gets the open table of the input `in`, and its changes go to `out`. */
export const tableJob = (query, { isTimed = false } = {}) =>
  m.defineJob((env) => {
    const tables = StreamTableEnvironment.create(env);
    const stream = isTimed
      ? env.input('in').assignTimestampsAndWatermarks(byTs())
      : env.input('in');
    tables
      .toChangelogStream(query(tables.fromDataStream(stream), tables, env, stream))
      .output('out');
  });

export async function outcome(
  query,
  data,
  { format = undefined, isTimed = false, ...options } = {},
) {
  const running = await launch(tableJob(query, { isTimed }), options);
  await running.send('in', data, { format });
  await running.finish();
  const changes = running.take('out');
  return {
    changes,
    rows: changes.map(({ row }) => row),
    dead: running.take('$dead'),
    warnings: running.warnings,
  };
}

export const brief = (changes) => changes.map(({ kind, row }) => `${kind} ${Object.values(row)}`);
