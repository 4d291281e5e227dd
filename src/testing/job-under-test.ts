import { describe, listOf, MillraceError } from '../base/errors.ts';
import type { Progress } from '../base/turns.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import type { Attempt } from '../runtime/attempt.ts';
import { nextTask } from '../runtime/clock.ts';
import { durabilityOf, isReplayable } from '../runtime/hosting.ts';
import { LocalJob } from '../runtime/local-job.ts';
import type { DeadLetter } from '../runtime/record-error.ts';
import type { RunningJob, StartOptions } from '../runtime/running-job.ts';
import { memoryStorage } from '../storage/memory-storage.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import type { VirtualClock } from './virtual-clock.ts';

/** In a row. Some strategies never give up, and a test of a job that cannot start must not hang. */
const MOST_RESTARTS = 100;

export interface TestOptions extends StartOptions {
  /** Where the clock starts, in epoch milliseconds. The default is 0. */
  readonly startTime?: number;
}

/** A running job whose clock stands still until the test moves it. */
export interface TestJob extends RunningJob {
  /** The time on its clock. After a restore it is no earlier than the stored state's. */
  now(): number;
  /** Stops at each timer on the way. One set for time `t` fires when the clock reaches `t + 1`. */
  advanceClock(duration: DurationLike): Promise<void>;
  /**
   * Drops all that is in memory, closing no function, and recovers from storage. A job that was given
   * none has its own. Sends that have not resolved may be lost, and then they reject.
   */
  crash(): Promise<void>;
  /** The rows since the last take, however many. */
  take(output: '$dead'): DeadLetter[];
  take<Row = Record<string, unknown>>(output: string): Row[];
}

export class JobUnderTest extends LocalJob implements TestJob {
  readonly #clock: VirtualClock;
  readonly #untaken = new Map<string, unknown[]>();

  /** What could not be stored, which matters only to a test that crashes the job. */
  readonly #unstorable: Error[];

  constructor(
    replan: () => Plan,
    given: StartOptions,
    clock: VirtualClock,
    onAttempt?: (attempt: Attempt) => void,
  ) {
    const plan = replan();
    const unstorable: Error[] = [];
    // Where storage would hold rows back until a checkpoint, a crash takes a savepoint instead.
    const lendsStorage = !durabilityOf(plan, given) && isReplayable(plan);
    const options = lendsStorage ? { ...given, storage: memoryStorage() } : given;
    const onUnstorable = (error: Error): void => {
      unstorable[0] ??= error;
    };
    super(plan, {
      replan,
      options,
      clock,
      onAttempt,
      onUnstorable: lendsStorage ? onUnstorable : undefined,
    });
    this.#clock = clock;
    this.#unstorable = unstorable;
    for (const output of [...plan.outputs, DEAD_LETTERS]) {
      const untaken: unknown[] = [];
      this.#untaken.set(output, untaken);
      this.subscribe(output, (rows) => {
        for (const row of rows) untaken.push(row);
      });
    }
  }

  /** Stored state has a time of its own, and clocks never go back. */
  override async open(): Promise<this> {
    const skipDelays = this.ready();
    await Promise.all([super.open(), skipDelays]);
    this.#clock.skipTo(this.supervisor.attempt.machine.now);
    // Lets the job's own sources run, so that there is something to take.
    await this.status();
    return this;
  }

  now(): number {
    return this.#clock.now();
  }

  async advanceClock(duration: DurationLike): Promise<void> {
    const { supervisor } = this;
    const time = this.#clock.now() + toMs('The time to advance the clock by', duration, 0);
    for (let isReached = false; !isReached && this.#isGoing; ) {
      await this.#rest();
      isReached = this.#clock.stepTowards(time);
      await this.#rest();
    }
    if (supervisor.state === 'failed') await supervisor.done;
  }

  async crash(): Promise<void> {
    if (this.#unstorable.length > 0) throw this.#unstorable[0];
    await this.ready();
    await this.supervisor.crash();
    await Promise.all([this.supervisor.open(), this.ready()]);
    await this.status();
  }

  take<Row>(output: string): Row[] {
    const untaken = this.#untaken.get(output);
    if (untaken) return untaken.splice(0) as Row[];
    throw new MillraceError(
      `The job has no output named ${describe(output)}. It has ${listOf(this.#untaken.keys())}.`,
    );
  }

  /** Whatever needs the job moves the clock on to its restart. */
  protected override ready(): Progress {
    if (this.supervisor.state !== 'restarting') return undefined;
    const skipDelay = async (): Promise<void> => {
      for (let restarts = 0; this.supervisor.state === 'restarting'; ) {
        const { supervisor } = this;
        if (supervisor.isDelayed && ++restarts > MOST_RESTARTS) supervisor.abandon(undefined);
        else if (supervisor.isDelayed) this.#clock.stepTowards(Infinity);
        await nextTask();
      }
    };
    return skipDelay();
  }

  get #isGoing(): boolean {
    return this.supervisor.state === 'running' || this.supervisor.state === 'restarting';
  }

  /** Lets the job do all that it can at this time. */
  async #rest(): Promise<void> {
    const { supervisor } = this;
    for (let isBusy = true; isBusy; ) {
      while (supervisor.state === 'restarting' && !supervisor.isDelayed) await nextTask();
      const { scheduler, machine, keeper } = supervisor.attempt;
      await scheduler.nextTick();
      // Async calls and sinks get a moment, but may be waiting for the clock to move again.
      if (machine.busySince < Infinity || keeper?.isBusy) await nextTask();
      const isOutside = !machine.isSuspended && machine.busySince < Infinity;
      isBusy =
        supervisor.state === 'running'
          ? machine.isSuspended || (keeper?.isBusy === true && !isOutside)
          : supervisor.state === 'restarting' && !supervisor.isDelayed;
    }
  }
}
