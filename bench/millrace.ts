import { type Job, type RunningJob, type StartOptions, startJob } from 'millrace';
import type { Spend } from './events.ts';
import type { Entrant } from './race.ts';

/** Each run starts a new job, whose output must be named `spend`, feeds it and finishes it. */
export function millrace(
  job: Job,
  feed: (running: RunningJob) => Promise<void>,
  options?: StartOptions,
): Entrant {
  return {
    name: 'Millrace',
    async run(take) {
      const running = await startJob(job, options);
      const unsubscribe = running.subscribe<Spend>('spend', take);
      await feed(running);
      await running.finish();
      unsubscribe();
      return running;
    },
  };
}
