// The forms that a user's own assigner, trigger, evictor, window function and joiner may take.

import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, environment } from './support/jobs.ts';

const tens = m.TumblingEventTimeWindows.of(10);
const stamped = (env, times) =>
  env.fromCollection(times.map((ts) => ({ key: 'a', ts }))).assignTimestampsAndWatermarks(byTs());
const keyed = (...times) => stamped(environment(), times).keyBy('key');
const counts = async (windowed) =>
  (await windowed.aggregate({ n: m.count() }).executeAndCollect()).map(({ start, end, n }) => [
    start,
    end,
    n,
  ]);
const fivesOf = (ts) => [new m.TimeWindow(ts - (ts % 5), ts - (ts % 5) + 5)];

describe('an assigner is asked for its windows', () => {
  class Fives extends m.WindowAssigner {
    assignWindows(_, ts) {
      return fivesOf(ts);
    }
  }
  class Overriding extends m.TumblingEventTimeWindows {
    assignWindows(_, ts) {
      return fivesOf(ts);
    }
  }

  test.each([
    ['with a field named gap', Object.assign(new Fives(), { gap: 100 })],
    ['with fields named shape and merges', Object.assign(new Fives(), { shape: {}, merges: true })],
    ['as a subclass of a built-in one', new Overriding(10, 10, 0)],
    ['as a plain object', { assignWindows: (_, ts) => fivesOf(ts) }],
  ])('%s', async (_, assigner) => {
    expect(await counts(keyed(1, 2, 7).window(assigner))).toEqual([
      [0, 5, 2],
      [5, 10, 1],
    ]);
  });

  test('as a merging one with a field named gap', async () => {
    class Around extends m.MergingWindowAssigner {
      gap = 3;
      assignWindows(_, ts) {
        return [new m.TimeWindow(ts - this.gap, ts + this.gap)];
      }
    }
    expect(await counts(keyed(10, 11, 30).window(new Around()))).toEqual([
      [7, 14, 2],
      [27, 33, 1],
    ]);
  });
});

describe('a trigger may be a plain object', () => {
  const onEven = {
    divisor: 2,
    onElement(_, ts) {
      return ts % this.divisor ? m.TriggerResult.CONTINUE : m.TriggerResult.FIRE;
    },
  };

  test.each([
    ['given to trigger()', (stream) => stream.window(tens).trigger(onEven), [2, 4]],
    [
      'inside another',
      (stream) => stream.window(tens).trigger(m.PurgingTrigger.of(onEven)),
      [2, 2],
    ],
    [
      "as an assigner's default",
      (stream) =>
        stream.window({ assignWindows: (_, ts) => fivesOf(ts), getDefaultTrigger: () => onEven }),
      [2, 4],
    ],
  ])('%s', async (_, build, sizes) => {
    expect((await counts(build(keyed(1, 2, 3, 4)))).map(([, , n]) => n)).toEqual(sizes);
  });
});

test.each([
  ['splices, and so returns what it removed', (all) => all.splice(0, 1)],
  ['shifts', (all) => all.shift()],
  ['returns an array', (all) => all.slice(1)],
  ['returns an iterator', (all) => all.slice(1).values()],
])('an evictor that %s', async (_, evictBefore) => {
  const rows = await keyed(1, 2, 3)
    .window(tens)
    .evictor({ evictBefore })
    .apply((_, __, records, out) => out.collect(records.map(({ ts }) => ts)))
    .executeAndCollect();
  expect(rows).toEqual([[2, 3]]);
});

test.each([
  ['apply', 'applied to 10'],
  ['process', 'processed to 10'],
])('a function with both apply and process is called by the one named: %s', async (method, row) => {
  const both = {
    apply: (_, window, __, out) => out.collect(`applied to ${window.getEnd()}`),
    process: (_, ctx, __, out) => out.collect(`processed to ${ctx.window().getEnd()}`),
  };
  expect(await keyed(1).window(tens)[method](both).executeAndCollect()).toEqual([row]);
});

test.each([
  ['returns', (a, b) => a.ts + b.ts, [4, 5]],
  ['returns false', (a, b) => a.ts + b.ts > 4, [false, true]],
  ['returns, with a collector that it does not use', (a, b, _out) => a.ts + b.ts, [4, 5]],
  ['collects', (a, b, out) => [out.collect(a.ts), out.collect(b.ts)], [1, 3, 2, 3]],
  ['collects for some pairs', (a, _, out) => a.ts > 1 && out.collect(a.ts), [2]],
  ['collects through a rest parameter', (...all) => all[2].collect(all[0].ts), [1, 2]],
])('a joiner that %s', async (_, joiner, rows) => {
  const env = environment();
  const pairs = stamped(env, [1, 2])
    .join(stamped(env, [3]))
    .where('key')
    .equalTo('key');
  expect(await pairs.window(tens).apply(joiner).executeAndCollect()).toEqual(rows);
});

test('an evictor whose splice removes nothing keeps all', async () => {
  const windows = await environment()
    .fromElements(1, 2, 3)
    .countWindowAll(3)
    .evictor({ evictBefore: (all) => all.splice(0, Math.max(0, all.length - 5)) })
    .apply((_window, records, out) => out.collect(records))
    .executeAndCollect();
  expect(windows).toEqual([[1, 2, 3]]);
});
