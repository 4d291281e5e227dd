// A plan as a job. job-code.ts prints the same job step for step, and a test holds the two equal.

import {
  avg,
  count,
  type DataStream,
  defineJob,
  type Job,
  type Key,
  max,
  min,
  OutputTag,
  RuntimeExecutionMode,
  SlidingEventTimeWindows,
  sum,
  type TimeWindow,
  TumblingEventTimeWindows,
  WatermarkStrategy,
  type WindowAssigner,
  type WindowedStream,
} from 'millrace';
import { INPUT, isNested, type Path, type Plan, statisticsOf, valueAt } from './plan.ts';
import { isCalendar, WEEK } from './sizes.ts';

const AGGREGATES = { sum, avg, min, max };

type Windows = WindowAssigner<unknown, TimeWindow>;

/** A row of the output `late`. */
export interface LateRow {
  readonly record: unknown;
  readonly time: number;
  readonly watermark: number;
}

export function buildJob(plan: Plan): Job {
  const { unwrap, key, size, slide, wait } = plan;
  return defineJob((env) => {
    if (!wait) env.setRuntimeMode(RuntimeExecutionMode.BATCH);
    let records: DataStream<unknown> = env.input(INPUT, plan.input);
    if (unwrap !== undefined)
      records = records.flatMap((file) => valueAt(file, [unwrap]) as unknown[]);
    const strategy = wait
      ? WatermarkStrategy.forBoundedOutOfOrderness(wait)
      : WatermarkStrategy.noWatermarks();
    const events = records.assignTimestampsAndWatermarks(
      strategy.withTimestampAssigner(selectorOf(plan.time), plan.timestamps),
    );
    const keyed = key && events.keyBy(selectorOf(key));
    const windowed = (assigner: Windows): WindowedStream<unknown, Key, TimeWindow> =>
      keyed ? keyed.window(assigner) : (events.windowAll(assigner) as never);
    const aggregates = aggregatesOf(plan);

    if (slide) {
      windowed(SlidingEventTimeWindows.of(size, slide)).aggregate(aggregates).output('windows');
    }
    const late = new OutputTag('late');
    const tumbling = windowed(tumblingWindows(slide ?? size));
    const rows = (plan.listsLate ? tumbling.sideOutputLateData(late) : tumbling).aggregate(
      aggregates,
    );
    rows.output(slide ? 'steps' : 'windows');
    if (!plan.listsLate) return;
    rows
      .getSideOutput(late)
      .process((record, ctx, out) => {
        out.collect({
          record,
          time: ctx.timestamp(),
          watermark: ctx.timerService().currentWatermark(),
        });
      })
      .output('late');
  });
}

/** A name keeps the job on the fast path. The types cannot follow fields that are chosen at run time. */
function selectorOf(path: Path): string {
  return isNested(path) ? (((record: unknown) => valueAt(record, path)) as never) : path[0];
}

function tumblingWindows(size: string): Windows {
  if (isCalendar(size)) return TumblingEventTimeWindows.ofCalendar(size);
  return TumblingEventTimeWindows.of(size, size === WEEK.size ? WEEK.offset : 0);
}

function aggregatesOf(plan: Plan): { count: ReturnType<typeof count> } {
  const { value } = plan;
  if (!value) return { count: count() };
  const unquoted = (record: unknown): number => JSON.parse(`${valueAt(record, value) ?? null}`);
  const selector = plan.isValueQuoted ? (unquoted as never) : selectorOf(value);
  const hasValue = (record: unknown): number => ((valueAt(record, value) ?? null) === null ? 0 : 1);
  return {
    count: count(),
    ...Object.fromEntries(statisticsOf(plan).map((name) => [name, AGGREGATES[name](selector)])),
    ...(plan.countsValues && { values: sum(hasValue) }),
  };
}
