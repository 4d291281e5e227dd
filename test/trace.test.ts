import * as fc from 'fast-check';
import * as m from 'millrace';
import { testJob, traceJob } from 'millrace/testing';
import { expect, test } from 'vitest';
import { byTs, ndjson } from './support/jobs.ts';
import { events, pipelineJob, pipelines } from './support/pipelines.ts';
import { holds } from './support/property.ts';

async function traced(build, options = {}) {
  const seen = [];
  const job = m.defineJob((env) => {
    build(env.input('in').assignTimestampsAndWatermarks(byTs()).keyBy('key'), env).output('out');
  });
  const running = await traceJob(job, (event) => seen.push(event), { onWarning() {}, ...options });
  const send = (...times) =>
    running.send(
      'in',
      times.map((ts) => ({ key: 'a', ts })),
    );
  const keys = () =>
    running.snapshot().flatMap(({ subtasks }) => subtasks.flatMap(({ keys }) => keys));
  const story = () =>
    seen
      .splice(0)
      .filter(({ type }) => /^(window|late|timer)/.test(type))
      .map(({ type, window, time }) =>
        [type, window ? `${window.start}-${window.end}` : time].join(' ').trim(),
      );
  return { running, seen, send, keys, story };
}

test('tracing and snapshots change no result, with crashes and at any parallelism', async () => {
  await holds(
    fc.asyncProperty(
      pipelines,
      events,
      fc.integer({ min: 1, max: 3 }),
      async (steps, all, parallelism) => {
        const options = { parallelism, onWarning() {} };
        const plain = await testJob(pipelineJob(steps), options);
        const watched = await traceJob(
          pipelineJob(steps),
          ({ type }) => type.startsWith('window') && watched.snapshot(),
          options,
        );
        for (const running of [plain, watched]) {
          await running.send('in', all.slice(0, 10));
          await running.advanceClock('2s');
          await running.send('in', ndjson(all.slice(10, 20)), { format: 'ndjson' });
          const before = running.snapshot?.();
          await running.crash();
          expect(running.snapshot?.()).toEqual(before);
          await running.send('in', all.slice(20));
          await running.finish();
        }
        // The order of different keys that one watermark fires is open.
        const byKey = (running) => Object.groupBy(running.take('out'), ({ key }) => key);
        expect(byKey(watched)).toEqual(byKey(plain));
      },
    ),
    100,
  );
});

test('a window opens, fires, fires again for a late record, expires and refuses', async () => {
  const { send, story, keys, seen } = await traced((keyed) =>
    keyed.window(m.TumblingEventTimeWindows.of(10)).allowedLateness(5).aggregate({ n: m.count() }),
  );
  await send(1, 10, 2);
  const row = { key: 'a', start: 0, end: 10 };
  expect(seen.flatMap(({ results = [] }) => results)).toEqual([
    { ...row, n: 1 },
    { ...row, n: 2 },
  ]);
  expect(story()).toEqual([
    'window-add 0-10',
    'window-add 10-20',
    'window-fire 0-10',
    'window-add 0-10',
    'window-fire 0-10',
  ]);
  expect(keys()[0].windows[0]).toEqual({
    start: 0,
    end: 10,
    domain: 'EVENT_TIME',
    keptUntil: 14,
    contents: { ...row, n: 2 },
    state: {},
  });
  await send(15, 3);
  expect(story()).toEqual(['window-add 10-20', 'window-expire 0-10', 'window-refuse 0-10', 'late']);
});

test('sessions that would run in a kernel are seen to merge', async () => {
  const { running, story, seen } = await traced((keyed) =>
    keyed.window(m.EventTimeSessionWindows.withGap(5)).aggregate({ n: m.count() }),
  );
  await running.send(
    'in',
    [8, 4].map((ts) => ({ key: ['a', 1], ts })),
  );
  expect(seen.find(({ type }) => type === 'window-merge')).toMatchObject({
    step: 'window(out)',
    key: ['a', 1],
    merged: [{ start: 8, end: 13 }],
  });
  expect(story().slice(-2)).toEqual(['window-merge 4-13', 'window-add 4-13']);
});

test("a count window is purged, and its trigger's state is shown", async () => {
  const { send, story, keys } = await traced((keyed) => keyed.countWindow(2).maxBy('ts'));
  await send(1);
  expect(keys()[0].windows).toMatchObject([{ contents: { key: 'a', ts: 1 }, state: { count: 1 } }]);
  await send(2);
  expect(story().map((line) => line.split(' ')[0])).toEqual([
    'window-add',
    'window-add',
    'window-fire',
    'window-purge',
  ]);
  expect(keys()).toEqual([]);
});

test('timers and named states are shown, as copies', async () => {
  const ttl = m.StateTtlConfig.newBuilder('1h').build();
  class Waiting extends m.KeyedProcessFunction {
    processElement({ ts }, ctx) {
      const context = this.getRuntimeContext();
      context.getListState(new m.ListStateDescriptor('all').enableTimeToLive(ttl)).add({ ts });
      context.getMapState(new m.MapStateDescriptor('by time')).put([ts], true);
      ctx.timerService().deleteEventTimeTimer(ts + 4);
      ctx.timerService().registerEventTimeTimer(ts + 5);
      ctx.timerService().registerProcessingTimeTimer(100);
    }
    onTimer() {}
  }
  const { running, send, story, keys } = await traced((keyed) => keyed.process(new Waiting()));
  await send(1);
  keys()[0].state.all[0].ts = 'changed';
  expect(keys()).toEqual([
    {
      key: 'a',
      keyGroup: 81,
      state: { all: [{ ts: 1 }], 'by time': new Map([[[1], true]]) },
      windows: [],
      timers: [
        { domain: 'EVENT_TIME', time: 6 },
        { domain: 'PROCESSING_TIME', time: 100 },
      ],
    },
  ]);
  await running.advanceClock(101);
  expect(story()).toEqual(['timer-delete 5', 'timer-set 6', 'timer-set 100', 'timer-fire 100']);
});

test('a crash replays what came after the checkpoint, and a rolling result comes from the kernel', async () => {
  const { running, send, seen, keys } = await traced((keyed) => keyed.sum('ts'));
  await send(1, 2);
  await running.advanceClock('2s');
  await send(4);
  seen.length = 0;
  await running.crash();
  expect(seen.filter(({ type, step }) => type === 'take' && step.startsWith('sum'))).toMatchObject([
    { record: { ts: 4 }, timestamp: 4, key: 'a', now: 2000, isReplay: true },
  ]);
  expect(keys()[0].state).toEqual({ result: { key: 'a', ts: 7 } });
});

test('it refuses what it cannot trace', async () => {
  const job = m.defineJob((env) => env.input('in').output('out'));
  await expect(traceJob(job, {})).rejects.toThrow('The listener of traceJob()');
  await expect(traceJob(job, () => {}, { threads: { hire() {} } })).rejects.toThrow(
    'other threads',
  );
});
