// Records are not copied between steps, so what a function keeps must be apart from what others see.

import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, environment, harness } from './support/jobs.ts';

const basket = (ts, item) => ({ key: 'a', ts, contents: { items: [item] } });
const baskets = () => [basket(1, 'x'), basket(2, 'y'), basket(3, 'z')];
const itemsOf = (rows) => rows.map((row) => row.contents.items.join(''));
const keyed = (records) =>
  environment().fromCollection(records).assignTimestampsAndWatermarks(byTs()).keyBy('key');
const pour = (into, from) => {
  into.contents.items.push(...from.contents.items);
  return into;
};
const empty = () => ({ contents: { items: [] } });
const pouring = (getResult) => ({
  createAccumulator: empty,
  add: (record, held) => pour(held, record),
  getResult,
});
const eachRecord = (stream) =>
  stream.window(m.GlobalWindows.create()).trigger(m.CountTrigger.of(1));

/** A keyed process function whose one state is `this.state`. */
function withState(getter, descriptor, methods) {
  class Stateful extends m.KeyedProcessFunction {
    open() {
      this.state = this.getRuntimeContext()[getter](descriptor);
    }
  }
  return Object.assign(new Stateful(), methods);
}

describe('an accumulator that is changed in place', () => {
  test.each([
    ['a rolling reduce', (stream) => stream.reduce(pour)],
    ['a rolling fold', (stream) => stream.fold(empty(), pour)],
    ["a window's reduce", (stream) => eachRecord(stream).reduce(pour)],
    ["a window's fold", (stream) => eachRecord(stream).fold(empty(), pour)],
    [
      'a reduce behind an evictor',
      (stream) => eachRecord(stream).evictor(m.CountEvictor.of(9)).reduce(pour),
    ],
    [
      'an aggregate that gives its accumulator',
      (stream) => eachRecord(stream).aggregate(pouring((held) => held)),
    ],
    [
      'an aggregate that gives a part of it',
      (stream) => eachRecord(stream).aggregate(pouring(({ contents }) => ({ contents }))),
    ],
    [
      'reducing state',
      (stream) =>
        stream.process(
          withState('getReducingState', new m.ReducingStateDescriptor('r', pour), {
            processElement(record, _, out) {
              this.state.add(record);
              out.collect(this.state.get());
            },
          }),
        ),
    ],
  ])('changes no record and no earlier result: %s', async (_, build) => {
    const records = baskets();
    expect(itemsOf(await build(keyed(records)).executeAndCollect())).toEqual(['x', 'xy', 'xyz']);
    expect(records).toEqual(baskets());
  });

  test('is not shared by overlapping windows', async () => {
    const windows = keyed(baskets()).window(m.SlidingEventTimeWindows.of(10, 5));
    expect(itemsOf(await windows.reduce(pour).executeAndCollect())).toEqual(['xyz', 'xyz']);
  });

  test('is not the record that a reducer returned in its place', async () => {
    const records = baskets();
    const rows = await keyed(records)
      .reduce((held, record) => (record.ts === 2 ? record : pour(held, record)))
      .executeAndCollect();
    expect(itemsOf(rows)).toEqual(['x', 'y', 'yz']);
    expect(records).toEqual(baskets());
  });

  test('keeps its classes, and is copied however deep it goes', async () => {
    class Tags {
      seen = new Set();
    }
    const tagsOf = (record) => record.a.b.c.d.e;
    const tagged = (tag) => {
      const e = new Tags();
      e.seen.add(tag);
      return { key: 'a', ts: 1, a: { b: { c: { d: { e } } } } };
    };
    const rows = await keyed([tagged('x'), tagged('y')])
      .reduce((held, record) => {
        for (const tag of tagsOf(record).seen) tagsOf(held).seen.add(tag);
        return held;
      })
      .executeAndCollect();
    expect(rows.map((row) => [...tagsOf(row).seen])).toEqual([['x'], ['x', 'y']]);
    expect(tagsOf(rows[0])).toBeInstanceOf(Tags);
  });
});

describe('an object from state leaves as a copy', () => {
  const tag = new m.OutputTag('side');
  const inValue = (emit) =>
    withState('getState', new m.ValueStateDescriptor('v'), {
      processElement(record, ctx, out) {
        const held = pour(this.state.value() ?? empty(), record);
        this.state.update(held);
        emit(held, ctx, out);
      },
    });

  test.each([
    ['as the result', (stream) => stream.process(inValue((held, _, out) => out.collect(held)))],
    [
      'as a field of the result',
      (stream) =>
        stream.process(inValue((held, _, out) => out.collect({ held }))).map(({ held }) => held),
    ],
    [
      'on a side output',
      (stream) => stream.process(inValue((held, ctx) => ctx.output(tag, held))).getSideOutput(tag),
    ],
    [
      'from a map state',
      (stream) =>
        stream.process(
          withState('getMapState', new m.MapStateDescriptor('m'), {
            processElement(record, _, out) {
              if (!this.state.contains('k')) this.state.put('k', empty());
              out.collect(pour(this.state.get('k'), record));
            },
          }),
        ),
    ],
    [
      'from a timer',
      (stream) =>
        stream.process(
          withState('getState', new m.ValueStateDescriptor('v'), {
            processElement: ({ ts }, ctx) => ctx.timerService().registerEventTimeTimer(ts),
            onTimer(time, _, out) {
              this.state.update(pour(this.state.value() ?? empty(), baskets()[time - 1]));
              out.collect(this.state.value());
            },
          }),
        ),
    ],
    [
      "from a window's own state",
      (stream) =>
        eachRecord(stream).process((_, ctx, records, out) => {
          const state = ctx.windowState().getState(new m.ValueStateDescriptor('v'));
          state.update(pour(state.value() ?? empty(), records.at(-1)));
          out.collect(state.value());
        }),
    ],
  ])('%s', async (_, build) => {
    expect(itemsOf(await build(keyed(baskets())).executeAndCollect())).toEqual(['x', 'xy', 'xyz']);
  });

  test('while a record that only passes through is not copied', async () => {
    const [record] = baskets();
    const job = await harness((input) =>
      input.keyBy('key').process(inValue((_, __, out) => out.collect(record))),
    );
    expect((await job.send(record))[0]).toBe(record);
  });
});

test('StreamRecord.replace changes the record itself, and keeps its timestamp', async () => {
  class Items extends m.AbstractStreamOperator {
    processElement(record) {
      record.replace(record.getValue().contents.items[0]);
      this.output.collect(record);
    }
  }
  const rows = await keyed(baskets())
    .transform('items', new Items())
    .process((item, ctx, out) => out.collect(item + ctx.timestamp()))
    .executeAndCollect();
  expect(rows).toEqual(['x1', 'y2', 'z3']);
});

describe('no part of state is shared', () => {
  const calling = (getter, descriptor, options) =>
    harness(
      (input) =>
        input
          .keyBy(() => 'a')
          .process(
            withState(getter, descriptor, {
              processElement(probe, _ctx, out) {
                out.collect(probe(this.state));
              },
            }),
          ),
      options,
    );
  const grown = (state) => {
    const held = state.value() ?? { items: [] };
    held.items.push(1);
    state.update(held);
    return held;
  };
  const listing = {
    createAccumulator: () => ({ items: [] }),
    add: (item, held) => Object.assign(held, { size: held.items.push(item) }),
    getResult: ({ items }) => items,
  };

  test.each([
    [
      'a part of a value',
      'getState',
      new m.ValueStateDescriptor('s'),
      (state) => grown(state).items,
    ],
    [
      'a spread value',
      'getState',
      new m.ValueStateDescriptor('s'),
      (state) => [{ ...grown(state) }],
    ],
    [
      'an item of a list',
      'getListState',
      new m.ListStateDescriptor('s'),
      (state) => {
        if (state.get().length === 0) state.add([]);
        state.get()[0].push(1);
        return state.get()[0];
      },
    ],
    [
      'a part of an accumulator',
      'getAggregatingState',
      new m.AggregatingStateDescriptor('s', listing),
      (state) => {
        state.add(1);
        return state.get();
      },
    ],
  ])('with a result that is %s', async (_, getter, descriptor, probe) => {
    const rows = await (await calling(getter, descriptor)).send(probe, probe, probe);
    expect(rows.map((row) => (row[0].items ?? row).length)).toEqual([1, 2, 3]);
  });

  test('with a record that a reducer keeps parts of', async () => {
    const reducer = (a, b) => (b.ts === 2 ? { ...b } : pour(a, b));
    const records = baskets();
    await keyed(records).reduce(reducer).executeAndCollect();
    const job = await calling('getReducingState', new m.ReducingStateDescriptor('s', reducer));
    await job.send(...records.map((record) => (state) => state.add(record)));
    expect(records).toEqual(baskets());
  });

  test('and an object that two entries share is rolled back for both', async () => {
    const job = await calling('getMapState', new m.MapStateDescriptor('s'), { onError: 'fail' });
    const shared = { n: 0 };
    await job.send((state) =>
      state.putAll([
        [1, shared],
        [2, shared],
      ]),
    );
    await expect(
      job.send(
        (state) => state.get(1).n++,
        () => JSON.parse('{'),
      ),
    ).rejects.toThrow();
    expect(await job.send((state) => state.values())).toEqual([[{ n: 0 }, { n: 0 }]]);
  });
});
