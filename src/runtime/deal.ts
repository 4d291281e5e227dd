import { type Batch, pickBatch } from '../batch/batch.ts';
import { MARK_INDEX, MARK_POSITION, MARK_WIDTH } from '../kernel/abi.ts';
import { EVERY_SUBTASK } from '../operators/partitioners.ts';
import type { Arrival } from './channel.ts';
import type { Stage } from './stage.ts';

/** Gives each receiver its records and all watermarks. `sourcePositions` gains those of the new ranks. */
export function deal(
  { batch, routes }: Arrival,
  receivers: readonly Stage[],
  sourcePositions: number[],
): void {
  const ranked = withRanks(batch, sourcePositions);
  const shares = sharesOf(routes, receivers.length);
  // Other threads get theirs first, and work on them while this one does.
  for (const isRemote of [true, false]) {
    for (const stage of receivers) {
      const share = shares[stage.subtask];
      if (Boolean(stage.remote) === isRemote && share.length + batch.marks.length > 0)
        stage.take(pickBatch(ranked, share));
    }
  }
}

function withRanks(batch: Batch, sourcePositions: number[]): Batch {
  const positions = new Int32Array(batch.positions.length);
  const marks = batch.marks.slice();
  let rank = sourcePositions.length;
  sourcePositions.length += positions.length + marks.length / MARK_WIDTH;
  for (let index = 0, mark = 0; ; mark += MARK_WIDTH) {
    const end = mark < marks.length ? marks[mark + MARK_INDEX] : positions.length;
    for (; index < end; index++) {
      sourcePositions[rank] = batch.positions[index];
      positions[index] = rank++;
    }
    if (mark === marks.length) return { ...batch, positions, marks };
    sourcePositions[rank] = marks[mark + MARK_POSITION] | 0;
    marks[mark + MARK_POSITION] = rank++;
  }
}

/** The indices of each receiver's records, by a counting sort. */
export function sharesOf(routes: ArrayLike<number>, receivers: number): Int32Array[] {
  const starts = new Int32Array(receivers + 1);
  let broadcastCount = 0;
  for (let index = 0; index < routes.length; index++) {
    if (routes[index] === EVERY_SUBTASK) broadcastCount++;
    else starts[routes[index] + 1]++;
  }
  for (let at = 0; at < receivers; at++) starts[at + 1] += starts[at] + broadcastCount;
  const all = new Int32Array(starts[receivers]);
  const ends = starts.slice();
  for (let index = 0; index < routes.length; index++) {
    if (routes[index] !== EVERY_SUBTASK) all[ends[routes[index]]++] = index;
    else for (let at = 0; at < receivers; at++) all[ends[at]++] = index;
  }
  return Array.from({ length: receivers }, (_, at) => all.subarray(starts[at], ends[at]));
}
