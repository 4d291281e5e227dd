import { avg, count, max, min, sum, TimeWindow, ValueStateDescriptor } from 'millrace';
import type { Scenario } from '../scenario.ts';
import { combine, combining, ids, itemRow, NO_KEY } from './items.ts';
import type { Job } from './job.ts';
import { LATE, SIDE } from './tags.ts';
import { assigner, configure } from './windowing.ts';

const bounds = (window) =>
  window instanceof TimeWindow ? `${window.getStart()}:${window.getEnd()}` : '';

const KEYED = {
  apply: (key, window, items, out) => out.collect([key, bounds(window), ids(items)]),
  process: (key, context, items, out) =>
    out.collect([key, bounds(context.window()), context.currentWatermark(), ids(items)]),
};

const ALL = {
  apply: (window, items, out) => KEYED.apply(NO_KEY, window, items, out),
  process: (context, items, out) => KEYED.apply(NO_KEY, context.window(), items, out),
};

function increment(store, name: string) {
  const state = store.getState(new ValueStateDescriptor(name));
  state.update((state.value() ?? 0) + 1);
  return state.value();
}

function countFirings(key, context, items, out) {
  const ofWindow = increment(context.windowState(), 'ofWindow');
  const ofKey = increment(context.globalState(), 'ofKey');
  out.collect([key, ofWindow, ofKey, ids(items)]);
  if (ofWindow > 1) context.output(SIDE, [key, ofWindow]);
}

const STATISTICS = { n: count(), total: sum('v'), least: min('v'), most: max('v'), mean: avg('v') };

function evaluate(windowed, { fn, all, last }: Scenario) {
  const { apply, process } = all ? ALL : KEYED;
  const ways = {
    reduce: () => windowed.reduce(combine),
    aggregate: () => windowed.aggregate(combining),
    apply: () => windowed.apply(apply),
    process: () => windowed.process(process),
    state: () => windowed.process(countFirings),
    // A lambda could be either kind of function, so these name their method.
    reduceApply: () => windowed.reduce(combine, { apply }),
    reduceProcess: () => windowed.reduce(combine, { process }),
    aggregateApply: () => windowed.aggregate(combining, { apply }),
    aggregateProcess: () => windowed.aggregate(combining, { process }),
    builtIn: () => windowed.aggregate(STATISTICS),
    sum: () => windowed.sum('v'),
    min: () => windowed.min('v'),
    max: () => windowed.max('v'),
    minBy: () => windowed.minBy('v', !last),
    maxBy: () => windowed.maxBy('v', !last),
  };
  return ways[fn]();
}

function assign(input, { window, all }: Scenario) {
  const { type, size, slide } = window;
  if (type === 'count' || type === 'slidingCount') {
    const counts = slide ? [size, slide] : [size];
    return all ? input.countWindowAll(...counts) : input.keyBy('key').countWindow(...counts);
  }
  return all ? input.windowAll(assigner(window)) : input.keyBy('key').window(assigner(window));
}

function rowOf(result, { fn, all }: Scenario) {
  if (fn !== 'builtIn') return Array.isArray(result) ? result : itemRow(result);
  const { key, start, end, n, total, least, most, mean } = result;
  return [all ? NO_KEY : key, `${start}:${end}`, n, total, least, most, mean];
}

export function window(job: Job) {
  const { scenario } = job;
  const windowed = configure(assign(job.input(), scenario), scenario);
  const results = evaluate(
    scenario.lateOutput ? windowed.sideOutputLateData(LATE) : windowed,
    scenario,
  );
  job.observe('main', results, (result) => rowOf(result, scenario));
  if (scenario.lateOutput) job.observeItems('late', results.getSideOutput(LATE));
  if (scenario.fn === 'state') job.observe('side', results.getSideOutput(SIDE));
}
