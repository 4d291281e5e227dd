// A seed makes a scenario: a job, its input, and how it is run.

import * as fc from 'fast-check';
import * as m from 'millrace';
import { vi } from 'vitest';
import { byTs, ndjson } from '../support/jobs.ts';
import { pipelines, through } from '../support/pipelines.ts';
import { seededRandom } from '../support/property.ts';
import { tableChanges } from '../support/tables.ts';

export const CHECKPOINT_EVERY_MS = 100;
const KEYS = ['a', 'b', 7, -0.5, true, 'a key that is too long to lie inline', [1, 'x'], 12n];

export function diceOf(seed) {
  const random = seededRandom(Math.imul(seed, 0x9e3779b1) ^ (seed >>> 3));
  const below = (limit) => Math.floor(random() * limit);
  return { random, below, pick: (choices) => choices[below(choices.length)] };
}

export async function scenarioOf(seed) {
  const dice = diceOf(seed);
  const { below, pick } = dice;
  const feed = pick(['sends', 'sends', 'sends', 'collections', 'function']);
  const keys = pick([KEYS, KEYS.slice(0, 2), Array.from({ length: 25 }, (_, n) => `k${n}`)]);
  const events = Array.from({ length: 30 + below(70) }, (_, index) => ({
    key: pick(keys),
    ts: index + below(9) - 6,
    value: below(10),
  }));
  const actions = [];
  for (let start = 0; start < events.length; ) {
    const records = events.slice(start, start + 1 + below(12));
    const isText = keys !== KEYS && below(2) === 0;
    const form = isText ? pick(['text', 'text', 'blob']) : pick(['array', 'array', 'iterator']);
    start += records.length;
    actions.push({ records, form, id: `send ${start}` });
    if (below(2) === 0) actions.push({ advanceMs: pick([7, 40, 150]) });
  }
  return {
    seed,
    hasTables: seed % 10 === 0,
    feed,
    events,
    actions,
    steps: (await fc.sample(pipelines, { seed, numRuns: 1, unbiased: true }))[0],
    hasSink: below(2) === 0,
    rescales: below(3) === 0,
    parallelism: pick([1, 1, 2, 3]),
    budgets: pick([[undefined], [undefined], [1], [1, 300_000, undefined]]),
    commit: pick(['log', 'log', 'checkpoint']),
    threadCounts: pick([[1], [1], [1, 2, 2, 3]]),
  };
}

export function payloadOf({ records, form }) {
  if (form === 'array') return [records];
  if (form === 'iterator') return [records.values()];
  return [form === 'text' ? ndjson(records) : new Blob([ndjson(records)]), 'ndjson'];
}

/** Says how many records each key had in each stretch of the clock. */
class Reminding extends m.KeyedProcessFunction {
  open() {
    this.counts = this.getRuntimeContext().getMapState(new m.MapStateDescriptor('counts'));
  }

  processElement(_record, ctx) {
    const time = ctx.timerService().currentProcessingTime() + 30;
    this.counts.put(time, (this.counts.get(time) ?? 0) + 1);
    ctx.timerService().registerProcessingTimeTimer(time);
  }

  onTimer(time, ctx, out) {
    out.collect({ key: ctx.getCurrentKey(), time, count: this.counts.get(time) });
    this.counts.remove(time);
  }
}

/** Time passes as records are read, so checkpoints fall among them. */
function* slowly(records, life) {
  for (const record of records) {
    life.point('before a record');
    vi.setSystemTime(Date.now() + 9);
    yield record;
  }
}

function offsetSource(events, life) {
  let [offset, saved] = [0, undefined];
  return {
    initializeState(context) {
      saved = context.getOperatorStateStore().getListState(new m.ListStateDescriptor('offset'));
      [offset = 0] = saved.get();
    },
    snapshotState: () => saved.update([offset]),
    async run(ctx) {
      for (const record of slowly(events.slice(offset), life)) {
        offset++;
        await ctx.collect(record);
        if (offset % 4 === 0) await new Promise(setImmediate);
      }
    },
  };
}

function sourceOf(env, { feed, events }, life) {
  const timed = (stream) => stream.assignTimestampsAndWatermarks(byTs(4));
  if (feed === 'sends') return timed(env.input('in'));
  if (feed === 'function') return timed(env.addSource(offsetSource(events, life)));
  const [even, odd] = [0, 1].map((half) => {
    const records = events.filter((_, index) => index % 2 === half);
    return timed(env.fromCollection({ [Symbol.iterator]: () => slowly(records, life) }));
  });
  return even.union(odd);
}

export function jobOf(scenario, life) {
  return m.defineJob((env) => {
    const source = sourceOf(env, scenario, life);
    const results = through(source, scenario.steps);
    results.output('out');
    if (scenario.hasTables) tableChanges(env, source).output('tables');
    if (scenario.hasSink) results.addSink(life.createSink());
    if (scenario.feed !== 'sends') return;
    const keyed = source.keyBy('key');
    keyed.process(new Reminding()).output('reminders');
    keyed
      .window(m.TumblingProcessingTimeWindows.of(50))
      .aggregate({ n: m.count() })
      .output('clock');
  });
}
