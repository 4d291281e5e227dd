// What the recordings from Flink cannot cover: windows that only Millrace has, and users' own parts.

import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, harness } from './support/jobs.ts';

const at = (ts, value = 1, key = 'a') => ({ key, ts, value });
const tens = m.TumblingEventTimeWindows.of(10);
const keyed = (build, options) =>
  harness((input) => build(input.assignTimestampsAndWatermarks(byTs()).keyBy('key')), options);

test('calendar days have 23 and 25 hours when the clocks change', async () => {
  const days = m.TumblingEventTimeWindows.ofCalendar('day', 'Europe/Berlin');
  const job = await keyed((stream) => stream.window(days).aggregate({ n: m.count() }));
  const times = [
    '03-30T22:59:59Z',
    '03-30T23:00:00Z',
    '03-31T21:59:59Z',
    '03-31T22:00:00Z',
    '10-27T12:00:00Z',
  ];
  const rows = [
    ...(await job.send(...times.map((time) => at(`2024-${time}`)))),
    ...(await job.finish()),
  ];
  expect(
    rows.map(({ start, end, n }) => [
      new Date(start).toISOString().slice(5, 13),
      (end - start) / 3_600_000,
      n,
    ]),
  ).toEqual([
    ['03-29T23', 24, 1],
    ['03-30T23', 23, 2],
    ['03-31T22', 24, 1],
    ['10-26T22', 25, 1],
  ]);
});

describe('early results', () => {
  test('come on the clock for windows that have changed, marked as not final', async () => {
    const job = await keyed((stream) =>
      stream.window(tens).earlyResults('1s').aggregate({ n: m.count() }),
    );
    const row = (key, n, more) => ({ key, start: 0, end: 10, n, ...more });
    await job.send(at(1), at(2), at(3, 1, 'b'));
    expect([await job.advance(999), await job.advance(1), await job.advance('1m')]).toEqual([
      [],
      [row('a', 2, { final: false }), row('b', 1, { final: false })],
      [],
    ]);
    await job.send(at(4));
    expect(await job.advance('1s')).toEqual([row('a', 3, { final: false })]);
    expect(await job.send(at(5), at(10, 1, 'c'))).toStrictEqual([row('a', 4), row('b', 1)]);
    expect(await job.advance('1s')).toMatchObject([{ key: 'c' }]);
  });

  test('follow a session as it grows, and leave the accumulator unmarked', async () => {
    const job = await keyed((stream) =>
      stream
        .window(m.EventTimeSessionWindows.withGap(10))
        .earlyResults(100)
        .reduce((a, b) => Object.assign(a, { value: a.value + b.value })),
    );
    await job.send(at(1), at(5));
    expect([await job.advance(100), await job.finish()]).toStrictEqual([
      [{ ...at(1, 2), final: false }],
      [at(1, 2)],
    ]);
  });

  test('do not add to what the end of input gives', async () => {
    const job = await keyed((stream) =>
      stream.window(m.TumblingProcessingTimeWindows.of('1m')).earlyResults('1s').sum('value'),
    );
    await job.send(at(1));
    expect(await job.finish()).toStrictEqual([at(1)]);
  });
});

test('sketches merge with sessions, skip nulls, and turn a bad value away', async () => {
  const aggregates = {
    kinds: m.approxDistinct('value'),
    median: m.quantile('ts', 0.5),
    none: m.quantile('absent', 0.9),
  };
  const job = await harness((input) =>
    input
      .assignTimestampsAndWatermarks(byTs('1h'))
      .windowAll(m.EventTimeSessionWindows.withGap(10))
      .aggregate(aggregates),
  );
  await job.send(at(0, 42), at(1, '42'), at(20, 42), at(21, null), at(22, new Map()), at(10, [1]));
  expect(await job.finish()).toEqual([{ start: 0, end: 31, kinds: 3, median: 10, none: null }]);
  expect(job.running.take('$dead')).toMatchObject([
    { position: 5, error: expect.stringContaining('an instance of Map') },
  ]);
});

test('built-in aggregates can be finished by a window function', async () => {
  const job = await keyed((stream) =>
    stream
      .window(tens)
      .aggregate({ n: m.count() }, (key, window, [{ n }], out) =>
        out.collect(`${key} ${window} ${n}`),
      ),
  );
  expect(await job.send(at(1), at(10))).toEqual(['a TimeWindow{start=0, end=10} 1']);
});

test("a custom assigner, merging or not, and an evictor of one's own", async () => {
  class Decades extends m.WindowAssigner {
    *assignWindows({ value }, timestamp) {
      for (let n = 1; n <= value; n++)
        yield new m.TimeWindow(timestamp - (timestamp % 10), timestamp - (timestamp % 10) + n * 10);
    }
  }
  class Spans extends m.MergingWindowAssigner {
    assignWindows({ value }, timestamp) {
      return [new m.TimeWindow(timestamp - value, timestamp + value)];
    }
  }
  const firstOut = { evictBefore: (elements) => void elements.shift() };
  const listing = async (assigner) => {
    const job = await keyed((stream) =>
      stream
        .window(assigner)
        .evictor(firstOut)
        .apply((_, { start, end }, values, out) => out.collect([start, end, values.length])),
    );
    await job.send(at(1, 2), at(2, 1), at(3, 1));
    return job.finish();
  };
  expect([await listing(new Decades()), await listing(new Spans())]).toEqual([
    [
      [0, 10, 2],
      [0, 20, 0],
    ],
    [[-1, 4, 2]],
  ]);
});

test('overlapping windows do not share a record that a reducer changes', async () => {
  const job = await keyed((stream) =>
    stream.timeWindow(10, 5).reduce((a, b) => Object.assign(a, { value: a.value + b.value })),
  );
  await job.send(at(6, 1), at(7, 10));
  expect((await job.finish()).map(({ value }) => value)).toEqual([11, 11]);
});

test('a window function is told when its window goes, and its state goes too', async () => {
  const cleared = [];
  const FIRINGS = new m.ReducingStateDescriptor('firings', (a, b) => a + b);
  const counting = {
    process(_key, context, _values, out) {
      const firings = context.windowState().getReducingState(FIRINGS);
      firings.add(1);
      out.collect(firings.get());
    },
    clear: (context) => cleared.push(context.window().getEnd()),
  };
  const job = await keyed((stream) => stream.window(tens).allowedLateness(5).process(counting));
  expect([await job.send(at(1), at(10, 1, 'b'), at(2), at(15, 1, 'b')), cleared]).toEqual([
    [1, 2],
    [10],
  ]);
  expect((await job.operator('window')).stateKeys).toBe(1);
});

test('late records on a side output are counted, and draw no warning', async () => {
  const LATE = new m.OutputTag('late');
  const job = await keyed((stream) =>
    stream.window(tens).sideOutputLateData(LATE).sum('value').getSideOutput(LATE),
  );
  expect(await job.send(at(50), at(1))).toEqual([at(1)]);
  expect([(await job.operator('window')).late, job.warnings]).toEqual([1, []]);
});

test('the late warning counts for all subtasks', async () => {
  const job = await keyed((stream) => stream.window(tens).sum('value'), { parallelism: 4 });
  await job.send(at(50), at(1, 1, 'a'), at(31, 1, 'hello'));
  expect(job.warnings).toEqual([
    expect.stringContaining('dropped 2 late records. A bound of 50ms'),
  ]);
});

test('a flat join collects, and a join that is late for one side says so', async () => {
  const job = await harness((input, env) => {
    const [left, right] = [input, env.input('other')].map((stream) =>
      stream.assignTimestampsAndWatermarks(byTs()),
    );
    return left
      .join(right)
      .where('key')
      .equalTo(({ key }) => key)
      .window(tens)
      .apply((a, b, out) => a.value < b.value && out.collect([a.value, b.value]));
  });
  await job.send(at(1, 1), at(2, 5), at(99));
  expect(await job.sendTo('other', at(3, 3), at(99), at(4))).toEqual([[1, 3]]);
  expect(job.warnings).toEqual([expect.stringContaining('join dropped 1 late record')]);
});
