import * as m from 'millrace';
import { describe, expect, test } from 'vitest';
import { harness } from './support/jobs.ts';

const at = (ts, key = 'a') => ({ key, ts });
const row = (start, end, n, key = 'a') => ({ key, start, end, n });
const tens = m.TumblingEventTimeWindows.of(10);
const counted = (stream, assigner = tens) =>
  stream.keyBy('key').window(assigner).aggregate({ n: m.count() });

describe('processing time', () => {
  test('a window has all of its last millisecond, and fires once that is over', async () => {
    const job = await harness((input) => counted(input, m.TumblingProcessingTimeWindows.of('5s')));
    await job.send(at(0));
    expect(await job.advance(4999)).toEqual([]);
    await job.send(at(0));
    expect((await job.operator('window')).eventTime).toBe(
      'The next window ends at 5000 by the clock.',
    );
    expect(await job.advance(1)).toEqual([row(0, 5000, 2)]);
    expect((await job.operator('window')).stateKeys).toBe(0);
  });

  test('windows slide, and sessions end in silence', async () => {
    const sliding = await harness(
      (input) => counted(input, m.SlidingProcessingTimeWindows.of(10, 5)),
      { startTime: 7 },
    );
    await sliding.send(at(0));
    expect(await sliding.advance(99)).toEqual([row(0, 10, 1), row(5, 15, 1)]);

    const sessions = await harness((input) =>
      counted(
        input,
        m.ProcessingTimeSessionWindows.withDynamicGap(({ ts }) => ts),
      ),
    );
    await sessions.send(at(10));
    await sessions.advance(9);
    await sessions.send(at(20));
    expect([await sessions.advance(19), await sessions.advance(1)]).toEqual([[], [row(0, 29, 2)]]);
  });

  test('the end of input fires windows, in time for event-time windows downstream, but not timers', async () => {
    const windows = await harness((input) =>
      counted(counted(input, m.TumblingProcessingTimeWindows.of(5))),
    );
    await windows.send(at(0), at(0));
    expect(await windows.finish()).toEqual([row(0, 10, 1)]);

    const timers = await harness((input) =>
      input.keyBy('key').process({
        processElement: (_, ctx) => ctx.timerService().registerProcessingTimeTimer(50),
        onTimer: (time, _, out) => out.collect(time),
      }),
    );
    await timers.send(at(0));
    expect(await timers.finish()).toEqual([]);
  });

  test('a timer sees the clock at its own time, and its results have no timestamp', async () => {
    const job = await harness((input) =>
      input
        .keyBy('key')
        .process({
          processElement: (_, ctx) => ctx.timerService().registerProcessingTimeTimer(99),
          onTimer(time, ctx, out) {
            out.collect([
              ctx.timestamp(),
              ctx.timeDomain(),
              ctx.timerService().currentProcessingTime(),
            ]);
            ctx.timerService().registerProcessingTimeTimer(time + 100);
          },
        })
        .process((seen, ctx, out) => out.collect([...seen, ctx.timestamp()])),
    );
    await job.send(at(0));
    expect(await job.advance(250)).toEqual([
      [99, 'PROCESSING_TIME', 100, null],
      [199, 'PROCESSING_TIME', 200, null],
    ]);
  });

  test('on the real clock, a timer fires with no more input', async () => {
    const job = m.defineJob((env) =>
      counted(env.input('in'), m.ProcessingTimeSessionWindows.withGap(5)).output('out'),
    );
    const running = await m.startJob(job);
    const fired = new Promise((resolve) => running.subscribe('out', resolve));
    await running.send('in', [at(0)]);
    expect(await fired).toMatchObject([{ n: 1 }]);
  });

  test('a throw from a timer fails the job, though nobody is sending', async () => {
    const job = await harness((input) =>
      input.keyBy('key').process({
        processElement: (_, ctx) => ctx.timerService().registerProcessingTimeTimer(5),
        onTimer: () => JSON.parse('{'),
      }),
    );
    await job.send(at(0));
    await expect(job.advance(10)).rejects.toThrow('process failed: The function threw SyntaxError');
    expect(job.warnings).toEqual([expect.stringContaining('The job has failed')]);
  });

  test.each([
    ['continuous', m.ContinuousProcessingTimeTrigger.of(30), [[1], [2], [2], [2]]],
    ['timeout', m.ProcessingTimeoutTrigger.of(m.CountTrigger.of(9), 40), [[], [2], [], [2]]],
    [
      'timeout that each record resets',
      m.ProcessingTimeoutTrigger.of(m.CountTrigger.of(9), 40, true),
      [[], [], [2], [2]],
    ],
  ])('a %s trigger', async (_, trigger, expected) => {
    const job = await harness((input) =>
      input
        .keyBy('key')
        .window(m.TumblingProcessingTimeWindows.of(100))
        .trigger(trigger)
        .aggregate({ n: m.count() })
        .map(({ n }) => n),
    );
    await job.send(at(0));
    const first = await job.advance(31);
    await job.send(at(0));
    expect([first, await job.advance(30), await job.advance(30), await job.advance(30)]).toEqual(
      expected,
    );
  });
});

test('ingestion time stamps records with the clock, and needs no more input to fire', async () => {
  const job = await harness(
    (_, env) => {
      env.setStreamTimeCharacteristic(m.TimeCharacteristic.IngestionTime);
      return env.input('other').keyBy('key').timeWindow(10).aggregate({ n: m.count() });
    },
    { startTime: 1003 },
  );
  await job.sendTo('other', at(0), at(99));
  expect([await job.advance(6), await job.advance(1)]).toEqual([[], [row(1000, 1010, 2)]]);
});
