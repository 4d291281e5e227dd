import { describe, MillraceError } from '../base/errors.ts';
import type { Plan } from '../plan/plan.ts';
import { consoleHost } from './host.ts';
import { drainCollections } from './inlet.ts';
import { Machine } from './machine.ts';
import { checkRunOptions, type RunOptions } from './options.ts';
import type { DeadLetter } from './record-error.ts';
import type { OperatorStatus } from './status.ts';

export interface JobExecutionResult {
  readonly jobName: string | undefined;
  readonly operators: readonly OperatorStatus[];
  /** Empty unless `onError` is `'dead-letter'`. */
  readonly deadLetters: readonly DeadLetter[];
}

/** How many jobs have been run in script form, so that the CLI can tell a script from a mistake. */
export let executionCount = 0;

/** Runs a job in script form, where every source and sink is the job's own. */
export function executePlan(
  plan: Plan,
  jobName: string | undefined,
  options: RunOptions,
): JobExecutionResult {
  executionCount++;
  if (jobName !== undefined && typeof jobName !== 'string') {
    throw new MillraceError(
      `A job's name must be a string, not ${describe(jobName)}. Options come second: execute('name', options).`,
    );
  }
  checkRunOptions('execute()', options);
  const [port] = [...plan.inputs.keys(), ...plan.outputs];
  if (port !== undefined) {
    throw new MillraceError(
      `execute() has nothing to connect the port ${describe(port)} to. Put the job in defineJob() ` +
        'and run it with startJob() or "millrace run", or use fromCollection() and print().',
    );
  }
  const deadLetters: DeadLetter[] = [];
  const host = consoleHost(options, 'fail', (_dead, rows) => {
    for (const row of rows) deadLetters.push(row as DeadLetter);
  });
  const machine = new Machine(plan, host);
  drainCollections(machine, plan);
  machine.review();
  return { jobName, operators: machine.status(), deadLetters };
}
