import type { Job } from '../../api/job.ts';
import { MillraceError } from '../../base/errors.ts';
import { dryRun, type Prospect } from '../../runtime/durable/inspect/dry-run.ts';
import type { StoredState } from '../../runtime/durable/inspect/stored-state.ts';
import { hostScripts } from '../../runtime/execute.ts';
import { parametersIn } from '../command.ts';
import { describeFailure } from '../failure.ts';
import { loadJob } from '../load-job.ts';
import { say } from '../terminal.ts';
import type { InspectCommand } from './command.ts';

export type Verdict = { readonly path: string } & (
  | ({ readonly canRestore: true } & Prospect)
  | { readonly canRestore: false; readonly reason: string }
);

/** Whether the job in a file can restore the state. `fail` ends the process. */
export async function verdictOn(
  path: string,
  state: StoredState,
  { mode, parallelism, jobArguments, allowNonRestoredState }: InspectCommand,
  fail: (error: unknown) => never,
): Promise<Verdict> {
  const parameters = parametersIn(jobArguments);
  process.argv.splice(1, Infinity, path, ...jobArguments);
  const job = await loadDefinedJob(path, fail);
  // There are no files to tell the mode "automatic" what to do, so it does as the stored run did.
  const arePortsBounded = state.snapshot.isBatchMode;
  const plan = job.plan({ mode, parallelism, parameters, arePortsBounded });
  const onWarning = (message: string): void => say(`millrace: warning: ${message}`);
  try {
    const prospect = await dryRun(plan, state, { allowNonRestoredState, onWarning });
    return { path, canRestore: true, ...prospect };
  } catch (error) {
    return { path, canRestore: false, reason: describeFailure(error) };
  }
}

async function loadDefinedJob(path: string, fail: (error: unknown) => never): Promise<Job> {
  // A script could catch an error and carry on, so it is stopped outright.
  const refuse = (): never =>
    fail(
      new MillraceError(
        `${path} exports no job, and a script cannot be checked without running it. Write it as ` +
          '"export default defineJob((env) => { ... })".',
      ),
    );
  hostScripts({ observe: refuse, onStart() {} });
  return (await loadJob(path)).job ?? refuse();
}
