// What the command line says of stored state, alike for a job and for a script.

import { counted } from '../base/errors.ts';
import type { Supervisor } from '../runtime/supervisor.ts';
import type { StateFlags } from './state-flags.ts';
import { tallyOf } from './tally.ts';

export const TO_RESUME = 'millrace: Run the same command again to resume.';

export function repeatNotice(stream: string): string {
  return (
    `${stream} cannot be taken back, so rows that came after the last checkpoint come again. ` +
    'A file has each row once.'
  );
}

/** For a job that has just been opened. Nothing if it starts from nothing. */
export function resumeNotice(
  { attempt, state }: Supervisor,
  flags: StateFlags,
): string | undefined {
  const where = flags.folder ?? flags.savepointPath ?? "the job's storage";
  const records = counted(tallyOf(attempt.machine).read, 'record');
  if (attempt.checkpointId === 0) return undefined;
  return state === 'finished'
    ? `millrace: Nothing to do: the job has already finished, after ${records}. To run it anew, remove ${where}.`
    : `millrace: Resuming from ${where}, after ${records}.`;
}
