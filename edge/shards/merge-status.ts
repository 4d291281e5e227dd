import type { Plan } from '../../src/plan/plan.ts';
import type { JobStatus, OperatorStatus } from '../../src/runtime/status.ts';
import type { Layout } from './layout.ts';

export interface ShardReport {
  readonly status: JobStatus;
  /** By rank: the watermark that the step waits for there, and whether it is idle. */
  readonly steps: readonly { readonly due: number; readonly isIdle: boolean }[];
}

/** The job's state is the first of these that any shard has. */
const STATES = ['failed', 'restarting', 'running', 'closed', 'finished'] as const;
const COUNTS = ['recordsIn', 'recordsOut', 'late', 'dead', 'stateKeys', 'stateBytes'] as const;

export function mergeReports(
  reports: readonly ShardReport[],
  plan: Plan,
  { placings }: Layout,
): JobStatus {
  const operators: OperatorStatus[] = [];
  for (const { rank, node, inputs } of plan.steps) {
    const { width } = placings[rank];
    const all = reports
      .slice(0, width)
      .map(({ status, steps }) => ({ ...steps[rank], own: status.operators[rank] }));
    const awake = all.filter(({ isIdle }) => !isIdle);
    const [slowest] = (awake.length > 0 ? awake : all).toSorted(
      (a, b) => a.own.watermark - b.own.watermark || 0,
    );
    const [soonest] = all.filter(({ due }) => due < Infinity).sort((a, b) => a.due - b.due);
    const totals = COUNTS.map((count) => [
      count,
      all.reduce((sum, { own }) => sum + own[count], 0),
    ]);
    // Watermarks are not mailed to an output.
    const watermarks =
      node.port && node.isSink
        ? inputs.map(({ from }) => operators[from.rank].watermark)
        : [slowest.own.watermark];
    operators.push({
      ...(soonest ?? slowest).own,
      ...Object.fromEntries(totals),
      parallelism: width,
      watermark: Math.min(...watermarks),
    });
  }
  const all = reports.map(({ status }) => status);
  const [{ state, error }] = all.toSorted(
    (a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state),
  );
  const restarts = all.reduce((sum, status) => sum + (status.restarts ?? 0), 0);
  return {
    state,
    ...(error && { error }),
    ...(restarts > 0 && { restarts }),
    checkpoint: all[0].checkpoint,
    operators,
  };
}
