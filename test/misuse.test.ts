import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { byTs, environment, harness } from './support/jobs.ts';

const tens = m.TumblingEventTimeWindows.of(10);
const sessions = m.EventTimeSessionWindows.withGap(5);
const keyed = (input) => input.assignTimestampsAndWatermarks(byTs()).keyBy('key');
const VALUE = new m.ValueStateDescriptor('seen');
const counting = { createAccumulator: () => 0, add: (_, n) => n + 1, getResult: (n) => n };

/** A rich map that does something with its runtime context, in `open` or for each record. */
function using(method, use) {
  return new (class extends m.RichMapFunction {
    map(record) {
      return record;
    }
    [method]() {
      use(this.getRuntimeContext());
    }
  })();
}

describe('misuse gets the remedy', () => {
  test.each([
    [
      'keyed state without keyBy',
      (input) => input.map(using('open', (context) => context.getState(VALUE))),
      'uses the keyed state "seen", but its stream has no key. Call keyBy()',
    ],
    [
      'event-time windows without timestamps',
      (input) => input.keyBy('key').window(sessions).sum('ts'),
      'Call assignTimestampsAndWatermarks() before keyBy(), or use windows of processing time',
    ],
    [
      'a union in which one side has no timestamps',
      (input, env) => keyed(input).union(env.input('other')).timeWindowAll(5).sum('ts'),
      'records from input "other" have no timestamps',
    ],
    [
      'an interval join without timestamps',
      (input) =>
        input
          .keyBy('key')
          .intervalJoin(keyed(input))
          .between(0, 1)
          .process(() => {}),
      'on both streams',
    ],
    [
      'a global window without a trigger',
      (input) => input.keyBy('key').window(m.GlobalWindows.create()).sum('ts'),
      '.trigger(CountTrigger.of(100)), or use countWindow()',
    ],
    [
      'a job with no sink',
      (input) => void input.map((n) => n),
      "End a stream with output('name'), print() or addSink()",
    ],
    [
      'state used in open',
      (input) =>
        input.keyBy('key').map(using('open', (context) => context.getState(VALUE).value())),
      'no current key',
    ],
    [
      'a descriptor of the wrong kind',
      (input) => input.keyBy('key').map(using('open', (context) => context.getListState(VALUE))),
      'takes a ListStateDescriptor',
    ],
    [
      'one name for two states',
      (input) =>
        input
          .keyBy('key')
          .map(
            using('open', (context) => [
              context.getState(VALUE),
              context.getMapState(new m.MapStateDescriptor('seen')),
            ]),
          ),
      'two different states',
    ],
    [
      'the runtime context in a constructor',
      () => using('open', () => {}).getRuntimeContext(),
      'Call it in open()',
    ],
    [
      'sessions with a trigger that cannot merge',
      (input) =>
        keyed(input)
          .window(sessions)
          .trigger(m.DeltaTrigger.of(1, () => 0)),
      'this trigger cannot',
    ],
    [
      'sessions with a function that cannot merge',
      (input) => keyed(input).window(sessions).aggregate(counting),
      'with merge(a, b)',
    ],
    [
      'bounds the wrong way round',
      (input) => keyed(input).intervalJoin(keyed(input)).between(2, 1),
      'the lower bound first',
    ],
    [
      'a sum of a function',
      (input) => input.keyBy('key').sum(({ ts }) => ts),
      "takes that field's name",
    ],
    [
      'a co-function with one method',
      (input) => input.connect(input).map({ map1: (n) => n }),
      'the methods map1(), map2()',
    ],
    [
      'a stream of another job',
      (input) => input.union(environment().fromElements(1)),
      'one from another environment',
    ],
    [
      'a setting on a union',
      (input) => input.union(input).name('both'),
      'right after a source, an operator or a sink',
    ],
    ['a parallel source that is not', (input) => input.setParallelism(2), 'runs as one subtask'],
    [
      'a parallel windowAll',
      (input) => input.countWindowAll(2).sum('ts').setParallelism(2),
      'runs as one subtask',
    ],
    [
      'more subtasks than key groups',
      (input) =>
        input
          .map((n) => n)
          .setParallelism(3)
          .setMaxParallelism(2),
      'Raise setMaxParallelism()',
    ],
    [
      'forward between unequal steps',
      (input) =>
        input
          .forward()
          .map((n) => n)
          .setParallelism(2),
      'use rebalance()',
    ],
    [
      'one uid twice',
      (input) =>
        input
          .uid('x')
          .map((n) => n)
          .uid('x'),
      'Two steps have the uid "x"',
    ],
    [
      'batch mode with an endless source',
      (_, env) => env.setRuntimeMode('batch').addSource(() => {}),
      'Use the mode STREAMING',
    ],
    [
      'a calendar unit that there is not',
      () => m.TumblingEventTimeWindows.ofCalendar('fortnight'),
      '"week"',
    ],
    [
      'an async call without a timeout',
      (input) => m.AsyncDataStream.orderedWait(input, async () => []),
      'The timeout of orderedWait()',
    ],
    [
      'an assigner with mergeWindows',
      (input) => keyed(input).window({ assignWindows: () => [], mergeWindows() {} }),
      'mergeWindows() would never be called',
    ],
    [
      'an operator with processWatermark1',
      (input) =>
        input.connect(input).transform(
          'both',
          new (class extends m.AbstractStreamOperator {
            processElement1() {}
            processElement2() {}
            processWatermark1() {}
          })(),
        ),
      'sees the lower watermark of its inputs in processWatermark()',
    ],
    [
      'a configuration for the environment',
      () => m.StreamExecutionEnvironment.getExecutionEnvironment(new m.Configuration()),
      'takes no configuration. Call setParallelism()',
    ],
    [
      'a descriptor with a default',
      () => new m.ValueStateDescriptor('n', 0),
      'write state.value() ?? yours',
    ],
    [
      'a bound with no timestamps to apply it to',
      (input) => input.assignTimestampsAndWatermarks(m.WatermarkStrategy.forMonotonousTimestamps()),
      'Add withTimestampAssigner()',
    ],
  ])('at the start: %s', (_, build, remedy) => expect(harness(build)).rejects.toThrow(remedy));

  test.each([
    [
      'keyed state without keyBy',
      (input) => input.map(using('map', (context) => context.getState(VALUE))),
      'Call keyBy()',
    ],
    [
      'a timer without keyBy',
      (input) => input.process((_, ctx) => ctx.timerService().registerEventTimeTimer(1)),
      'uses a timer, but its stream has no key',
    ],
    [
      'an async map',
      (input) => input.map(async (n) => n),
      'map() returned a promise. It must be synchronous: remove async, and do the waiting in AsyncDataStream',
    ],
    [
      'an async process function',
      (input) => input.keyBy('key').process(async () => {}),
      'process() returned a promise',
    ],
    [
      'an async reducer',
      (input) => input.keyBy('key').reduce(async (a) => a),
      'reduce() returned a promise',
    ],
    [
      'an async window function',
      (input) =>
        keyed(input)
          .window(tens)
          .apply(async () => {}),
      'apply() returned a promise',
    ],
    [
      'a reducer that returns nothing',
      (input) => input.keyBy('key').reduce({ reduce() {} }),
      'must return the reduced value',
    ],
    [
      'window state in a session',
      (input) =>
        keyed(input)
          .window(sessions)
          .process((_, context) => context.windowState().getState(VALUE)),
      'Use globalState()',
    ],
    [
      'a watermark that is not a number',
      (input) =>
        input.assignTimestampsAndWatermarks(
          m.WatermarkStrategy.forGenerator(() => ({
            onEvent: (_, __, output) => output.emitWatermark({}),
          })).withTimestampAssigner('ts'),
        ),
      'takes epoch milliseconds as a number',
    ],
    [
      'a trigger that returns nothing',
      (input) =>
        keyed(input)
          .window(tens)
          .trigger(
            new (class extends m.Trigger {
              onElement() {}
            })(),
          )
          .sum('ts'),
      "A trigger's result cannot be null",
    ],
    [
      'a process function that is a generator',
      (input) =>
        input.process(function* (record) {
          yield record;
        }),
      'process() is a generator. Its results must go to out.collect()',
    ],
    [
      'a window function that is a generator',
      (input) =>
        keyed(input)
          .window(tens)
          .apply(function* (key) {
            yield key;
          }),
      'apply() is a generator',
    ],
  ])('failing the job at a record: %s', async (_, build, remedy) => {
    const job = await harness(build);
    await expect(job.send({ key: 'a', ts: 1 }, { key: 'a', ts: 99 })).rejects.toThrow(remedy);
    expect((await job.running.status()).state).toBe('failed');
  });

  test.each([
    ['an array from process', (input) => input.process((record) => [record]), 'out.collect()'],
    [
      'an array from a window function',
      (input) =>
        keyed(input)
          .window(tens)
          .apply((key) => [key]),
      'ignores the array that its function returned',
    ],
    [
      'a timer with no onTimer',
      (input) => keyed(input).process((_, ctx) => ctx.timerService().registerEventTimeTimer(1)),
      'set a timer, but its function has no onTimer()',
    ],
  ])('in one warning: %s', async (_, build, remedy) => {
    const job = await harness(build);
    await job.send({ key: 'a', ts: 1 }, { key: 'b', ts: 2 });
    expect([await job.finish(), job.warnings]).toEqual([[], [expect.stringContaining(remedy)]]);
  });

  test('but not a function that collects, and returns an array by accident', async () => {
    const job = await harness((input) =>
      input.process((list, _, out) => list.map((n) => out.collect(n))),
    );
    expect([await job.send([1, 2], []), job.warnings]).toEqual([[1, 2], []]);
  });

  test('a source that is a generator', () =>
    expect(
      environment()
        .addSource(async function* () {
          yield 1;
        })
        .executeAndCollect(),
    ).rejects.toThrow('Call it, and give that to fromCollection()'));

  test('a null key', () =>
    expect(
      environment().fromElements({ key: null }).keyBy('key').executeAndCollect(),
    ).rejects.toThrow(
      'Field "key" is null or empty, so there is no key. Name the field that has one, or filter such records out first.',
    ));

  test('a job that builds differently for each slot', () => {
    let builds = 0;
    return expect(
      harness((input) => (builds++ ? input.map((n) => n) : input.filter(() => true)), {
        parallelism: 2,
      }),
    ).rejects.toThrow('must add the same steps');
  });
});

describe('an instance is never copied', () => {
  class Counter {
    #count = 0;
    map() {
      return ++this.#count;
    }
  }
  const remedy = '{ create: () => new Counter() }';

  test('so subtasks cannot share one, though they can a lambda or a creator', async () => {
    const counted = (mapper) =>
      environment().setParallelism(2).fromElements(0, 0, 0).map(mapper).executeAndCollect();
    await expect(counted(new Counter())).rejects.toThrow(remedy);
    expect([
      await counted({ create: () => new Counter() }),
      await counted({ map: (n) => n }),
    ]).toEqual([
      [1, 1, 2],
      [0, 0, 0],
    ]);
  });

  test('nor can two steps, or two runs of a script', async () => {
    const [shared, reused] = [new Counter(), new Counter()];
    await expect(
      environment().fromElements(0).map(shared).map(shared).executeAndCollect(),
    ).rejects.toThrow(remedy);
    const stream = environment().fromElements(0).map(reused);
    await stream.executeAndCollect();
    await expect(stream.executeAndCollect()).rejects.toThrow('an earlier run has used');
  });
});
