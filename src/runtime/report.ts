import type { OperatorReport } from '../operators/operator.ts';
import { explainWait, slowestOf } from './explain-wait.ts';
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
