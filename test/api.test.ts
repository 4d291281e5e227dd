import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import * as millrace from 'millrace';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { describeApi } from '../scripts/declarations.ts';
import { fromTaggedJson, toTaggedJson } from '../src/base/tagged-json.ts';
import { run } from './support/jobs.ts';
import { batchSizes, holds } from './support/property.ts';

const {
  count,
  defineJob,
  SlidingEventTimeWindows,
  startJob,
  sum,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} = millrace;
const environment = () => millrace.StreamExecutionEnvironment.getExecutionEnvironment();
const monotonous = WatermarkStrategy.forMonotonousTimestamps();
const tens = TumblingEventTimeWindows.of(10);

afterEach(() => vi.restoreAllMocks());

// Nothing in it may go or narrow. After adding to the API, rewrite it: npm test -- api.test --update
test('the package offers what its snapshot has', async () => {
  await expect(describeApi()).toMatchFileSnapshot('api-snapshot.txt');
});

test('the main entry exports no value that the snapshot lacks', () => {
  const declared = readFileSync(new URL('api-snapshot.txt', import.meta.url), 'utf8');
  const [own] = declared.split('\n\n');
  expect(
    Object.keys(millrace).filter(
      (name) => !own.includes(` ${name}\n`) && !own.endsWith(` ${name}`),
    ),
  ).toEqual([]);
});

describe('script form', () => {
  test('takes lambdas, objects and class instances', async () => {
    class Numbering {
      #next = 1;
      map(word) {
        return `${this.#next++}:${word}`;
      }
    }
    const words = await environment()
      .fromElements('to be', 'or not')
      .flatMap((line) => line.split(' '))
      .flatMap({ flatMap: (word, out) => [word].map((each) => out.collect(each)) })
      .flatMap(function* (word) {
        yield word;
      })
      .filter({ filter: (word) => word !== 'or' })
      .map(new Numbering())
      .executeAndCollect();
    expect(words).toEqual(['1:to', '2:be', '3:not']);
  });

  test('selects tuples by position, and never changes a record', async () => {
    const rows = await environment()
      .fromCollection(
        [
          ['a', 1, 2],
          ['a', 2, 3],
        ].map(Object.freeze),
      )
      .assignTimestampsAndWatermarks(monotonous.withTimestampAssigner(1))
      .keyBy(0)
      .window(tens)
      .aggregate({ total: sum(2) })
      .executeAndCollect();
    expect(rows).toEqual([{ key: 'a', start: 0, end: 10, total: 5 }]);
  });

  test('timestamps and watermarks pass through functions, at any batch size', () =>
    holds(
      fc.asyncProperty(
        fc.array(fc.nat(60), { size: 'medium' }),
        batchSizes,
        async (times, batchSize) => {
          const counted = (transform, aggregate, options) =>
            transform(
              environment()
                .fromCollection(times)
                .assignTimestampsAndWatermarks(
                  monotonous.withTimestampAssigner({ extractTimestamp: (time) => time }),
                ),
            )
              .keyBy({ getKey: () => 'all' })
              .window(tens)
              .aggregate({ n: aggregate })
              .executeAndCollect('copies', { onWarning() {}, ...options });
          const copied = await counted(
            (stream) => stream.flatMap((time) => Array(time % 4).fill('copy')),
            count(),
            { batchSize },
          );
          const weighed = await counted(
            (stream) => stream,
            sum((time) => time % 4),
          );
          expect(copied).toEqual(weighed.filter(({ n }) => n > 0));
        },
      ),
    ));

  test('a second strategy can keep or use the timestamps of the first', async () => {
    const starts = async (strategy) => {
      const rows = await environment()
        .fromElements(25, 1)
        .assignTimestampsAndWatermarks(monotonous.withTimestampAssigner((time) => time))
        .assignTimestampsAndWatermarks(strategy)
        .keyBy(() => 0)
        .window(tens)
        .aggregate({ n: count() })
        .executeAndCollect();
      return rows.map(({ start }) => start);
    };
    const patient = WatermarkStrategy.forBoundedOutOfOrderness(99);
    expect(await starts(patient)).toEqual([0, 20]);
    expect(await starts(patient.withTimestampAssigner((_, time) => time * 2))).toEqual([0, 50]);
  });

  test('prints as Flink does, and runs each sink once', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    const env = environment();
    const stream = env.fromElements('100%s', ['a', 1], { b: 2n }, { toString: () => 'own' });
    stream.print();
    await env.execute();
    stream.filter((value) => value === '100%s').print('id');
    await env.execute();
    expect(log.mock.calls.map(([, line]) => line)).toEqual([
      '100%s',
      '(a,1)',
      '{"b":{"$bigint":"2"}}',
      'own',
      'id> 100%s',
    ]);
  });

  test('stops at the first throw, having processed all before it and nothing after', async () => {
    const seen = [];
    const stream = environment()
      .fromElements(1, 2, 3)
      .map((n) => (seen.push(`first ${n}`) === 2 ? n.missing.field : n))
      .map((n) => seen.push(`second ${n}`));
    await expect(stream.executeAndCollect()).rejects.toThrow(
      'map failed at the collection, record 2',
    );
    expect(seen).toEqual(['first 1', 'first 2', 'second 1']);
  });

  test('can go on instead, and gives the dead letters', async () => {
    const env = environment();
    env
      .fromElements('1', '{')
      .map(JSON.parse)
      .filter(() => false)
      .print();
    const result = await env.execute('parse', { onError: 'dead-letter', onWarning() {} });
    expect(result).toMatchObject({
      jobName: 'parse',
      deadLetters: [{ operator: 'map', position: 2, record: '{' }],
    });
  });
});

test('a stream can feed several outputs, and a job can have collections beside inputs', async () => {
  const job = defineJob((env) => {
    const numbers = env.input('in');
    numbers.filter((n) => n % 2).output('out');
    numbers.map((n) => -n).output('negated');
    env.fromElements('x').output('fixed');
  });
  const { running, rows } = await run(job, [1, 2, 3]);
  const read = async (output) => (await running.read(output)).rows;
  expect([rows, await read('negated'), await read('fixed')]).toEqual([[1, 3], [-1, -2, -3], ['x']]);
});

describe('misuse gets the remedy', () => {
  const windowed = (env) =>
    env
      .input('in')
      .assignTimestampsAndWatermarks(monotonous.withTimestampAssigner('ts'))
      .keyBy('k')
      .window(tens);

  test.each([
    [(env) => env.input('in'), 'has no sink'],
    [
      (env) =>
        env.input('orders').keyBy('k').window(tens).aggregate({ n: count() }).output('spend'),
      'window(spend) needs event time, but records from input "orders" have no timestamps. Call assignTimestampsAndWatermarks()',
    ],
    [
      (env) => env.input('in').assignTimestampsAndWatermarks(monotonous).print(),
      'Add withTimestampAssigner()',
    ],
    [(env) => [env.input('in'), env.input('in')], 'two inputs named "in"'],
    [(env) => env.input('in').output('$dead'), 'cannot be named "$dead"'],
    [(env) => env.input('in', { types: { a: 'text' } }), 'cannot be "text"'],
    [(env) => env.input('in').keyBy('a', 'b'), 'takes one selector'],
    [(env) => env.input('in').map('a'), 'takes a function'],
    [
      (env) =>
        env.input('in').map(
          class Parse {
            map() {}
          },
        ),
      'new Parse()',
    ],
    [(env) => env.input('in').keyBy('k').window('5s'), 'takes an assigner'],
    [(env) => windowed(env).aggregate({ final: count() }), 'cannot be named "final"'],
    [(env) => windowed(env).aggregate({ n: count }), 'must be a call of count()'],
    [(env) => windowed(env).aggregate(count()), 'takes named aggregates'],
    [() => TumblingEventTimeWindows.of(0), 'at least 1ms'],
    [() => TumblingEventTimeWindows.of('1h', '90m'), 'The offset 30m gives the same windows'],
    [() => SlidingEventTimeWindows.of('7d', 1), 'the limit is 100,000'],
    [() => WatermarkStrategy.forBoundedOutOfOrderness(-1), 'at least 0ms'],
    [async () => {}, 'returned a promise'],
  ])('when the job is built (%#)', (build, message) =>
    expect(startJob(defineJob(build))).rejects.toThrow(message),
  );

  test.each(['map', 'filter', 'flatMap', 'keyBy'])(
    'an async function given to %s fails the job',
    (method) => {
      const job = defineJob((env) =>
        env
          .input('in')
          [method](async () => JSON.parse('{'))
          .output('out'),
      );
      return expect(run(job, [1, 2])).rejects.toThrow(`${method}() returned a promise`);
    },
  );

  test('execute() with a port', () => {
    const env = environment();
    env.input('in').print();
    return expect(env.execute()).rejects.toThrow('Put the job in defineJob()');
  });
});

describe('tagged JSON', () => {
  test('is plain JSON wherever JSON can say it', () => {
    expect(toTaggedJson({ a: [1, 'x', null], b: Number.NaN, c: new Date(0) })).toBe(
      '{"a":[1,"x",null],"b":{"$number":"NaN"},"c":{"$date":"1970-01-01T00:00:00.000Z"}}',
    );
  });

  test('gives back what it was given, look-alikes included', () => {
    const values = [fc.string(), fc.double().map((n) => n + 0), fc.constant(null)];
    const key = fc.constantFrom('a', '__proto__', '$date', '$object', '$number');
    return holds(
      fc.property(
        fc.anything({
          key,
          values,
          withBigInt: true,
          withDate: true,
          withMap: true,
          withSet: true,
        }),
        (value) => {
          expect(fromTaggedJson(toTaggedJson(value))).toEqual(value);
        },
      ),
      1000,
    );
  });
});

describe.each([1, 2, 4096])('at a batch size of %i', (batchSize) => {
  const throwingOn = (bad) => (value) => (value === bad ? JSON.parse('{') : value);
  async function printed(build) {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    const env = environment();
    build(env);
    const failed = await env.execute('job', { batchSize }).then(
      () => [],
      () => ['failed'],
    );
    return [...log.mock.calls.map(([, line]) => line), ...failed];
  }

  test('branches print record by record, up to a failure', async () => {
    const lines = await printed((env) => {
      const numbers = env.fromElements(1, 2, 3, 4);
      numbers.print('a');
      numbers.map(throwingOn(3)).print('b');
    });
    expect(lines).toEqual(['a> 1', 'b> 1', 'a> 2', 'b> 2', 'a> 3', 'failed']);
  });

  test("a window's rows before a failing one go through", async () => {
    const lines = await printed((env) =>
      env
        .fromCollection([...'abcde'])
        .assignTimestampsAndWatermarks(monotonous.withTimestampAssigner(() => 1))
        .keyBy((key) => key)
        .window(tens)
        .aggregate({ n: count() })
        .map(({ key }) => throwingOn('d')(key))
        .print(),
    );
    expect(lines).toEqual(['a', 'b', 'c', 'failed']);
  });

  test('what an iterable gave before it threw is processed', async () => {
    const lines = await printed((env) =>
      env.fromCollection([1, 2, 3, 4].values().map(throwingOn(4))).print(),
    );
    expect(lines).toEqual(['1', '2', '3', 'failed']);
  });
});

test('collecting one stream leaves an unrelated one for later', async () => {
  const env = environment();
  const later = env.fromCollection([7, 8].values());
  expect([await env.fromElements(1).executeAndCollect(), await later.executeAndCollect()]).toEqual([
    [1],
    [7, 8],
  ]);
});

test('an async generator is refused as an async function is', () =>
  expect(
    environment()
      .fromElements(1)
      .flatMap(async function* (n) {
        yield n;
      })
      .executeAndCollect(),
  ).rejects.toThrow('returned a promise'));
