import { checkFunction, checkInstance, refusePromise } from '../base/checks.ts';
import { type Plan, type PlanOptions, planJob } from '../plan/plan.ts';
import { systemClock } from '../runtime/clock.ts';
import { checkStartOptions, LocalJob } from '../runtime/local-job.ts';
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
  plan(options: PlanOptions): Plan {
    return planJob(() => {
      const builder = new GraphBuilder(true, options.parameters);
      refusePromise('defineJob()', this.#build(new StreamExecutionEnvironment(builder)));
      return builder.graphForHost();
    }, options);
  }
}

/**
 * Defines a job. `build` runs anew for each slot each time the job starts, and must build the same graph.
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

/** Starts a job in this thread. Given `storage`, it goes on from whatever is stored there. */
export async function startJob(job: Job, options: StartOptions = {}): Promise<RunningJob> {
  checkInstance('startJob()', job, Job, 'what defineJob() gives');
  checkStartOptions('startJob()', options);
  if (options.storage?.share) return options.storage.share(job, options) as Promise<RunningJob>;
  const replan = (): Plan => job.plan(options);
  return new LocalJob(replan(), { replan, options, clock: systemClock() }).open();
}
