import * as m from 'millrace';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { byTs, environment, harness } from './support/jobs.ts';

afterEach(() => vi.restoreAllMocks());

class Subtask extends m.RichMapFunction {
  map(value) {
    return `${value}${this.getRuntimeContext().getIndexOfThisSubtask()}`;
  }
}
const subtask = { create: () => new Subtask() };

describe('partitioning', () => {
  test.each([
    ['rebalance', 1, 3, (stream) => stream.rebalance(), 'a00 b01 c02 d00'],
    ['forward', 2, 2, (stream) => stream.forward(), 'a00 b11 c00 d11'],
    ['global', 2, 3, (stream) => stream.global(), 'a00 b10 c00 d10'],
    ['broadcast', 1, 2, (stream) => stream.broadcast(), 'a00 a01 b00 b01 c00 c01 d00 d01'],
    ['rescale up', 2, 4, (stream) => stream.rescale(), 'a00 b12 c01 d13'],
    ['rescale down', 4, 2, (stream) => stream.rescale(), 'a00 b10 c21 d31'],
    [
      'custom',
      1,
      3,
      (stream) => stream.partitionCustom((key, n) => (key > 'b' ? n - 1 : 1), 0),
      'a01 b01 c02 d02',
    ],
  ])('%s', async (_, from, to, partition, expected) => {
    const before = environment()
      .fromCollection([...'abcd'])
      .map(subtask)
      .setParallelism(from);
    expect(
      (await partition(before).map(subtask).setParallelism(to).executeAndCollect()).join(' '),
    ).toBe(expected);
  });

  test('shuffle spreads records evenly, and not in turn', async () => {
    const rows = await environment()
      .fromCollection(Array(4000).fill(''))
      .shuffle()
      .map(subtask)
      .setParallelism(4)
      .executeAndCollect();
    for (const one of '0123')
      expect(Math.abs(rows.filter((row) => row === one).length - 1000)).toBeLessThan(120);
    expect(rows.filter((row, index) => row === rows[index + 1]).length).toBeGreaterThan(700);
  });

  test("keys go to Flink's subtasks, by the key groups that are set", async () => {
    // Of 128, "a" is in group 81 and "hello" in 35. Of 10, they are in 1 and 9.
    const placed = (env) =>
      env
        .setParallelism(4)
        .fromElements('a', 'hello')
        .keyBy((key) => key)
        .map(subtask)
        .executeAndCollect();
    expect([
      await placed(environment()),
      await placed(environment().setMaxParallelism(10)),
    ]).toEqual([
      ['a2', 'hello1'],
      ['a0', 'hello3'],
    ]);
  });

  test('a custom partitioner that gives no subtask meets onError', async () => {
    const job = await harness(
      (input) =>
        input
          .partitionCustom(
            (n) => n,
            (n) => n,
          )
          .map(subtask),
      { parallelism: 2 },
    );
    expect(await job.send(1, 2, 0)).toEqual(['11', '00']);
    expect(job.running.take('$dead')).toMatchObject([
      { position: 2, error: expect.stringContaining('from 0 to 1') },
    ]);
  });

  test('a fault in a subtask names its source record, and nothing after it goes out', async () => {
    const seen = [];
    const env = environment().setParallelism(3);
    env
      .fromElements(1, 2, 3, null, 5, 6)
      .flatMap((n) => [n, n])
      .rebalance()
      .map((n) => n.toFixed())
      .addSink((n) => seen.push(n))
      .setParallelism(1);
    await expect(env.execute()).rejects.toThrow('map failed at the collection, record 4');
    expect(seen.join('')).toBe('112233');
  });
});

test('print has label and subtask, and printToErr goes to the other stream', async () => {
  const [log, error] = ['log', 'error'].map((method) =>
    vi.spyOn(console, method).mockImplementation(() => {}),
  );
  const env = environment().setParallelism(2);
  const stream = env.fromElements(['a', 1], ['b', 2], ['c', 3]);
  stream.print();
  stream.printToErr('oops');
  await env.execute();
  expect([log, error].map(({ mock }) => mock.calls.map(([, line]) => line))).toEqual([
    ['1> (a,1)', '2> (b,2)', '1> (c,3)'],
    ['oops:1> (a,1)', 'oops:2> (b,2)', 'oops:1> (c,3)'],
  ]);
});

test('split and select chain, project picks, and a stream may be united with itself', async () => {
  const numbers = environment().fromSequence(1, 6);
  const picked = numbers
    .split((n) => [n % 2 ? 'odd' : 'even', ...(n > 4 ? ['large'] : [])])
    .select('even', 'large')
    .split({ select: (n) => (n % 3 ? 'rest' : 'third') })
    .select('rest')
    .map((n) => [n, 'x', -n])
    .project(2, 0);
  expect(await picked.union(picked).executeAndCollect()).toEqual(
    [2, 2, 4, 4, 5, 5].map((n) => [-n, n]),
  );
});

test('side outputs go by id, keep timestamps and watermarks, and need no reader', async () => {
  const job = await harness((input) =>
    input
      .assignTimestampsAndWatermarks(byTs())
      .process((record, ctx) =>
        ['read', 'unread'].map((id) => ctx.output(new m.OutputTag(id), record)),
      )
      .getSideOutput(new m.OutputTag('read'))
      .timeWindowAll(10)
      .aggregate({ n: m.count() }),
  );
  expect(await job.send({ ts: 1 }, { ts: 10 })).toEqual([{ start: 0, end: 10, n: 1 }]);
});

describe('rolling results', () => {
  const rolled = (records, roll, options) =>
    roll(
      environment()
        .fromCollection(records)
        .keyBy(() => 'all'),
    ).executeAndCollect('roll', options);

  test('keep the class of a record, and never change one', async () => {
    class Grade {
      constructor(score) {
        this.score = score;
        Object.freeze(this);
      }
    }
    const rows = await rolled([new Grade(1), new Grade(2)], (keyed) => keyed.sum('score'));
    expect(rows).toStrictEqual([new Grade(1), new Grade(3)]);
  });

  test('take plain values, bigints, text and Dates', async () => {
    expect(await rolled([1, 2], (keyed) => keyed.sum(0))).toEqual([1, 3]);
    expect(await rolled([[2n ** 60n], [1n]], (keyed) => keyed.sum(0))).toEqual([
      [2n ** 60n],
      [2n ** 60n + 1n],
    ]);
    expect(await rolled(['pear', 'fig', 'plum'], (keyed) => keyed.min(0))).toEqual([
      'pear',
      'fig',
      'fig',
    ]);
    const [early, late] = [{ at: new Date(1) }, { at: new Date(2) }];
    expect(await rolled([early, late, early], (keyed) => keyed.maxBy(({ at }) => at))).toEqual([
      early,
      late,
      late,
    ]);
  });

  test('pass over a record with no value or one of another type', async () => {
    const job = await harness((input) => input.keyBy(() => 0).max('n'));
    expect(await job.send({}, { n: 1 }, { n: '9' }, { n: null }, { n: 2 })).toEqual([
      { n: 1 },
      { n: 2 },
    ]);
    expect(job.running.take('$dead').map(({ error }) => error)).toEqual([
      expect.stringContaining('is missing'),
      expect.stringContaining('its key has had 1'),
      expect.stringContaining('is null'),
    ]);
  });

  test('a reducer or folder may change its first argument, as in Flink', async () => {
    const records = [{ n: 1 }, { n: 2 }, { n: 3 }].map(Object.freeze);
    expect(
      await rolled(records, (keyed) => keyed.reduce((a, b) => Object.assign(a, { n: a.n + b.n }))),
    ).toEqual([{ n: 1 }, { n: 3 }, { n: 6 }]);
    const folded = environment()
      .fromElements('a', 'b', 'a')
      .keyBy((key) => key)
      .fold([], (all, key) => all.push(key) && all);
    expect(await folded.executeAndCollect()).toEqual([['a'], ['b'], ['a', 'a']]);
  });
});

describe('connected streams', () => {
  const tagging = { map1: (a) => `1:${a}`, map2: (b) => `2:${b}` };

  test('give each record to the method of its input', async () => {
    const job = await harness((input, env) => input.connect(env.input('other')).map(tagging));
    expect([await job.send('a'), await job.sendTo('other', 'b')]).toEqual([['1:a'], ['2:b']]);
  });

  test('can select their input, and what is held back is not late', async () => {
    class Zip {
      next = m.InputSelection.FIRST;
      nextSelection() {
        return this.next;
      }
      map1({ ts }) {
        this.next = m.InputSelection.SECOND;
        return ts;
      }
      map2({ ts }) {
        this.next = m.InputSelection.FIRST;
        return -ts;
      }
    }
    const job = await harness((input, env) => {
      const [first, second] = [input, env.input('other')].map((stream) =>
        stream.assignTimestampsAndWatermarks(byTs()),
      );
      return first
        .connect(second)
        .map(new Zip())
        .timeWindowAll(10)
        .apply((_, values, out) => out.collect(values));
    });
    await job.send({ ts: 1 }, { ts: 2 }, { ts: 3 }, { ts: 50 });
    expect([await job.sendTo('other', { ts: 4 }, { ts: 60 }), await job.finish()]).toEqual([
      [],
      [[1, -4, 2, 3], [50], [-60]],
    ]);
  });

  test('are told when an input ends', async () => {
    class SecondFirst {
      ended = [];
      nextSelection = () =>
        this.ended.includes(2) ? m.InputSelection.ALL : m.InputSelection.SECOND;
      endInput = (id) => this.ended.push(id);
      map1 = (a) => `${a} after ${this.ended}`;
      map2 = (b) => b;
    }
    const env = environment();
    expect(
      await env
        .fromElements('a')
        .connect(env.fromElements('b', 'c'))
        .map(new SecondFirst())
        .executeAndCollect(),
    ).toEqual(['b', 'c', 'a after 2']);
  });
});

describe('a custom operator', () => {
  const TOTAL = new m.OutputTag('total');
  class Sorting extends m.AbstractStreamOperator {
    held = [];
    count = 0;
    initializeState(context) {
      this.count = context.getRawOperatorStateInputs().length;
    }
    processElement(record) {
      this.held.push(record.replace(`${this.getCurrentKey()}${record.getTimestamp()}`));
      this.count++;
    }
    processWatermark(watermark) {
      this.held.sort((a, b) => a.getTimestamp() - b.getTimestamp());
      while (this.held[0]?.getTimestamp() <= watermark) this.output.collect(this.held.shift());
      super.processWatermark(watermark);
    }
    finish() {
      this.output.collect(TOTAL, new m.StreamRecord(this.count, 99));
    }
  }

  test.each(['streaming', 'batch'])(
    'sees timestamps, keys, watermarks and the end (%s)',
    async (mode) => {
      const sorted = environment()
        .fromCollection([3, 1, 9, 4].map((ts) => ({ key: 'k', ts })))
        .assignTimestampsAndWatermarks(byTs(5))
        .keyBy('key')
        .transform('sort', new Sorting());
      const rows = sorted
        .union(sorted.getSideOutput(TOTAL))
        .timeWindowAll(100)
        .apply((_, values, out) => out.collect(values));
      expect(await rows.executeAndCollect('sort', { mode })).toEqual([['k1', 'k3', 'k4', 'k9', 4]]);
    },
  );

  test('may have two inputs', async () => {
    class Both extends m.AbstractStreamOperator {
      processElement1 = (record) => this.output.collect(record);
      processElement2 = (record) => this.output.collect(record.replace(-record.getValue()));
      endInput = (id) => this.output.collect(new m.StreamRecord(`end ${id}`));
    }
    const env = environment();
    expect(
      await env
        .fromElements(1)
        .connect(env.fromElements(2))
        .transform('both', new Both())
        .executeAndCollect(),
    ).toEqual([1, 'end 1', -2, 'end 2']);
  });
});

describe('rich functions', () => {
  test('know their task, their parameters and those of the job', async () => {
    class Knowing extends m.RichMapFunction {
      open(parameters) {
        this.own = parameters.getInteger('own');
      }
      map() {
        const context = this.getRuntimeContext();
        const task = context.getTaskInfo();
        return [
          this.own,
          context.getGlobalJobParameters().get('all'),
          task.getTaskName(),
          task.getNumberOfParallelSubtasks(),
          task.getMaxNumberOfParallelSubtasks(),
        ];
      }
    }
    const job = await harness(
      (input) =>
        input
          .map(new Knowing())
          .withParameters(new m.Configuration().setInteger('own', 7))
          .name('knowing')
          .uid('k')
          .setParallelism(86),
      { parameters: { all: 'x' } },
    );
    expect(await job.send(0)).toEqual([[7, 'x', 'knowing', 86, 256]]);
  });

  test('each slot builds the job anew, with closures of its own', async () => {
    const job = await harness(
      (input) => {
        let seen = 0;
        return input.map(() => ++seen);
      },
      { parallelism: 2 },
    );
    expect(await job.send(0, 0, 0, 0)).toEqual([1, 1, 2, 2]);
  });

  test('are closed when the job fails, and when a later one cannot be opened', async () => {
    const closed = [];
    const rich = (name, hooks) => ({ map: (n) => n, close: () => closed.push(name), ...hooks });
    const failing = environment()
      .fromElements(1)
      .map(rich('a'))
      .map(rich('b', { map: () => JSON.parse('{') }));
    await expect(failing.executeAndCollect()).rejects.toThrow('SyntaxError');
    const unopened = environment()
      .fromElements(1)
      .map(rich('c'))
      .map(rich('d', { open: () => Promise.reject(new Error('no database')) }));
    await expect(unopened.executeAndCollect()).rejects.toThrow(
      'map #2 failed: The function threw Error: no database',
    );
    expect(closed).toEqual(['a', 'b', 'c', 'd']);
  });
});
