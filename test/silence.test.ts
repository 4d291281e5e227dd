// Idleness and the wall-clock advance go by silence: time in which a stream had nothing to give.

import * as m from 'millrace';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { byTs, environment, harness } from './support/jobs.ts';
import { gate } from './support/waiting.ts';

const at = (ts) => ({ key: 'a', ts });
const row = (start, n) => ({ key: 'a', start, end: start + 10, n });
const counted = (stream) =>
  stream.keyBy('key').window(m.TumblingEventTimeWindows.of(10)).aggregate({ n: m.count() });

/** A job whose one sink waits at a gate, so that the job takes no input. */
async function heldUp(build, options) {
  const sink = gate();
  const job = await harness((input, env) => {
    const rows = counted(build(input, env));
    rows.addSink(sink.pass);
    return rows;
  }, options);
  return { ...job, sink };
}

describe('time spent waiting for a slow sink is not silence', () => {
  test('to the wall-clock advance', async () => {
    const strategy = byTs().withWallClockAdvance('1s');
    const job = await heldUp((input) => input.assignTimestampsAndWatermarks(strategy), {
      batchSize: 1,
    });
    const sending = job.running.send('in', [1, 11, 21, 31, 32, 33].map(at));
    await job.sink.reached;
    await job.running.advanceClock('1h');
    job.sink.open();
    await sending;
    expect(await job.advance('1s')).toEqual([row(0, 1), row(10, 1), row(20, 1)]);
    expect(await job.advance(10)).toEqual([row(30, 3)]);
  });

  test('to idleness', async () => {
    const stamped = (stream) => stream.assignTimestampsAndWatermarks(byTs().withIdleness('1s'));
    const job = await heldUp((input, env) => stamped(input).union(stamped(env.input('other'))), {
      batchSize: 1,
    });
    await job.sendTo('other', at(35));
    const sending = job.running.send('in', [1, 11, 21, 31, 500].map(at));
    await job.sink.reached;
    await job.running.advanceClock('1h');
    job.sink.open();
    await sending;
    await job.running.send('other', [at(36)]);
    expect(await job.finish()).toEqual([
      row(0, 1),
      row(10, 1),
      row(20, 1),
      row(30, 3),
      row(500, 1),
    ]);
  });
});

describe('a collection is never silent', () => {
  /** Runs a script in which every record takes a second of the clock. */
  async function slowly(build) {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const env = environment();
    const source = (times, strategy) =>
      env
        .fromCollection(times.map(at))
        .assignTimestampsAndWatermarks(strategy)
        .map((record) => {
          vi.advanceTimersByTime(1000);
          return record;
        });
    const rows = [];
    counted(build(source)).addSink((one) => void rows.push(one));
    await env.execute('slow', { batchSize: 1 });
    return rows;
  }

  test('however long its records take', async () => {
    const strategy = byTs().withWallClockAdvance(100);
    expect(await slowly((source) => source([1, 2, 3, 11], strategy))).toEqual([
      row(0, 3),
      row(10, 1),
    ]);
  });

  test('however long it waits for its turn', async () => {
    const strategy = byTs().withIdleness(100);
    expect(
      await slowly((source) => source([1, 2, 3, 90], strategy).union(source([25, 26], strategy))),
    ).toEqual([row(0, 3), row(20, 2), row(90, 1)]);
  });
});

test('with a watermark interval, the wall-clock advance fires windows and lets the clock go on', async () => {
  const job = await harness((input, env) => {
    env.getConfig().setAutoWatermarkInterval(200);
    return counted(input.assignTimestampsAndWatermarks(byTs().withWallClockAdvance('1s')));
  });
  expect(await job.send(at(1), at(5000))).toEqual([]);
  expect(await job.advance(200)).toEqual([row(0, 1)]);
  expect(await job.advance(800)).toEqual([]);
  expect(await job.advance(10)).toEqual([row(5000, 1)]);
});

test('under ingestion time, an input that has never given a record holds no window back', async () => {
  const job = await harness((_, env) => {
    env.setStreamTimeCharacteristic(m.TimeCharacteristic.IngestionTime);
    return counted(env.input('busy').union(env.input('silent')));
  });
  await job.sendTo('busy', { key: 'a' });
  expect(await job.advance(9)).toEqual([]);
  expect(await job.advance(1)).toEqual([row(0, 1)]);
});
