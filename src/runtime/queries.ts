import { describe, JobError, listOf, MillraceError, messageOf } from '../base/errors.ts';
import { columnOf } from '../batch/column.ts';
import { encodeKey } from '../batch/encoded-key.ts';
import { subtasksOfKeys } from '../operators/partitioners.ts';
import type { Step } from '../plan/plan.ts';
import type { Machine } from './machine.ts';
import type { Stage } from './stage.ts';

type Read = (key: unknown) => unknown;

/** A job's queryable state, by name. */
export class Queries {
  readonly #published = new Map<string, { step: Step; bySubtask: Read[] }>();

  publish(name: string, stage: Stage, read: Read): void {
    const { step, subtask } = stage;
    const published = this.#published.get(name) ?? { step, bySubtask: [] };
    if (published.step !== step || published.bySubtask[subtask]) {
      throw new JobError(`Two states are queryable as ${describe(name)}. Give each its own name.`);
    }
    published.bySubtask[subtask] = read;
    this.#published.set(name, published);
  }

  /** Under a memory budget it may have to wait for the key, and the machine must be at rest. */
  async answer(name: string, key: unknown, { kernel, stagesOf }: Machine): Promise<unknown> {
    const published = this.#published.get(name);
    if (!published) {
      throw new MillraceError(
        `The job has no queryable state named ${describe(name)}. It has ` +
          `${listOf(this.#published.keys())}. Call setQueryable(name) on the state's descriptor and get the state in open(), ` +
          'or call asQueryableState(name) on a keyed stream.',
      );
    }
    const { parallelism: receivers, maxParallelism: keyGroups } = published.step;
    const encoded = checkedKey(key);
    const [subtask] = subtasksOfKeys(columnOf([encoded]), { kernel, receivers, keyGroups });
    const { gate, remote } = stagesOf(published.step)[subtask];
    if (remote) return remote.query(name, encoded);
    const loading = gate?.load(encoded);
    if (loading) await loading;
    return this.read(name, subtask, encoded);
  }

  read(name: string, subtask: number, encodedKey: unknown): unknown {
    return this.#published.get(name)?.bySubtask[subtask]?.(encodedKey) ?? null;
  }
}

function checkedKey(key: unknown): unknown {
  try {
    return encodeKey(key);
  } catch (error) {
    throw new MillraceError(
      `query() takes a state's name and a key, which cannot be ${messageOf(error)}.`,
    );
  }
}
