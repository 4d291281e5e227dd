import { describe, JobError } from '../base/errors.ts';
import type { Step } from '../plan/plan.ts';
import type { Stage } from './stage.ts';

type Read = (key: unknown) => unknown;

/** A job's queryable state, by name. */
export class Queries {
  readonly published = new Map<string, { step: Step; bySubtask: Read[] }>();

  publish(name: string, stage: Stage, read: Read): void {
    const { step, subtask } = stage;
    const published = this.published.get(name) ?? { step, bySubtask: [] };
    if (published.step !== step || published.bySubtask[subtask]) {
      throw new JobError(`Two states are queryable as ${describe(name)}. Give each its own name.`);
    }
    published.bySubtask[subtask] = read;
    this.published.set(name, published);
  }

  read(name: string, subtask: number, encodedKey: unknown): unknown {
    return this.published.get(name)?.bySubtask[subtask]?.(encodedKey) ?? null;
  }
}
