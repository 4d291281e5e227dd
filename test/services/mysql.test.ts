import * as m from 'millrace';
import { MySqlSink, MySqlSource } from 'millrace/connectors/mysql';
import { $, StreamTableEnvironment } from 'millrace/table';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { freePorts, HOST, PASSWORD, USER } from './servers/daemon.ts';
import { startMariaDb } from './servers/mariadb.ts';
import {
  collect,
  crashBeforeCommit,
  dam,
  expectNoSecret,
  expectToLeave,
  freshName,
  pause,
  refusalOf,
  start,
} from './support.ts';

const maria = await startMariaDb();
afterAll(() => maria.stop());
const connection = maria.uri;
const ids = (count, from = 1) => Array.from({ length: count }, (_, at) => ({ id: from + at }));
const rowsIn = (table) => maria.query('SELECT * FROM ?? ORDER BY 1', [table]);

async function tableOf(columns, rows = [], table = freshName('table')) {
  await maria.query(`CREATE TABLE ?? (${columns})`, [table]);
  if (rows.length > 0)
    await maria.query(`INSERT INTO ${table} VALUES ?`, [rows.map(Object.values)]);
  return table;
}

const jobTo = (table, options) => (env) =>
  env.input('in').sinkTo(new MySqlSink({ connection, table, ...options }));

describe.each(['AT_LEAST_ONCE', 'EXACTLY_ONCE'])(
  'a sink with the guarantee %s',
  (deliveryGuarantee) => {
    async function write(table, records, options = {}, startOptions = {}) {
      const running = await start(jobTo(table, { deliveryGuarantee, ...options }), {
        storage: m.memoryStorage(),
        ...startOptions,
      });
      await running.send('in', records);
      await running.finish();
      return running.dead();
    }

    test('inserts many rows, whatever the parallelism', async () => {
      const table = await tableOf('id INT');
      await write(table, ids(10_001), {}, { parallelism: 3 });
      expect(await rowsIn(table)).toEqual(ids(10_001));
    });

    test('writes each kind of value, and leaves a column its default', async () => {
      const table = await tableOf(
        "n BIGINT, at DATETIME(3), stamp TIMESTAMP NULL, flag BOOL, bytes BLOB, doc TEXT, note VARCHAR(9) DEFAULT 'none'",
      );
      const at = Date.UTC(2024, 2, 1, 10, 0, 0, 5);
      await write(table, [
        {
          n: 2n ** 60n + 1n,
          at,
          stamp: new Date(at - 5),
          flag: true,
          bytes: new Uint8Array([0, 255]),
          doc: { a: [1] },
        },
        { n: 1, note: null },
      ]);
      expect(
        await maria.query(
          `SELECT CAST(n AS CHAR) AS n, at, stamp, flag, HEX(bytes) AS bytes, doc, note FROM ${table}`,
        ),
      ).toEqual([
        {
          n: '1152921504606846977',
          at: '2024-03-01 10:00:00.005',
          stamp: '2024-03-01 10:00:00',
          flag: 1,
          bytes: '00FF',
          doc: '{"a":[1]}',
          note: 'none',
        },
        { n: '1', at: null, stamp: null, flag: null, bytes: null, doc: null, note: null },
      ]);
    });

    test('keeps names and values as text, whatever is in them', async () => {
      const name = 'a`) VALUES (?); --';
      const table = await tableOf(
        '`key` TEXT, `a``) VALUES (?); --` TEXT',
        [],
        `${freshName('odd')} \`?`,
      );
      const row = { key: "'); DROP TABLE x; -- \\", [name]: '?😀' };
      await write(table, [row]);
      expect(await rowsIn(table)).toEqual([row]);
    });

    test('never has the server round a number to fit text', async () => {
      const table = await tableOf("code VARCHAR(5), size ENUM('5', '1')");
      const dead = await write(table, [{ code: 12_345, size: 1 }, { code: 123_456_789 }]);
      expect([await rowsIn(table), dead.length]).toEqual([[{ code: '12345', size: '1' }], 1]);
    });

    test('deletes the very row that it wrote, and no other', async () => {
      const table = await tableOf('id INT, day DATE, at DATETIME, PRIMARY KEY (id, day, at)');
      const rowOf = (id) => ({
        id,
        day: Date.UTC(2024, 2, 1, 10),
        at: Date.UTC(2024, 2, 1, 10, 0, 0, 600),
      });
      const changes = [
        ['+I', 0],
        ['+I', 1],
        ['-D', 1],
        ['-D', 'x'],
      ].map(([kind, id]) => ({ kind, row: rowOf(id) }));
      expect(await write(table, changes, { mode: 'changelog' }, { batchSize: 1 })).toMatchObject([
        { position: 4 },
      ]);
      expect(await rowsIn(table)).toEqual([
        { id: 0, day: '2024-03-01', at: '2024-03-01 10:00:00' },
      ]);
    });

    test('keeps the deletions that a second unique index needs', async () => {
      const table = await tableOf('id INT PRIMARY KEY, place INT UNIQUE', [
        [1, 1],
        [2, 2],
      ]);
      const changes = [
        ['-U', 1, 1],
        ['-U', 2, 2],
        ['+U', 1, 2],
        ['+U', 2, 1],
      ].map(([kind, id, place]) => ({ kind, row: { id, place } }));
      await write(table, changes, { mode: 'changelog' });
      expect(await rowsIn(table)).toEqual([
        { id: 1, place: 2 },
        { id: 2, place: 1 },
      ]);
    });

    test('sends a row to onError that has no partition, has foreign characters, or is too large to send', async () => {
      const table = freshName('table');
      await maria.query(
        `CREATE TABLE ${table} (id INT, note LONGTEXT CHARACTER SET latin1) PARTITION BY LIST (id) (PARTITION one VALUES IN (1))`,
      );
      const [{ most }] = await maria.query('SELECT @@max_allowed_packet AS most');
      const dead = await write(
        table,
        [{ id: 2 }, { id: 1, note: '😀' }, { id: 1, note: 'x'.repeat(most) }, { id: 1, note: 'é' }],
        {},
        { storage: undefined },
      );
      expect([await rowsIn(table), dead.map(({ position }) => position).toSorted()]).toEqual([
        [{ id: 1, note: 'é' }],
        [1, 2, 3],
      ]);
    });

    test('upserts the chosen columns in order', async () => {
      const table = await tableOf('id INT PRIMARY KEY, n INT, kept INT', [[1, 0, 7]]);
      const records = [
        [1, 1],
        [2, 2],
        [1, 3],
      ].map(([id, n]) => ({ id, n, other: 0 }));
      await write(`shop.${table}`, records, { mode: 'upsert', columns: ['id', 'n'] });
      expect(await rowsIn(table)).toEqual([
        { id: 1, n: 3, kept: 7 },
        { id: 2, n: 2, kept: null },
      ]);
    });

    test.each([1, 4096])("applies a table's changelog, in batches of %i", async (batchSize) => {
      const table = await tableOf('user VARCHAR(9) PRIMARY KEY, total INT');
      const running = await start(
        (env) => {
          const tables = StreamTableEnvironment.create(env);
          const totals = tables
            .fromDataStream(env.input('in'))
            .groupBy($('user'))
            .select($('user'), $('money').sum().as('total'));
          tables
            .toChangelogStream(totals.filter($('total').isGreater(0)))
            .sinkTo(new MySqlSink({ connection, table, mode: 'changelog', deliveryGuarantee }));
        },
        { batchSize, parallelism: 2 },
      );
      // The number 0 must not be taken to equal every name.
      const orders = [
        ['ada', 1],
        ['bob', 2],
        [0, 5],
        ['ada', 3],
        ['cy', 1],
        ['bob', -2],
        [0, -5],
      ];
      await running.send(
        'in',
        orders.map(([user, money]) => ({ user, money })),
      );
      await running.finish();
      expect(await rowsIn(table)).toEqual([
        { user: 'ada', total: 4 },
        { user: 'cy', total: 1 },
      ]);
    });

    test('sends a row that cannot be written to onError with its position, and writes the others', async () => {
      const table = await tableOf('id INT PRIMARY KEY, name CHAR(3), CHECK (id < 100)');
      const bad = [
        { id: 1 },
        { id: 50, name: 'long' },
        { id: 'x' },
        { id: 100 },
        { name: 'a' },
        { id: Number.NaN },
        'text',
      ];
      const dead = await write(table, [...ids(9), ...bad, ...ids(9, 10)]);
      expect((await rowsIn(table)).map(({ id }) => ({ id }))).toEqual(ids(18));
      expect(dead.toSorted((a, b) => a.position - b.position)).toMatchObject(
        bad.map((record, at) => ({ record, position: 10 + at })),
      );
      expect(dead.find(({ position }) => position === 10).error).toContain('Duplicate entry');
      await expect(write(table, [{ id: 60 }, { id: 1 }], {}, { onError: 'fail' })).rejects.toThrow(
        /record 2: .*Duplicate entry/,
      );
    });

    test('fails for a field that has no column, and lists the columns', async () => {
      await expect(write(await tableOf('id INT'), [{ idd: 1 }])).rejects.toThrow(
        'has no column "idd". It has "id".',
      );
    });
  },
);

describe('exactly-once', () => {
  const exact = { deliveryGuarantee: 'EXACTLY_ONCE' };

  test('holds for a crash between checkpoint and commit, and for one right after the commit', async () => {
    const table = await tableOf('id INT');
    const left = await crashBeforeCommit(jobTo(table, exact), ids(2));
    expect(await rowsIn(table)).toEqual([]);
    for (const id of [3, 4]) {
      const running = await start(jobTo(table, exact), { storage: left(), commit: 'checkpoint' });
      await running.send('in', [{ id }]);
      await running.close();
    }
    expect(await rowsIn(table)).toEqual(ids(4));
  });

  test('shows rows only at a checkpoint, and writes them again if the server loses them first', async () => {
    const table = await tableOf('id INT');
    const seen = [];
    const running = await start((env) => {
      const source = async (ctx) => {
        for (const row of ids(3)) await ctx.collect(row);
        await new Promise(() => {});
      };
      env
        .enableCheckpointing('1h')
        .addSource(source)
        .filter((row) => seen.push(row))
        .sinkTo(new MySqlSink({ connection, table, ...exact }));
    });
    const uncommitted = async () =>
      (
        await maria.query(
          `SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED; SELECT * FROM ${table}`,
        )
      )[1];
    await expect.poll(uncommitted).toEqual(ids(3));
    expect(await rowsIn(table)).toEqual([]);
    await maria.restart();
    await running.savepoint();
    expect([await rowsIn(table), seen]).toEqual([ids(3), ids(3)]);
    expect(running.warnings).toEqual([expect.stringContaining('Connecting again to MySQL')]);
  });

  test('needs no record after a clean stop', async () => {
    const [table, storage] = [await tableOf('id INT'), m.memoryStorage()];
    for (const id of [1, 2]) {
      const running = await start(jobTo(table, { ...exact, commitTable: 'marks' }), { storage });
      await running.send('in', [{ id }]);
      await running.close();
      await maria.query('DROP TABLE marks');
    }
    expect(await rowsIn(table)).toEqual(ids(2));
  });

  test('says why when two sinks wait for each other', async () => {
    const table = await tableOf('id INT PRIMARY KEY');
    await maria.query('SET GLOBAL innodb_lock_wait_timeout = 1');
    onTestFinished(() => maria.query('SET GLOBAL innodb_lock_wait_timeout = DEFAULT'));
    const running = await start((env) => {
      const rows = env.input('in');
      for (const mode of ['insert', 'upsert'])
        rows.sinkTo(new MySqlSink({ connection, table, mode, ...exact }));
    });
    await expect(running.send('in', ids(1))).rejects.toThrow('must not write the same rows');
  });

  test('refuses a table without transactions', async () => {
    await maria.query('CREATE TABLE plain (id INT) ENGINE = MyISAM');
    expect(await refusalOf(jobTo('plain', exact))).toContain('is in MyISAM');
  });
});

describe('a source', () => {
  const sourceOf = (table, options) =>
    new MySqlSource({
      connection,
      query: `SELECT * FROM ${table};`,
      key: 'id',
      pageSize: 2,
      ...options,
    });
  const read = (table, options, startOptions) =>
    collect((env) => env.addSource(sourceOf(table, options)), startOptions);

  test.each([1, 2, 5, 6])('reads a query with parameters in pages of %i', async (pageSize) => {
    const table = await tableOf('id INT PRIMARY KEY', ids(9));
    const query = `SELECT id FROM ${table} WHERE id > ? AND id <> ? -- the rest`;
    expect((await read(table, { query, parameters: [4, '0 OR 1'], pageSize })).rows).toEqual(
      ids(5, 5),
    );
  });

  test.each([
    [
      'BIGINT UNSIGNED',
      ['1', '18446744073709551613', '18446744073709551614', '18446744073709551615'],
    ],
    ['DECIMAL(30, 25)', ['0.1', '0.1000000000000000000000001', '0.1000000000000000000000002', '7']],
    [
      'DATETIME(6)',
      ['2024-03-01 10:00:00.000001', '2024-03-01 10:00:00.000002', '2024-03-01 10:00:00.000003'],
    ],
    ['VARBINARY(2)', [[0], [200], [200, 1], [255]].map((bytes) => Buffer.from(bytes))],
    ['FLOAT', [0.1, 0.2, 0.3]],
    ['VARCHAR(9)', ['a', 'B', "c'", 'D']],
  ])('pages exactly by a key of %s, and by two columns', async (type, keys) => {
    const rows = keys.flatMap((key, at) => [
      [key, 2 * at],
      [key, 2 * at + 1],
    ]);
    const table = await tableOf(`id ${type}, n INT`, rows.toReversed());
    const { rows: found } = await read(
      table,
      { key: ['id', 'n'], pageSize: 1 },
      { storage: m.memoryStorage() },
    );
    expect(found.map(({ n }) => n)).toEqual([...rows.keys()]);
  });

  test('gives decimals as numbers, and times as text in UTC', async () => {
    const table = await tableOf('id INT, price DECIMAL(5, 2), at TIMESTAMP', [
      [1, '1.50', '2024-03-01 10:00:00'],
    ]);
    expect((await read(table)).rows).toEqual([{ id: 1, price: 1.5, at: '2024-03-01 10:00:00' }]);
  });

  test.each([[['a', 'b', 'B', 'c']], [[null, null, null, 'a']]])(
    'refuses a key that would skip rows: %j',
    async (keys) => {
      await expect(
        read(
          await tableOf(
            'id CHAR(1)',
            keys.map((key) => [key]),
          ),
        ),
      ).rejects.toThrow('null or repeated');
    },
  );

  test('sends a row that mapRow throws for to onError with its number', async () => {
    const table = await tableOf('id INT, doc TEXT', [
      [1, '1'],
      [2, '2'],
      [3, '{'],
    ]);
    expect(await read(table, { mapRow: ({ doc }) => JSON.parse(doc) })).toMatchObject({
      rows: [1, 2],
      dead: [{ position: 3, record: { id: 3, doc: '{' } }],
    });
  });

  test('waits for a job that is held up, outlasts a restart of the server, and resumes from a savepoint', async () => {
    const table = await tableOf('id INT PRIMARY KEY', ids(50_000));
    const jobInto = (sink) => (env) =>
      env.addSource(sourceOf(table, { pageSize: 1000 })).addSink(sink);
    const held = dam();
    const first = await start(jobInto(held.sink));
    await expect.poll(() => held.seen.length).toBe(1);
    await pause();
    await maria.query(`DELETE FROM ${table} WHERE id > 40000`);
    let savepoint: Uint8Array;
    await maria.restart(async () => {
      held.open();
      await expect
        .poll(() => first.warnings)
        .toEqual([expect.stringContaining('Connecting again')]);
      savepoint = await first.savepoint();
    });
    const count = held.seen.length;
    expect(count).toBeLessThan(10_000);
    await first.finish();
    expect(held.seen).toEqual(ids(40_000));

    const rest = [];
    await (
      await start(
        jobInto((row) => rest.push(row)),
        { savepoint },
      )
    ).finish();
    expect(rest).toEqual(ids(40_000 - count, count + 1));
  });
});

describe('the connection', () => {
  test('takes TLS and a password, which stays out of status, warnings and state', async () => {
    const table = await tableOf('id INT, cipher TEXT');
    const secured = { uri: maria.uri, ssl: { ca: maria.ca } };
    const query =
      "SELECT 1 AS id, VARIABLE_VALUE AS cipher FROM information_schema.SESSION_STATUS WHERE VARIABLE_NAME = 'Ssl_cipher'";
    const running = await start((env) =>
      env
        .enableCheckpointing(50)
        .addSource(new MySqlSource({ connection: secured, query, key: 'id' }))
        .union(env.input('in'))
        .sinkTo(new MySqlSink({ connection: secured, table, deliveryGuarantee: 'EXACTLY_ONCE' })),
    );
    await expect
      .poll(() => rowsIn(table))
      .toEqual([{ id: 1, cipher: expect.stringMatching(/SHA/) }]);
    await expectNoSecret(running);
  });

  test.each([
    [
      'source',
      (table, options) => (env) =>
        env
          .addSource(
            new MySqlSource({ connection, query: `SELECT * FROM ${table}`, key: 'id', ...options }),
          )
          .print(),
    ],
    ['sink', jobTo],
  ])(
    'of a %s fails with the cause for a wrong address, password, certificate, database or table',
    async (_, jobOf) => {
      const table = await tableOf('id INT');
      const refusal = (wrong) => refusalOf(jobOf(table, { connection: wrong }));
      const [port] = await freePorts(1);
      expect(await refusal({ host: HOST, port, user: USER, password: PASSWORD })).toContain(
        `MySQL at ${HOST}:${port}: connect ECONNREFUSED`,
      );
      expect(await refusal(connection.replace('@', '!@'))).toContain('Access denied');
      expect(await refusal({ uri: connection, ssl: {} })).toContain('self-signed certificate');
      expect(await refusal(`${connection}s`)).toContain("Unknown database 'shops'");
      expect(await refusalOf(jobOf('missing'))).toContain("'shop.missing' doesn't exist");
    },
  );

  test('fails with the cause for a key that is not there', async () => {
    const table = await tableOf("id INT, size ENUM('s', 'l'), flags BIT(16), note TEXT");
    expect(await refusalOf(jobTo(table, { mode: 'upsert' }))).toContain('needs a primary key');
    for (const key of ['idd', 'size', 'flags', 'note']) {
      const source = new MySqlSource({ connection, query: `SELECT * FROM ${table}`, key });
      expect(await refusalOf((env) => env.addSource(source).print())).toContain(
        'can be paged only by "id".',
      );
    }
  });
});

test('a job can be closed, and its process end, while the server does not answer', async () => {
  const source = `new MySqlSource({ connection: '${connection}', query: 'SELECT id, SLEEP(600) AS slept FROM ${await tableOf('id INT', ids(2))}', key: 'id' })`;
  await expectToLeave(
    maria,
    "import { MySqlSource } from 'millrace/connectors/mysql';",
    `env.addSource(${source}).print();`,
  );
});
