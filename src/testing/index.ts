import { Job } from '../api/job.ts';
import { checkInstance } from '../base/checks.ts';
import { describe, listOf, MillraceError } from '../base/errors.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import { nextTask } from '../runtime/clock.ts';
import { checkStartOptions, LocalJob } from '../runtime/local-job.ts';
import type { DeadLetter } from '../runtime/record-error.ts';
import type { RunningJob, StartOptions } from '../runtime/running-job.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import { VirtualClock } from './virtual-clock.ts';

export interface TestOptions extends StartOptions {
  /** Where the clock starts, in epoch milliseconds. The default is 0. */
  readonly startTime?: number;
}

/** A running job whose clock stands still until the test moves it. */
export interface TestJob extends RunningJob {
  /** Stops at each timer on the way. One set for time `t` fires when the clock reaches `t + 1`. */
  advanceClock(duration: DurationLike): Promise<void>;
  /** The rows since the last take, however many. */
  take(output: '$dead'): DeadLetter[];
  take<Row = Record<string, unknown>>(output: string): Row[];
}

/**
 * @example
 * const running = await testJob(job);
 * await running.send('orders', [{ user: 'ada', money: 5 }]);
 * await running.advanceClock('1m');
 * expect(running.take('spend')).toEqual([...]);
 */
export async function testJob(job: Job, options: TestOptions = {}): Promise<TestJob> {
  checkInstance('testJob()', job, Job, 'what defineJob() gives');
  checkStartOptions('testJob()', options, ['startTime']);
  const clock = new VirtualClock(toMs('The option startTime', options.startTime ?? 0));
  const running = await new JobUnderTest(job.plan(options), options, clock).open();
  // Lets the job's own sources run, so that there is something to take.
  await running.status();
  return running;
}

class JobUnderTest extends LocalJob implements TestJob {
  readonly #clock: VirtualClock;
  readonly #untaken = new Map<string, unknown[]>();

  constructor(plan: Plan, options: StartOptions, clock: VirtualClock) {
    super(plan, options, clock);
    this.#clock = clock;
    for (const output of [...plan.outputs, DEAD_LETTERS]) {
      const untaken: unknown[] = [];
      this.#untaken.set(output, untaken);
      this.subscribe(output, (rows) => {
        for (const row of rows) untaken.push(row);
      });
    }
  }

  async advanceClock(duration: DurationLike): Promise<void> {
    const { scheduler } = this;
    const time = this.#clock.now() + toMs('The time to advance the clock by', duration, 0);
    for (let isReached = false; !isReached && scheduler.state === 'running'; ) {
      isReached = this.#clock.stepTowards(time);
      await scheduler.nextTick();
      // Async calls and sinks get a moment, but may be waiting for the clock to move again.
      if (scheduler.machine.busySince < Infinity) await nextTask();
    }
    if (scheduler.state === 'failed') await scheduler.done;
  }

  take<Row>(output: string): Row[] {
    const untaken = this.#untaken.get(output);
    if (untaken) return untaken.splice(0) as Row[];
    throw new MillraceError(
      `The job has no output named ${describe(output)}. It has ${listOf(this.#untaken.keys())}.`,
    );
  }
}
