import type { Plan } from '../../plan/plan.ts';
import type { Border } from '../border.ts';
import { blendOf } from './restore.ts';
import type { Snapshot } from './snapshot.ts';
import { stepIdsOf } from './step-ids.ts';

/** A whole job's snapshot, with no more than the time of the steps that a shard does not run. */
export function snapshotForShard(snapshot: Snapshot, plan: Plan, border: Border): Snapshot {
  const absent = stepIdsOf(plan).filter((_, rank) => !border.seatAt(plan.steps[rank]));
  const values = { states: [], heldCount: 0, body: new Uint8Array() };
  const steps = snapshot.steps.map((saved) => {
    if (!absent.includes(saved.id)) return saved;
    // Only the first subtask inherits counts.
    return { ...saved, subtasks: [{ ...blendOf(saved.subtasks, 1), values, keyed: undefined }] };
  });
  return { ...snapshot, steps };
}
