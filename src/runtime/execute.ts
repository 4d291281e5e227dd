import { describe, MillraceError } from '../base/errors.ts';
import type { Graph } from '../graph/nodes.ts';
import { type Plan, type PlanOptions, planJob } from '../plan/plan.ts';
import { systemClock } from './clock.ts';
import { consoleHost } from './host.ts';
import { Instances } from './instances.ts';
import type { RunOptions } from './options.ts';
import { Pump } from './pump.ts';
import type { DeadLetter } from './record-error.ts';
import { statusOf } from './report.ts';
import { Scheduler } from './scheduler.ts';
import type { OperatorStatus } from './status.ts';

export interface JobExecutionResult {
  readonly jobName: string | undefined;
  readonly operators: readonly OperatorStatus[];
  /** Empty unless `onError` is `'dead-letter'`. */
  readonly deadLetters: readonly DeadLetter[];
}

/** A script's job, while it runs. */
export interface JobClient {
  /** Stops it without firing what is open. Sources are cancelled, and functions closed. */
  cancel(): Promise<void>;
  /** Resolves once it has finished or been cancelled. */
  getJobExecutionResult(): Promise<JobExecutionResult>;
}

/** How the CLI takes part in a script. It can stop one by throwing from `observe`. */
export interface ScriptHost extends PlanOptions {
  observe(plan: Plan): void;
  onStart(client: JobClient): void;
}

let scriptHost: ScriptHost | undefined;
const instanceOwners = new WeakMap();

export function hostScripts(host: ScriptHost): void {
  scriptHost = host;
}

/** Starts a job in script form, where every source and sink is the job's own. */
export async function executeGraph(
  graph: Graph,
  jobName: string | undefined,
  options: RunOptions,
  onStart?: (stop: () => void) => void,
): Promise<JobClient> {
  const parallelism = options.parallelism ?? scriptHost?.parallelism;
  const plan = planJob(() => graph, { parallelism, mode: scriptHost?.mode ?? options.mode });
  scriptHost?.observe(plan);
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
  const scheduler = new Scheduler(plan, host, systemClock(), new Instances(instanceOwners));
  const pump = new Pump(scheduler);
  onStart?.(() => scheduler.stop('closed'));
  await scheduler.open();
  pump.start();
  const client: JobClient = {
    cancel() {
      scheduler.stop('closed');
      return scheduler.done;
    },
    async getJobExecutionResult() {
      await scheduler.done;
      return { jobName, operators: statusOf(scheduler.machine), deadLetters };
    },
  };
  scriptHost?.onStart(client);
  return client;
}
