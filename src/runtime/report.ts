// A machine's status, with words for what each step waits for.

import type { OperatorReport } from '../operators/operator.ts';
import type { Step } from '../plan/plan.ts';
import type { TimeSource } from '../plan/time-sources.ts';
import { formatTime } from '../time/timestamp-style.ts';
import type { Machine } from './machine.ts';
import type { Stage } from './stage.ts';
import type { OperatorStatus } from './status.ts';

/** It takes time in proportion to the state. */
export function statusOf(machine: Machine): OperatorStatus[] {
  return machine.plan.steps.map((step) => {
    const stages = machine.stagesOf(step);
    const reports = stages.map(({ operator }) => operator.report?.() ?? {});
    const total = (of: (stage: Stage, report: OperatorReport) => number | undefined): number =>
      stages.reduce((sum, stage, index) => sum + (of(stage, reports[index]) ?? 0), 0);
    const eventTime = explainWait(step, reports, machine);
    return {
      name: step.name,
      parallelism: step.parallelism,
      recordsIn: total(({ counts }) => counts.recordsIn),
      recordsOut: total(({ counts }) => counts.recordsOut),
      watermark: slowestOf(stages).counts.watermark,
      late: total(({ operator }) => operator.late?.count),
      dead: total(({ counts }) => counts.dead),
      stateKeys: total((_, { stateKeys }) => stateKeys),
      stateBytes: total((_, { stateBytes }) => stateBytes),
      kernel: step.inKernel,
      ...(eventTime && { eventTime }),
    };
  });
}

/** The subtask that holds time back: the one with the lowest watermark among those awake. */
function slowestOf(stages: readonly Stage[]): Stage {
  const awake = stages.filter(({ counts }) => !counts.isIdle && counts.watermark < Infinity);
  return (awake.length > 0 ? awake : stages).reduce((a, b) =>
    b.counts.watermark < a.counts.watermark ? b : a,
  );
}

function earliestOf(times: readonly (number | undefined)[]): number {
  return Math.min(...(times as number[]).filter((time) => time < Infinity));
}

function explainWait(
  step: Step,
  reports: readonly OperatorReport[],
  machine: Machine,
): string | undefined {
  const stages = machine.stagesOf(step);
  const own =
    reports[slowestOf(stages).subtask].eventTime ?? reports.find((one) => one.eventTime)?.eventTime;
  const hasWindows = reports.some((report) => 'nextWindow' in report);
  const due = earliestOf(
    hasWindows ? reports.map((one) => one.nextWindow) : stages.map(({ operator }) => operator.due),
  );
  if (own && due === Infinity) return own;
  if (!hasWindows && due === Infinity) return undefined;

  if (slowestOf(stages).counts.watermark === Infinity && due === Infinity) {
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
  return `${what}. It fires ${conditionFor(due, step.timeSources, machine)}`;
}

function conditionFor(due: number, sources: readonly TimeSource[], machine: Machine): string {
  const behind = sources
    .map((source) => ({ ...source, stage: slowestOf(machine.stagesOf(source.step)) }))
    .filter(({ stage }) => stage.counts.watermark < due);
  const awake = behind.filter(({ stage }) => !stage.counts.isIdle);
  if (behind.length === 0) return 'with the next watermark to reach it.';

  let advice = '';
  const conditions = (awake.length > 0 ? awake : behind).map(({ step, label, stage }) => {
    const { watermarks, mayStamp } = step.node;
    const who = step.parallelism > 1 ? `subtask ${stage.subtask + 1} of ${label}` : label;
    if (watermarks?.boundMs !== undefined) {
      return `${who} gives a record stamped ${formatTime(due + 1 + watermarks.boundMs)} or later, or ends`;
    }
    if (watermarks?.areMade ?? mayStamp)
      return `${who} raises its watermark to ${formatTime(due)}, or ends`;
    advice = ` Records from ${label} raise no watermarks: give them a strategy with assignTimestampsAndWatermarks().`;
    return `${who} ends`;
  });
  if (!advice && awake.length > 0 && behind.length < sources.length) {
    advice =
      ' The other inputs are far enough on. If this one may fall silent, give its strategy withIdleness().';
  }
  return `when ${conditions.join(awake.length > 0 ? ', and when ' : ', or when ')}.${advice}`;
}
