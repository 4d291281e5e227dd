import { describe, listOf, MillraceError, messageOf } from '../base/errors.ts';
import { columnOf } from '../batch/column.ts';
import { encodeKey } from '../batch/encoded-key.ts';
import { subtasksOfKeys } from '../operators/partitioners.ts';
import type { Attempt } from './attempt.ts';
import type { Machine } from './machine.ts';

export async function answerQuery(
  { scheduler, machine }: Attempt,
  name: string,
  key: unknown,
): Promise<unknown> {
  const { journal, rounds, crew } = machine;
  await scheduler.nextTick();
  let answer: unknown;
  const ask = async (): Promise<void> => {
    if (machine.isSuspended) await scheduler.drain();
    answer = await lookUp(name, key, machine);
  };
  // It must not see what a send may yet take back, nor bring in a key behind the machine's back.
  const needsTurn =
    (journal.isOpen || rounds.gated.length > 0 || crew) && scheduler.state === 'running';
  await (needsTurn ? scheduler.inTurn(ask) : ask());
  return answer;
}

/** Under a memory budget it may have to wait for the key, and the machine must be at rest. */
async function lookUp(
  name: string,
  key: unknown,
  { kernel, stagesOf, queries }: Machine,
): Promise<unknown> {
  const published = queries.published.get(name);
  if (!published) {
    throw new MillraceError(
      `The job has no queryable state named ${describe(name)}. It has ` +
        `${listOf(queries.published.keys())}. Call setQueryable(name) on the state's descriptor and get the state in open(), ` +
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
  return queries.read(name, subtask, encoded);
}

export function checkedKey(key: unknown): unknown {
  try {
    return encodeKey(key);
  } catch (error) {
    throw new MillraceError(
      `query() takes a state's name and a key, which cannot be ${messageOf(error)}.`,
    );
  }
}
