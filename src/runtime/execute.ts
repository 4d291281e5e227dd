import { describe, MillraceError } from '../base/errors.ts';
import { DEAD_LETTERS, type Graph } from '../graph/nodes.ts';
import { type Plan, type PlanOptions, planJob } from '../plan/plan.ts';
import { systemClock } from './clock.ts';
import { consoleHost } from './host.ts';
import type { Owners } from './instances.ts';
import type { RunOptions } from './options.ts';
import type { DeadLetter } from './record-error.ts';
import type { OperatorStatus } from './status.ts';
import { Supervisor } from './supervisor.ts';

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
  /** Its state, for the option `savepoint`. The job goes on. */
  savepoint(): Promise<Uint8Array<ArrayBuffer>>;
  /** Resolves once it has finished or been cancelled. */
  getJobExecutionResult(): Promise<JobExecutionResult>;
}

/** Takes the rows of `executeAndCollect`, and says whether it has had enough. */
export type Collect = (rows: readonly unknown[]) => boolean;

/** How the CLI takes part in a script. It can stop one by throwing from `observe`. */
export interface ScriptHost extends PlanOptions {
  /** These outrank the script's own. */
  readonly options?: RunOptions;
  observe(plan: Plan): void;
  onStart(client: JobClient, supervisor: Supervisor): void;
}

let scriptHost: ScriptHost | undefined;
const owners: Owners = new WeakMap();

export function hostScripts(host: ScriptHost): void {
  scriptHost = host;
}

/** Starts a job in script form, where every source and sink is the job's own. */
export async function executeGraph(
  graph: Graph,
  jobName: string | undefined,
  given: RunOptions,
  collect?: Collect,
): Promise<JobClient> {
  const options = { ...given, ...scriptHost?.options };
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
  const surroundings = consoleHost(options, 'fail', (output, rows) => {
    if (output === DEAD_LETTERS) for (const row of rows) deadLetters.push(row as DeadLetter);
    else if (collect?.(rows)) supervisor.cancel().catch(() => {});
  });
  const hosting = { replan: () => plan, options, surroundings, clock: systemClock(), owners };
  const supervisor = new Supervisor(plan, hosting);
  await supervisor.open();
  supervisor.start();
  const client: JobClient = {
    cancel: () => supervisor.cancel(),
    savepoint: () => supervisor.savepoint(),
    async getJobExecutionResult() {
      await supervisor.done;
      return { jobName, operators: supervisor.status().operators, deadLetters };
    },
  };
  scriptHost?.onStart(client, supervisor);
  return client;
}
