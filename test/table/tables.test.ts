import { readFileSync } from 'node:fs';
import * as m from 'millrace';
import * as t from 'millrace/table';
import { describe, expect, test } from 'vitest';
import leaderboard from '../../examples/tables/leaderboard.ts';
import unpaidOrders from '../../examples/tables/unpaid-orders.ts';
import { explainPlan } from '../../src/plan/explain.ts';
import { ndjson } from '../support/jobs.ts';
import { launch } from '../support/storage.ts';
import { brief, outcome, tableJob } from './run.ts';

const { $, Tumble, CurrentTable } = t;
const listed = (table) => table.select($('user'), $('money'));
const totals = (table) => table.groupBy($('user')).select($('user'), $('money').sum().as('total'));
const changing = (tables, stream) => tables.fromChangelogStream(stream);

test('a query reads only the columns that it uses, and filters before it joins', () => {
  let text = '';
  const job = tableJob(
    (orders, tables) => {
      const names = tables.fromValues({ id: 'ada', name: 'Ada', age: 36 });
      const spend = orders
        .addColumns($('money').times(2).as('double'), $('note').upperCase().as('unused'))
        .filter($('country').isEqual('DE'))
        .window(Tumble.over('5s').on($('ts')).as('w'))
        .groupBy($('w'), $('user'))
        .select($('user'), $('double').sum().as('total'), $('tip').max().as('alsoUnused'));
      const query = spend
        .join(names)
        .where($('user').isEqual($('id')).and($('age').isGreater(18)))
        .select($('name'), $('total'));
      text = query.explain();
      return query;
    },
    { isTimed: true },
  );
  const steps = explainPlan(job.plan({}));
  expect(text).toMatchInlineSnapshot(`
    "Project name, total
    └ Join inner on user = id
      ├ Project user, sum(double) as total
      │ └ Aggregate sum(double) by user, tumbling 5s
      │   └ Project user, money * 2 as double
      │     └ Filter country = 'DE'
      │       └ Scan user, money, country
      └ Project id, name
        └ Filter age > 18
          └ Scan id, name, age
    "
  `);
  expect(steps).toContain(
    'reads only "ts", "user", "money", "country" into columns, and makes no objects',
  );
  expect(steps).toMatch(/select +kernel +keeps rows where \(country = 'DE'\)/);
  expect(steps).toMatch(/window\(out\) +kernel/);
});

describe('a table whose columns are not listed', () => {
  test('keeps the fields that no step names', async () => {
    const query = (table) =>
      table
        .filter($('a').isGreater(0))
        .addColumns($('a').plus(1).as('b'))
        .dropColumns($('c'))
        .renameColumns($('d').as('e'));
    const { rows } = await outcome(query, '{"a":1,"c":2,"d":3,"__proto__":4}\n{"a":0}', {
      format: 'ndjson',
    });
    expect(JSON.stringify(rows)).toBe('[{"a":1,"__proto__":4,"b":2,"e":3}]');
  });

  test.each([
    (table) => table.select($('mony')),
    (table) => table.filter($('monee').isNull()),
    (table) => table.select($('moeny').sum()),
    (table) => table.select($('amount')),
    (table) => table.groupBy($('customer')).select($('money').sum()),
  ])('refuses a record for a misspelt column, and lists its fields: %#', async (query) => {
    for (const [data, format] of [
      [[{ user: 'a', money: 1 }]],
      ['{"user":"a","money":1}', 'ndjson'],
      ['user,money\na,1', 'csv'],
    ])
      await expect(outcome(query, data, { format, onError: 'fail' })).rejects.toThrow(
        /"user", "money"/,
      );
  });

  test('takes a field that is only sometimes there as null, and reports one that never is', async () => {
    const { rows, dead, warnings } = await outcome(
      (table) => table.select($('x1'), $('nothing')),
      [{ x2: 1 }, { x1: 2 }],
    );
    const words = expect.stringContaining('no column "nothing" in 2 records. The last has "x1".');
    expect([rows, dead]).toEqual([
      [
        { x1: null, nothing: null },
        { x1: 2, nothing: null },
      ],
      [expect.objectContaining({ record: { x1: 2 }, position: null, error: words })],
    ]);
    expect(warnings).toEqual([words, expect.stringContaining('1 record went to the output $dead')]);
  });

  test('is told apart from one that is listed, where a missing field is always null', async () => {
    const { rows } = await outcome(
      (_open, tables, _env, stream) => tables.fromDataStream(stream, $('price')),
      [{ prize: 1 }],
    );
    expect(rows).toEqual([{ price: null }]);
  });
});

test.each([
  [
    (table) => listed(table).select($('mony')),
    'select() has no column "mony" to use. The table has "user", "money".',
  ],
  [(table) => table.dropColumns($('a')).filter($('a')), 'It has been dropped or renamed.'],
  [(table) => table.select('user'), 'Write $("user").'],
  [(table) => table.select($('a'), $('b').as('a')), 'two columns named "a"'],
  [(table) => table.filter($('a').sum().isGreater(1)), 'Select that after groupBy()'],
  [(table) => table.select($('a').sum().max()), 'max() cannot use sum(a)'],
  [
    (table) => table.select($('a').plus(undefined)),
    'plus() takes an expression or a plain value, not undefined',
  ],
  [(table) => table.select($('a').cast('FLOAT')), 'The type of a cast'],
  [(table) => table.distinct(), "distinct() must know a table's columns"],
  [(table) => listed(table).as('a'), '1 name for 2 columns'],
  [(table) => listed(table).unionAll(table.select($('user'))), 'the same columns'],
  [
    (table) => listed(table).join(listed(table).as('a', 'b'), $('a').isLess($('user'))),
    'equates something of each table',
  ],
  [(table) => table.window(Tumble.over('5s').on($('ts')).as('w')), '.rowtime()'],
  [
    (table) => totals(table).window(Tumble.over('5s').on($('total')).as('w')),
    'a table that only grows',
  ],
  [(table, tables) => tables.toDataStream(totals(table)), 'Use toChangelogStream()'],
  [(_table, tables) => tables.from('nothing'), 'no view named "nothing"'],
  [(_table, tables) => tables.fromValues([1]), 'takes objects'],
  [
    (table, _tables, env) => t.StreamTableEnvironment.create(env).toDataStream(table),
    'another table environment',
  ],
])('a mistake is named, with its remedy: %#', (query, words) => {
  expect(() => tableJob(query).plan({})).toThrow(words);
});

test('views name tables and streams', async () => {
  const query = (_table, tables, _env, stream) => {
    tables.createTemporaryView('orders', stream);
    tables.createTemporaryView('totals', totals(tables.from('orders')));
    expect(() => tables.createTemporaryView('orders', stream)).toThrow('already a view');
    expect([tables.dropTemporaryView('orders'), tables.listTemporaryViews()]).toEqual([
      true,
      ['totals'],
    ]);
    return tables.from('totals');
  };
  expect(brief((await outcome(query, [{ user: 'a', money: 1 }])).changes)).toEqual(['+I a,1']);
});

test('keys of any kind come back as they were, and those of CSV stay apart', async () => {
  const keys = [null, 0, 'a', true, new Date(5), 2n ** 64n, [1, 'a'], { b: 1 }];
  const query = (table) => table.select($('k'), $('j')).distinct();
  const data = keys.map((k) => ({ k, j: k }));
  expect((await outcome(query, [...data, ...data, { k: -0, j: 0 }])).rows).toEqual(data);
  expect((await outcome(totals, 'user,money\n1.1,1\n1.10,2', { format: 'csv' })).rows).toEqual([
    { user: '1.1', total: 1 },
    { user: '1.10', total: 2 },
  ]);
});

test('a number that is taken back leaves no trace in a sum', async () => {
  const changes = (kind, ...values) => values.map((money) => ({ kind, row: { user: 'a', money } }));
  const odd = [1e300, 0.1, Infinity, Number.NaN, -Infinity, 1e-300, 0.2];
  const result = await outcome(
    (_table, tables, _env, stream) => totals(changing(tables, stream)),
    [...changes('+I', 0.3, ...odd), ...changes('-D', ...odd), { kind: 'I' }],
  );
  expect(new CurrentTable().apply(result.changes).rows).toEqual([{ user: 'a', total: 0.3 }]);
  expect(result.dead[0].error).toMatch('A change is { kind, row }');
});

test("a row that one aggregate refuses is in none of its group's", async () => {
  const query = (table) => table.select($('n').count().distinct(), $('n').max());
  const { changes, dead } = await outcome(query, [{ n: 1 }, { n: 'x' }, { n: 2 }]);
  expect([brief(changes), dead.length]).toEqual([['+I 1,1', '-U 1,1', '+U 2,2'], 1]);
});

test('windows go by a declared time: the timestamp from a function, or the clock', async () => {
  const counted = (table) =>
    table
      .window(Tumble.over(10).on($('at')).as('w'))
      .groupBy($('w'))
      .select($('w').start(), $('at').max());
  const strategy = m.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner(
    ({ s }) => s * 5,
  );
  const byEvent = await outcome(
    (_t, tables, _env, stream) =>
      counted(
        tables.fromDataStream(stream.assignTimestampsAndWatermarks(strategy), $('at').rowtime()),
      ),
    [{ s: 0 }, { s: 1 }, { s: 3 }],
  );
  expect(brief(byEvent.changes)).toEqual(['+I 0,5', '+I 10,15']);
  const running = await launch(
    tableJob((_t, tables, _env, stream) =>
      counted(tables.fromDataStream(stream, $('at').proctime())),
    ),
  );
  await running.advanceClock(13);
  await running.send('in', [{}]);
  await running.advanceClock(7);
  expect(brief(running.take('out'))).toEqual(['+I 10,13']);
});

test('idle state is forgotten after its retention', async () => {
  const running = await launch(
    tableJob((table, tables) => {
      tables.getConfig().setIdleStateRetention('1h');
      const names = table.filter($('money').isNull()).select($('user').as('name'));
      return totals(table.filter($('money').isNotNull())).leftOuterJoin(
        names,
        $('user').isEqual($('name')),
      );
    }),
  );
  const after = async (duration, money) => {
    await running.advanceClock(duration);
    await running.send('in', [{ user: 'a', money }]);
    return brief(running.take('out')).at(-1);
  };
  await after(0, null);
  expect([
    await after('1m', 1),
    await after('50m', 2),
    await after('50m', 3),
    await after('2h', 4),
  ]).toEqual(['+I a,1,a', '+I a,3,a', '+I a,6,', '+I a,4,']);
  await running.advanceClock('3h');
  expect(
    (await running.status()).operators.map(({ stateKeys }) => stateKeys).filter(Boolean),
  ).toEqual([]);
});

test('stored state fits a query whose filters or output have changed, and no other', async () => {
  const first = await launch(tableJob(totals));
  await first.send('in', [{ user: 'a', money: 1 }]);
  const savepoint = await first.savepoint();
  const second = await launch(
    tableJob((table) => totals(table.filter($('money').isLess(9))).select($('total').times(2))),
    { savepoint },
  );
  await second.send('in', [{ user: 'a', money: 2 }]);
  expect(brief(second.take('out'))).toEqual(['-U 2', '+U 6']);
  for (const query of [
    (table) => table.groupBy($('user')).select($('money').max()),
    (table) => table.groupBy($('note')).select($('money').sum()),
  ])
    await expect(launch(tableJob(query), { savepoint })).rejects.toThrow(m.StoredStateError);
});

test('in batch mode a query comes to the same rows', async () => {
  const query = (table) =>
    totals(table)
      .groupBy($('total'))
      .select($('total'), $('user').max().as('last'))
      .orderBy($('total'))
      .fetch(2);
  const data = ndjson(
    Array.from({ length: 30 }, (_, at) => ({
      user: `u${(at * at) % 7}`,
      money: at % 4,
      ts: (at * 11) % 30,
    })),
  );
  const rowsIn = async (mode) =>
    new CurrentTable()
      .apply((await outcome(query, data, { format: 'ndjson', isTimed: true, mode })).changes)
      .rows.sort((a, b) => a.total - b.total);
  expect(await rowsIn('batch')).toEqual(await rowsIn('streaming'));
});

test('a current table keeps an updated row in its place, and duplicates apart', () => {
  const table = new CurrentTable();
  const apply = (...changes) =>
    table.apply(changes.map(([kind, n]) => ({ kind, row: { n } }))).rows.map(({ n }) => n);
  expect(apply(['+I', 1], ['+I', 2], ['+I', 2], ['-U', 1])).toEqual([2, 2]);
  expect(apply(['+U', 3], ['-D', 2], ['+I', 4])).toEqual([3, 2, 4]);
  expect(() => apply(['-D', 1])).toThrow('does not have');
  expect(() => table.apply([{ n: 1 }])).toThrow('{ kind, row }');
});

test('the examples give their rows', async () => {
  const rowsOf = async (job, input, path, output) => {
    const running = await launch(job);
    await running.send(input, readFileSync(new URL(`../../examples/${path}`, import.meta.url)), {
      format: 'csv',
    });
    await running.finish();
    return running.take(output);
  };
  const leaders = new CurrentTable().apply(
    await rowsOf(leaderboard, 'orders', 'spend/orders.csv', 'leaders'),
  );
  expect(leaders.rows).toEqual([
    { user: 'ada', total: 40 },
    { user: 'bob', total: 11 },
  ]);
  expect(await rowsOf(unpaidOrders, 'steps', 'tables/steps.csv', 'unpaid')).toEqual([
    { id: 2, money: 40, orderedAt: '2024-03-01 10:02:00' },
    { id: 4, money: 3, orderedAt: '2024-03-01 10:20:00' },
  ]);
});
