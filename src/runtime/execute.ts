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

let observer: ((plan: Plan) => void) | undefined;

/** Lets the CLI see each script's plan before it runs, and stop it by throwing. */
export function observeScripts(observe: (plan: Plan) => void): void {
  observer = observe;
}

/** Runs a job in script form, where every source and sink is the job's own. */
export function executePlan(
  plan: Plan,
  jobName: string | undefined,
  options: RunOptions,
): JobExecutionResult {
  observer?.(plan);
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
