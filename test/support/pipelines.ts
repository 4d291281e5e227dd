// Random jobs: chains of steps that each take and give `{ key, ts, value }` streams with event time.

import * as fc from 'fast-check';
import * as m from 'millrace';
import { byTs } from './jobs.ts';

export const events = fc
  .array(fc.tuple(fc.constantFrom(...'abcde'), fc.integer({ min: -9, max: 7 }), fc.nat(9)), {
    maxLength: 50,
    size: 'max',
  })
  .map((all) => all.map(([key, lag, value], index) => ({ key, ts: index * 2 + lag, value })));

export const assigners = fc.oneof(
  fc.integer({ min: 1, max: 12 }).map((size) => m.TumblingEventTimeWindows.of(size, size >> 1)),
  fc
    .tuple(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 2, max: 7 }))
    .map(([size, slide]) => m.SlidingEventTimeWindows.of(size, slide, -1)),
  fc.integer({ min: 1, max: 9 }).map((gap) => m.EventTimeSessionWindows.withGap(gap)),
  fc.constant(m.EventTimeSessionWindows.withDynamicGap(({ value }) => 1 + (value % 7))),
);

/** Its result shows the order of its arguments, so any reordering is caught. */
const mix = (a, b) => (a * 31 + b + 1) % 1009;
const LATE = new m.OutputTag('late');

class Remembering extends m.KeyedProcessFunction {
  open() {
    const context = this.getRuntimeContext();
    this.seen = context.getListState(new m.ListStateDescriptor('seen'));
    this.last = context.getState(new m.ValueStateDescriptor('last'));
  }

  processElement(record, ctx, out) {
    const last = this.last.value() ?? { value: 0 };
    last.value = mix(last.value, record.value);
    this.last.update(last);
    this.seen.add(record.value);
    ctx.timerService().registerEventTimeTimer(ctx.timestamp() + 5);
    if (record.value % 3 === 0) ctx.timerService().deleteEventTimeTimer(ctx.timestamp() + 3);
    out.collect({ ...record, value: last.value, watermark: ctx.timerService().currentWatermark() });
  }

  onTimer(ts, ctx, out) {
    out.collect({ key: ctx.getCurrentKey(), ts, value: this.seen.get().reduce(mix, 0) });
    this.seen.clear();
  }
}

class Pairing extends m.RichCoFlatMapFunction {
  open() {
    this.held = this.getRuntimeContext().getMapState(new m.MapStateDescriptor('held'));
  }

  flatMap1({ value }) {
    this.held.put(value % 4, value);
  }

  flatMap2(record) {
    return [{ ...record, value: this.held.values().reduce(mix, record.value) }];
  }
}

const halves = (stream) => [0, 1].map((odd) => stream.filter(({ value }) => value % 2 === odd));
const reduce = (a, b) => ({ ...a, value: mix(a.value, b.value) });

const STEPS = {
  flatMap: (stream) =>
    stream.flatMap((record) =>
      [1, 2, 3].slice(record.value % 4).map((n) => ({ ...record, value: record.value + n })),
    ),
  shuffle: (stream) => stream.shuffle().map((record) => record),
  rescale: (stream) =>
    stream
      .rescale()
      .filter(({ value }) => value % 5 !== 0)
      .setParallelism(3),
  restamp: (stream) => stream.map((record) => record).assignTimestampsAndWatermarks(byTs(2)),
  sum: (stream) => stream.keyBy('key').sum('value'),
  maxBy: (stream) => stream.keyBy('key').maxBy('value', false),
  reduce: (stream) => stream.keyBy('key').reduce(reduce),
  process: (stream) => stream.keyBy('key').process(new Remembering()),
  union: (stream) => halves(stream).reduce((a, b) => a.union(b.map((record) => record))),
  connect(stream) {
    const [first, second] = halves(stream);
    return first.connect(second).keyBy('key', 'key').flatMap(new Pairing());
  },
  intervalJoin(stream) {
    const [left, right] = halves(stream).map((half) => half.keyBy('key'));
    return left
      .intervalJoin(right)
      .between(-3, 2)
      .process((a, b, _ctx, out) => out.collect(reduce(a, b)));
  },
  kernelWindow: (stream, assigner) =>
    stream
      .keyBy('key')
      .window(assigner)
      .aggregate({ value: m.sum('value') })
      .map(({ key, end, value }) => ({ key, ts: end - 1, value })),
  lateWindow(stream, assigner) {
    const windowed = stream
      .keyBy('key')
      .window(assigner)
      .allowedLateness(3)
      .sideOutputLateData(LATE)
      .reduce(reduce);
    return windowed.union(windowed.getSideOutput(LATE));
  },
  coGroup(stream, assigner) {
    const [first, second] = halves(stream);
    return first
      .coGroup(second)
      .where('key')
      .equalTo('key')
      .window(assigner)
      .apply((as, bs, out) => out.collect([...as, ...bs].reduce(reduce)));
  },
};

/** These leave the order of different keys open, which a second strategy would make visible. */
const FIRING = ['process', 'kernelWindow', 'lateWindow', 'coGroup'];

export const pipelines = fc
  .array(fc.tuple(fc.constantFrom(...Object.keys(STEPS)), assigners), {
    minLength: 1,
    maxLength: 4,
  })
  .map((steps) =>
    steps.filter(
      ([name], at) =>
        name !== 'restamp' || !steps.slice(0, at).some(([one]) => FIRING.includes(one)),
    ),
  );

export function through(stream, steps) {
  return steps.reduce((before, [name, assigner]) => STEPS[name](before, assigner), stream);
}

/** A record that is the text `poison` makes a function throw. */
export function pipelineJob(steps) {
  return m.defineJob((env) => {
    const input = env.input('in');
    const stream = input
      .filter((record) => record !== 'poison')
      .setParallelism(1)
      .assignTimestampsAndWatermarks(byTs(4));
    through(stream, steps).output('out');
    input.filter((record) => record === 'poison' && JSON.parse('{')).output('never');
  });
}
