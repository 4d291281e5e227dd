import { Job } from '../api/job.ts';
import { checkFunction, checkInstance } from '../base/checks.ts';
import { MillraceError } from '../base/errors.ts';
import { checkStartOptions } from '../runtime/local-job.ts';
import type { Machine } from '../runtime/machine.ts';
import { toMs } from '../time/duration.ts';
import { JobUnderTest, type TestJob, type TestOptions } from './job-under-test.ts';
import { type StepSnapshot, snapshotOf } from './snapshot.ts';
import { type TraceEvent, trace, withoutWindowKernels } from './trace.ts';
import { VirtualClock } from './virtual-clock.ts';

export type { StepSnapshot, TestJob, TestOptions, TraceEvent };

export interface TracedJob extends TestJob {
  /** A copy of all that the job has in memory. It may be called from the listener. */
  snapshot(): StepSnapshot[];
}

/**
 * @example
 * const running = await testJob(job);
 * await running.send('orders', [{ user: 'ada', money: 5 }]);
 * await running.advanceClock('1m');
 * expect(running.take('spend')).toEqual([...]);
 */
export async function testJob(job: Job, options: TestOptions = {}): Promise<TestJob> {
  const clock = clockFor('testJob()', job, options);
  return new JobUnderTest(() => job.plan(options), options, clock).open();
}

/**
 * A `testJob` that tells `listener` of all that it does, as it does it.
 *
 * @example
 * await traceJob(job, (event) => event.type === 'late' && console.log(event.step, event.key));
 */
export async function traceJob(
  job: Job,
  listener: (event: TraceEvent) => void,
  options: Omit<TestOptions, 'threads' | 'batchSize'> = {},
): Promise<TracedJob> {
  const clock = clockFor('traceJob()', job, options);
  checkFunction('The listener of traceJob()', listener);
  if ((options as TestOptions).threads)
    throw new MillraceError(
      'traceJob() cannot see into other threads. Use the option parallelism.',
    );
  let machine!: Machine;
  const running = new JobUnderTest(
    () => withoutWindowKernels(job.plan(options)),
    { ...options, batchSize: 1 },
    clock,
    (attempt) => {
      ({ machine } = attempt);
      trace(machine, listener);
    },
  );
  return Object.assign(running, { snapshot: () => snapshotOf(machine) }).open();
}

function clockFor(where: string, job: Job, options: TestOptions): VirtualClock {
  checkInstance(where, job, Job, 'what defineJob() gives');
  checkStartOptions(where, options, ['startTime']);
  return new VirtualClock(toMs('The option startTime', options.startTime ?? 0));
}
