import type { Plan } from '../../plan/plan.ts';
import type { Border } from '../border.ts';
import type { Snapshot } from './snapshot.ts';
import { stepIdsOf } from './step-ids.ts';

/** A whole job's snapshot, without the state of the steps that a shard does not run. */
export function snapshotForShard(snapshot: Snapshot, plan: Plan, border: Border): Snapshot {
  const absent = stepIdsOf(plan).filter((_, rank) => !border.seatAt(plan.steps[rank]));
  const values = { states: [], heldCount: 0, body: new Uint8Array() };
  const steps = snapshot.steps.map((saved) => {
    if (!absent.includes(saved.id)) return saved;
    return {
      ...saved,
      subtasks: saved.subtasks.map((one) => ({ ...one, values, keyed: undefined })),
    };
  });
  return { ...snapshot, steps };
}
