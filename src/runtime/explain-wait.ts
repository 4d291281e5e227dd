// Words for why a window or timer has not fired.

import type { OperatorReport, WatermarkProgress } from '../operators/operator.ts';
import type { WatermarkSettings } from '../operators/watermarker.ts';
import type { Step } from '../plan/plan.ts';
import type { TimeSource } from '../plan/time-sources.ts';
import { formatMs } from '../time/duration.ts';
import { formatTime } from '../time/timestamp-style.ts';
import type { Machine } from './machine.ts';
import type { Stage } from './stage.ts';

/** The subtask that holds time back: the one with the lowest watermark among those awake. */
export function slowestOf(stages: readonly Stage[]): Stage {
  const awake = stages.filter(({ counts }) => !counts.isIdle && counts.watermark < Infinity);
  return (awake.length > 0 ? awake : stages).reduce((a, b) =>
    b.counts.watermark < a.counts.watermark ? b : a,
  );
}

/** `reports` are those of the step's subtasks. Gives nothing for a step that keeps no time. */
export function explainWait(
  step: Step,
  reports: readonly OperatorReport[],
  machine: Machine,
): string | undefined {
  const stages = machine.stagesOf(step);
  const slowest = slowestOf(stages);
  const { watermarks } = reports[slowest.subtask];
  if (watermarks) {
    const { isBatchMode } = machine.plan;
    const words = explainWatermarks(watermarks, isBatchMode ? {} : (step.node.watermarks ?? {}));
    return watermarks.holder && !isBatchMode ? `It goes by ${watermarks.holder}. ${words}` : words;
  }
  const hasWindows = reports.some((report) => 'nextWindow' in report);
  const dues = stages.map(({ operator }, at) =>
    hasWindows ? reports[at].nextWindow : operator.due,
  );
  const due = Math.min(...(dues as number[]).filter((time) => time < Infinity));
  const own = reports[slowest.subtask].eventTime ?? reports.find((one) => one.eventTime)?.eventTime;
  if (due === Infinity && (own || !hasWindows)) return own;

  if (due === Infinity && slowest.counts.watermark === Infinity) {
    return 'The input has ended, and every window has fired.';
  }
  if (machine.plan.isBatchMode) return 'In batch mode, nothing fires until the input ends.';
  if (due === Infinity) {
    const labels = new Set(step.timeSources.map(({ label }) => label));
    return `No window is open: it waits for records from ${[...labels].join(' or ')}.`;
  }
  const what = hasWindows
    ? `The next window ends at ${formatTime(due + 1)}`
    : `The next timer is set for ${formatTime(due)}`;
  return `${what}. It fires ${conditionFor(due, step, machine)}`;
}

function explainWatermarks(
  { watermark, earned, isIdle }: WatermarkProgress,
  settings: WatermarkSettings,
): string {
  const { boundMs, followClockAfterMs, isIngestion, createGenerator } = settings;
  if (watermark === Infinity) return 'The input has ended.';
  if (isIdle) return 'It is idle, so event time goes on without it.';
  if (isIngestion) return 'The watermark follows the clock.';
  if (earned > watermark) return `The watermark rises to ${formatTime(earned)} at the next tick.`;
  if (boundMs === undefined) {
    return createGenerator
      ? `Its generator has raised the watermark to ${formatTime(watermark)}.`
      : 'Event time stands still until the input ends.';
  }
  if (watermark === -Infinity) return 'No record has arrived yet.';
  const behind = `The watermark stays ${formatMs(boundMs)} behind the latest timestamp`;
  return followClockAfterMs === undefined
    ? `${behind}, ${formatTime(watermark + boundMs + 1)}, until a later record arrives.`
    : `${behind}, and follows the clock after ${formatMs(followClockAfterMs)} of silence.`;
}

function conditionFor(due: number, step: Step, machine: Machine): string {
  const slowestAt = (one: Step): Stage => slowestOf(machine.stagesOf(one));
  const isBehind = (one: Step): boolean => slowestAt(one).counts.watermark < due;
  const behind = step.timeSources.filter((source) => isBehind(source.step));
  if (behind.length === 0) {
    // The watermark is on its way, so an async step or a selection of inputs has it.
    let holder = step;
    for (
      let at: Step | undefined = step;
      at;
      at = at.inputs.find(({ from }) => isBehind(from))?.from
    )
      holder = at;
    return holder === step
      ? 'with the next watermark to reach it.'
      : `when ${holder.name} lets go of the records that it holds.`;
  }
  const awake = behind.filter((source) => !slowestAt(source.step).counts.isIdle);
  const conditions = (awake.length > 0 ? awake : behind).map((source) =>
    conditionOn(source, slowestAt(source.step), due),
  );
  const { watermarkIntervalMs } = machine.plan.slots[0].settings;
  const tick = watermarkIntervalMs
    ? ` Watermarks go out every ${formatMs(watermarkIntervalMs)}, so it may only be waiting for that.`
    : '';
  return `when ${conditions.join(awake.length > 0 ? ', and when ' : ', or when ')}.${adviceOn(awake, behind.length < step.timeSources.length)}${tick}`;
}

function makesWatermarks({ step: { node } }: TimeSource): boolean {
  return node.watermarks
    ? Boolean(node.watermarks.createGenerator) || node.watermarks.boundMs !== undefined
    : node.mayStamp === true;
}

function conditionOn(source: TimeSource, { subtask }: Stage, due: number): string {
  const { step, label } = source;
  const { boundMs, followClockAfterMs, isIngestion } = step.node.watermarks ?? {};
  const who = step.parallelism > 1 ? `subtask ${subtask + 1} of ${label}` : label;
  if (isIngestion) return `the clock reaches ${formatTime(due + 1)}`;
  if (!makesWatermarks(source)) return `${who} ends`;
  const act =
    boundMs === undefined
      ? `raises its watermark to ${formatTime(due)}`
      : `gives a record stamped ${formatTime(due + 1 + boundMs)} or later`;
  const clock =
    followClockAfterMs === undefined
      ? ''
      : ', is silent until the clock has carried its watermark there';
  return `${who} ${act}${clock}, or ends`;
}

function adviceOn(holders: readonly TimeSource[], areOthersAhead: boolean): string {
  const timeless = holders.find((source) => !makesWatermarks(source));
  if (timeless) {
    return ` Records from ${timeless.label} raise no watermarks: give them a strategy with assignTimestampsAndWatermarks().`;
  }
  const [holder] = holders;
  if (!areOthersAhead || !holder?.step.node.watermarks) return '';
  const { idleAfterMs, isIngestion } = holder.step.node.watermarks;
  if (isIngestion) return '';
  const remedy = idleAfterMs
    ? `This one stops counting after ${formatMs(idleAfterMs)} of silence`
    : 'If this one may fall silent, give its strategy withIdleness()';
  return ` The other inputs are far enough on. ${remedy}.`;
}
