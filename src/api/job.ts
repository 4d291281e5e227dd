import { checkFunction, refusePromise } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import type { Plan } from '../plan/plan.ts';
import { LocalJob } from '../runtime/local-job.ts';
import type { RunningJob, StartOptions } from '../runtime/running-job.ts';
import { StreamExecutionEnvironment } from './environment.ts';
import { GraphBuilder } from './graph-builder.ts';

/** A job that any host can run. `defineJob` makes one. */
export class Job {
  readonly #build: (env: StreamExecutionEnvironment) => unknown;

  /** @internal */
  constructor(build: (env: StreamExecutionEnvironment) => unknown) {
    this.#build = build;
  }

  /** @internal */
  plan(): Plan {
    const graph = new GraphBuilder(true);
    refusePromise('defineJob()', this.#build(new StreamExecutionEnvironment(graph)));
    return graph.planForHost();
  }
}

/**
 * Defines a job. `build` runs anew each time the job starts, and must build the same graph.
 *
 * @example
 * export default defineJob((env) => {
 *   env.input<Order>('orders').filter((order) => order.money > 100).output('large');
 * });
 */
export function defineJob(build: (env: StreamExecutionEnvironment) => void): Job {
  checkFunction('The argument of defineJob()', build);
  return new Job(build);
}

/** Starts a job in this thread, with its state in memory. */
export async function startJob(job: Job, options: StartOptions = {}): Promise<RunningJob> {
  if (!(job instanceof Job)) {
    throw new MillraceError(`startJob() takes what defineJob() gives, not ${describe(job)}.`);
  }
  return new LocalJob(job.plan(), options);
}
