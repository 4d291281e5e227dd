// A stored job's database and locks are all named after it.

import { describe, MillraceError } from '../../../src/base/errors.ts';
import { type Hold, hold } from '../locks.ts';

export const PREFIX = 'millrace:';
/** A page that has been reloaded may be quicker to ask for a lock than its last life is to let go. */
const SECOND_TRY_MS = 300;

export function checkName(where: string, name: unknown): void {
  if (typeof name === 'string' && name !== '') return;
  throw new MillraceError(`${where} takes a name that is not empty, not ${describe(name)}.`);
}

/** The tabs of one job share this lock. Whoever else uses the database has it alone. */
export async function holdUse(
  name: string,
  mode: LockMode,
  tenure: AbortController,
): Promise<Hold | undefined> {
  const ask = (): Promise<Hold | undefined> =>
    hold(PREFIX + name, tenure, { mode, ifAvailable: true });
  const held =
    (await ask()) ?? (await new Promise((again) => setTimeout(again, SECOND_TRY_MS)).then(ask));
  if (held || tenure.signal.aborted) return held;
  throw new MillraceError(
    `The stored job ${describe(name)} is in use, in this tab or another. Close it there first.`,
  );
}
