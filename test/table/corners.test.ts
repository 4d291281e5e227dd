// What random queries do not reach: odd names and values, rows that fail, and forgotten state.

import * as m from 'millrace';
import * as t from 'millrace/table';
import { expect, test } from 'vitest';
import { byTs } from '../support/jobs.ts';
import { launch } from '../support/storage.ts';
import { brief, outcome, tableJob } from './run.ts';

const { $, lit, Tumble, CurrentTable } = t;
const current = ({ changes }) => new CurrentTable().apply(changes).rows;
const windowed = (table, ...keys) =>
  table.window(Tumble.over(10).on($('ts')).as('w')).groupBy($('w'), ...keys);

/** Each change is a kind, and a value of the column `n`. */
const afterChanges = (query, ...changes) =>
  outcome(
    (_table, tables, _env, stream) => query(tables.fromChangelogStream(stream)),
    changes.map(([kind, n]) => ({ kind, row: { n } })),
  );
const each = (kind, ...values) => values.map((value) => [kind, value]);

test('of equal rows a ranking prefers the earliest that is left, and finds any by its turn', async () => {
  const many = Array.from({ length: 3000 }, (_, at) => at);
  const result = await afterChanges(
    (table) => table.orderBy($('n').mod(1)).offset(1).fetch(2),
    ...each('+I', ...many, 7),
    ...each('-D', ...many.filter((n) => n % 1000 !== 999), -1),
    ...each('+I', 0),
  );
  // Of the two sevens, the earlier is left, and has the place that is passed over.
  expect(current(result)).toEqual([{ n: 999 }, { n: 1999 }]);
});

test('a column that one side of a union has dropped is null there', async () => {
  const both = (table) => table.dropColumns($('a')).unionAll(table);
  const rowsOf = async (query) => (await outcome((table) => query(both(table)), [{ a: 1 }])).rows;
  expect(await rowsOf((table) => table.filter($('a').isEqual(1)))).toEqual([{ a: 1 }]);
  expect((await rowsOf((table) => table.select($('a')))).map(({ a }) => a).sort()).toEqual([
    1,
    null,
  ]);
});

test.each([
  'constructor',
  '__proto__',
  'key',
  'start',
  '$start',
  '$rowtime',
  '[joinKey(k)]',
  '[]',
  'count(1)',
])('a column may be named %s', async (name) => {
  const data = [{ k: 1, [name]: 'a' }, { k: 1 }];
  const valuesOf = async (query) =>
    current(await outcome(query, data)).map((row) => Object.values(row)[0]);
  for (const query of [
    (table) => table.groupBy($(name)).select($(name), $('*').count()),
    (table) => table.select($(name)).orderBy($(name)).fetch(2),
    (table, tables) =>
      table.select($(name), $('k')).join(tables.fromValues({ j: 1 }), $('k').isEqual($('j'))),
  ])
    expect(await valuesOf(query)).toEqual(['a', null]);
});

test.each([
  [(table) => table.select($('a').as('*')), 'cannot name a column "*"'],
  [(table) => windowed(table, $('$end')).select($('w').end()), 'two columns named "$end"'],
])('a name that would be taken for another is refused: %#', (query, words) => {
  expect(() => tableJob(query, { isTimed: true }).plan({})).toThrow(words);
});

test('a value with null inside it can be a key, and can be counted', async () => {
  const data = [{ b: null }, [null, { c: [null] }], [1], null].map((a) => ({ a }));
  const after = async (query) => current(await outcome(query, [...data, ...data]));
  expect(await after((table) => table.select($('a')).distinct())).toEqual(data);
  expect(await after((table) => table.select($('a').count().distinct()))).toEqual([{ _c0: 3 }]);
});

test('an invalid Date sorts as NaN does, and leaves the others in order', async () => {
  const [invalid, early, late] = [Number.NaN, 1, 2].map((time) => new Date(time));
  const result = await afterChanges(
    (table) => table.select($('n').min().as('least'), $('n').max().as('most')),
    ...each('+I', invalid, late, early),
    ...each('-D', invalid),
  );
  expect(current(result)).toEqual([{ least: early, most: late }]);
});

test('a sum that has overflowed comes back', async () => {
  const most = Number.MAX_VALUE;
  const { rows } = await afterChanges(
    (table) => table.select($('n').sum().as('total')),
    ...each('+I', 1, most, most),
    ...each('-D', most, most),
  );
  expect(rows.filter((_, at) => at % 2 === 0).map(({ total }) => total)).toEqual([
    1,
    most,
    Infinity,
    most,
    1,
  ]);
});

test.each([
  [$('n').isGreater(1), true],
  [$('s').ifNull('z'), 'z'],
  [t.ifThenElse($('n').isGreater(1), 'big', 'small'), 'small'],
  [t.call((n) => `#${n}`, $('n')), '#2'],
  [lit('a'), 'a'],
])('a window has the greatest %s, which is not a number', async (expression, most) => {
  const { rows } = await outcome(
    (table) => windowed(table).select(expression.max().as('most')),
    [
      { ts: 1, n: 1, s: 'a' },
      { ts: 2, n: 2 },
    ],
    { isTimed: true },
  );
  expect(rows).toEqual([{ most }]);
});

test('taking back a row that a group refused leaves the group as it is', async () => {
  const result = await afterChanges(
    (table) => table.select($('n').max().as('most'), $('*').count().as('rows')),
    ...each('+I', 1, 'refused'),
    ...each('-D', 1),
    ...each('+I', 'kept'),
    ...each('-D', 'refused'),
  );
  expect([current(result), result.dead.length]).toEqual([[{ most: 'kept', rows: 1 }], 1]);
});

test('an outer join whose matches are forgotten takes back no row that it never gave', async () => {
  const running = await launch(
    tableJob((_table, tables, env, stream) => {
      tables.getConfig().setIdleStateRetention('1h');
      return tables
        .fromDataStream(env.input('right'), $('m'))
        .rightOuterJoin(tables.fromChangelogStream(stream, $('n')), $('n').isEqual($('m')));
    }),
  );
  await running.send('right', [{ m: 1 }]);
  for (const kind of ['+I', '-D']) {
    await running.advanceClock('40m');
    await running.send('in', [{ kind, row: { n: 1 } }]);
  }
  expect(brief(running.take('out'))).toEqual(['+I 1,1']);
});

test('a changelog cannot have the time on the clock', () => {
  const query = (_table, tables, _env, stream) =>
    tables.fromChangelogStream(stream, $('at').proctime());
  expect(() => tableJob(query).plan({})).toThrow('cannot use proctime()');
});

class BySubtask extends m.RichMapFunction {
  map({ kind, row }) {
    return { kind, row: { ...row, subtask: this.getRuntimeContext().getIndexOfThisSubtask() } };
  }
}

test.each([
  ['a group', (counts) => counts],
  ['a ranking', (counts) => counts.orderBy($('rows').desc()).fetch(2)],
  ['a union', (counts) => counts.unionAll(counts)],
])('the changes of %s take a row back in the subtask that was given it', async (_, query) => {
  const running = await launch(
    (env) => {
      const tables = t.StreamTableEnvironment.create(env);
      const counts = tables
        .fromDataStream(env.input('in'))
        .groupBy($('n'))
        .select($('n'), $('*').count().as('rows'));
      tables.toChangelogStream(query(counts)).map(new BySubtask()).output('out');
    },
    { parallelism: 3 },
  );
  await running.send(
    'in',
    Array.from({ length: 30 }, (_, at) => ({ n: (at * at) % 7 })),
  );
  await running.finish();
  const changes = running.take('out');
  expect(changes.length).toBeGreaterThan(4);
  expect(() => current({ changes })).not.toThrow();
});

test('the changes of a table that only grows are insertions, whatever its records have', async () => {
  const row = { $kind: '-D' };
  expect((await outcome((table) => table, [row])).changes).toEqual([{ kind: '+I', row }]);
});

test('a key of CSV that is also used as a number is read as one', async () => {
  for (const query of [
    (table) => table.filter($('p').isGreater(1)).groupBy($('p')).select($('p')),
    (table) => table.groupBy($('p')).select($('p'), $('p').times(2).sum()),
  ]) {
    const result = await outcome(query, 'p\n1.50\n2\n1.5', { format: 'csv' });
    expect(current(result).map(({ p }) => p)).toEqual([1.5, 2]);
  }
});

test("a ranking's stored state fits a query that selects its columns in another order", async () => {
  const top = (...names) =>
    tableJob((table) =>
      table
        .orderBy($('a'))
        .fetch(1)
        .select(...names.map($)),
    );
  const first = await launch(top('a', 'b'));
  await first.send('in', [{ a: 2, b: 'x' }]);
  const second = await launch(top('b', 'a'), { savepoint: await first.savepoint() });
  await second.send('in', [{ a: 1, b: 'y' }]);
  expect(brief(second.take('out'))).toEqual(['-D x,2', '+I y,1']);
});

test('a fault names the expression as it was written', async () => {
  const number = $('s').cast(t.DataTypes.INT());
  for (const query of [
    (table) => table.select(number.sum()),
    (table, tables) =>
      table.select($('s')).join(tables.fromValues({ j: 1 }), number.isEqual($('j'))),
  ])
    expect((await outcome(query, [{ s: 'x' }])).dead[0].error).toMatch(/^In cast\(s, 'INT'\), "x"/);
});

test('a column that only came before a restore is not taken for misspelt', async () => {
  const job = tableJob((table) => table.select($('rare')));
  const first = await launch(job);
  await first.send('in', [{ rare: 1 }]);
  const second = await launch(job, { savepoint: await first.savepoint(), onError: 'fail' });
  await second.send('in', [{ other: 1 }]);
  await second.finish();
  expect(brief(second.take('out'))).toEqual(['+I ']);
});

test.each([
  ['groups', (table) => table.select($('n').sum())],
  ['windows in the kernel', (table) => windowed(table).select($('n').sum())],
])('%s that differ only in filters keep their own state in any order', async (_, query) => {
  const job =
    (...signs) =>
    (env) => {
      const tables = t.StreamTableEnvironment.create(env);
      const table = tables.fromDataStream(env.input('in').assignTimestampsAndWatermarks(byTs()));
      for (const sign of signs)
        tables
          .toChangelogStream(query(table.filter($('n').sign().isEqual(sign))))
          .output(`${sign}`);
    };
  const rows = [1, -10].map((n) => ({ n, ts: 0 }));
  const first = await launch(job(1, -1));
  await first.send('in', rows);
  const second = await launch(job(-1, 1), { savepoint: await first.savepoint() });
  await second.send('in', rows);
  await second.finish();
  expect(['1', '-1'].map((name) => brief(second.take(name)).at(-1).slice(3))).toEqual(['2', '-20']);
});

test('an outer join takes back only what it gave, when matches have been forgotten', async () => {
  const running = await launch((env) => {
    const tables = t.StreamTableEnvironment.create(env);
    tables.getConfig().setIdleStateRetention('1h');
    const [left, right] = ['a', 'b'].map((name) =>
      tables.fromChangelogStream(env.input(name), $(name)),
    );
    tables.toChangelogStream(left.leftOuterJoin(right, $('a').isEqual($('b')))).output('out');
  });
  const after = async (duration, name, kind = '+I') => {
    await running.advanceClock(duration);
    await running.send(name, [{ kind, row: { [name]: 1 } }]);
    return brief(running.take('out'));
  };
  await after(0, 'b');
  expect(await after('40m', 'a')).toEqual(['+I 1,1']);
  expect(await after('40m', 'a')).toEqual(['+I 1,']);
  expect(await after(0, 'b')).toEqual(['-D 1,', '+I 1,1', '+I 1,1']);
  expect(await after(0, 'b', '-D')).toEqual(['-D 1,1', '-D 1,1', '+I 1,', '+I 1,']);
});

test('a window gives null and composite keys back as they were, among plain ones', async () => {
  const keys = ['a', null, [1, null], 2];
  const { rows } = await outcome(
    (table) => windowed(table, $('k')).select($('k'), $('w').start(), $('*').count()),
    keys.map((k, at) => ({ k, ts: at * 10 })),
    { isTimed: true },
  );
  expect(rows.map(Object.values)).toEqual(keys.map((k, at) => [k, at * 10, 1]));
});
