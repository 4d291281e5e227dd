// Result rows as the few hundred points that a chart can show.

import type { Metric } from '../job/plan.ts';
import type { Timeline } from '../messages.ts';
import type { RowStore } from './row-store.ts';
import type { KeyTotal } from './totals.ts';

const MOST_POINTS = 400;

export interface TimelineView {
  readonly keys: readonly KeyTotal[];
  readonly metric: Metric;
  /** From the start of one window to that of the next. */
  readonly stepMs: number;
  /** How many of the latest windows to show. */
  readonly mostWindows: number;
}

export function timelineOf(store: RowStore, view: TimelineView): Timeline {
  const { keys, metric } = view;
  const windows = withGaps(Float64Array.from(store.counts.keys()).sort(), view.stepMs).slice(
    -view.mostWindows,
  );
  const windowsPerPoint = Math.max(1, Math.ceil(windows.length / MOST_POINTS));
  const starts = windows.filter((_, index) => index % windowsPerPoint === 0);
  const pointOf = new Map(
    windows.map((start, index) => [start, Math.floor(index / windowsPerPoint)]),
  );

  const counts = starts.map(() => 0);
  for (const [start, point] of pointOf) {
    counts[point] = Math.max(counts[point], store.counts.get(start) ?? 0);
  }

  const extreme = metric === 'min' ? Math.min : Math.max;
  const lines = new Map(keys.map(({ id }) => [id, starts.map((): number | null => null)]));
  for (let row = 0; row < store.length; row++) {
    const line = lines.get(store.keyIdAt(row));
    if (!line) continue;
    const point = pointOf.get(store.startAt(row));
    const value = store.valueAt(row, metric);
    if (point === undefined || value === null || !Number.isFinite(value)) continue;
    line[point] = extreme(line[point] ?? value, value);
  }
  const overNone = metric === 'count' || metric === 'sum' ? 0 : null;
  return {
    starts,
    counts,
    windowsPerPoint,
    lines: keys.map(({ id, label }) => ({
      label,
      values: (lines.get(id) ?? []).map((value) => value ?? overNone),
    })),
  };
}

/** An empty window has no row. One at each end of a gap keeps a line from sloping across it. */
function withGaps(starts: Float64Array, stepMs: number): number[] {
  const all: number[] = [];
  for (const [index, start] of starts.entries()) {
    const steps = Math.round((start - starts[index - 1]) / stepMs);
    if (steps > 1) all.push(starts[index - 1] + stepMs);
    if (steps > 2) all.push(start - stepMs);
    all.push(start);
  }
  return all;
}
