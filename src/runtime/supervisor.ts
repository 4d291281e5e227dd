import { asSentence, MillraceError, messageOf, SuppressRestartsException } from '../base/errors.ts';
import { Signal } from '../base/signal.ts';
import type { Progress } from '../base/turns.ts';
import type { Plan } from '../plan/plan.ts';
import type { Bytes } from '../storage/bytes.ts';
import { formatMs } from '../time/duration.ts';
import type { Backoff } from '../time/restart-strategies.ts';
import { Attempt, type Outset } from './attempt.ts';
import type { StorageHold } from './durable/storage-hold.ts';
import { backoffOf, type Durability, durabilityOf, type Hosting } from './hosting.ts';
import { durable, general, needsGeneral } from './parts.ts';
import { type Ending, stoppedError } from './scheduler.ts';
import type { JobStatus } from './status.ts';

/** Runs a job: one attempt, and after a failure the next, for as long as its restart strategy says. */
export class Supervisor {
  /** The latest to have been built. */
  attempt!: Attempt;
  /** Settles once the job is over. It rejects if that is because it failed. */
  readonly done: Promise<void>;
  readonly #hosting: Hosting;
  readonly #durability: Durability | undefined;
  #storage: StorageHold | undefined;
  readonly #backoff: Backoff | undefined;
  #savepoint: Uint8Array | Promise<Uint8Array> | undefined;
  /** From the failure of one attempt until the next is open. */
  #isBetweenAttempts = true;
  readonly #isBack = new Signal();
  #delayMs: number | undefined;
  readonly #delayEnded = new Signal();
  #restarts = 0;
  #hasStarted = false;
  #stop: 'close' | 'cancel' | 'abandon' | undefined;
  #isCrashing = false;
  #ending: Ending | undefined;
  #failure: unknown;

  constructor(plan: Plan, hosting: Hosting) {
    this.#hosting = hosting;
    this.#durability = durabilityOf(plan, hosting.options);
    this.#backoff = backoffOf(plan);
    this.#savepoint = hosting.options.savepoint;
    this.done = this.#supervise(plan);
    this.done.catch(() => {});
  }

  /** Resolves once the first attempt is open. Its sources are not yet read. */
  async open(): Promise<void> {
    while (this.#isBetweenAttempts) await this.ready();
    if (this.state !== 'running' && this.state !== 'restarting') await this.done;
  }

  /** Waits out a restart. After it, `attempt` is running or is the last. */
  ready(): Progress {
    return this.#isBetweenAttempts ? this.#isBack.wait().then(() => this.ready()) : undefined;
  }

  /** The attempt to give work to. */
  running(): Attempt {
    if (this.#ending === 'failed') throw stoppedError('failed', this.#failure);
    if (this.#ending === 'closed' && this.attempt.scheduler.state !== 'closed')
      throw stoppedError('closed');
    return this.attempt;
  }

  /** Starts reading the job's own sources, and gives their head start. */
  start(): Progress {
    const isNow = !this.#hasStarted && !this.#isBetweenAttempts && !this.#stop;
    this.#hasStarted = true;
    return isNow ? this.attempt.pump?.start() : undefined;
  }

  /** Whether it is only waiting for the clock to reach the time of a restart. */
  get isDelayed(): boolean {
    return this.#delayEnded.isAwaited;
  }

  get state(): JobStatus['state'] {
    return this.#ending ?? (this.#isBetweenAttempts ? 'restarting' : this.attempt.scheduler.state);
  }

  /** The general part must have been loaded. */
  status(): JobStatus {
    const { scheduler, machine, keeper } = this.attempt;
    const { state } = this;
    const isLive = state === 'running' || state === 'finished';
    const error = messageOf(
      this.#ending || state === 'restarting' ? this.#failure : scheduler.failure,
    );
    return {
      state,
      ...((state === 'failed' || state === 'restarting') && { error }),
      ...(this.#restarts > 0 && { restarts: this.#restarts }),
      ...(keeper && { checkpoint: keeper.latest }),
      // Once it has stopped, nothing waits to fire.
      operators: general.code
        .statusOf(machine)
        .map(({ eventTime, ...rest }) => (isLive && eventTime ? { ...rest, eventTime } : rest)),
    };
  }

  /** Without storage, `onCut` is called at the very moment that it is of. */
  async savepoint(onCut?: (savepoint: Promise<Bytes>) => void): Promise<Bytes> {
    await durable.load();
    await this.ready();
    const attempt = this.running();
    if (attempt.scheduler.state === 'running' && !attempt.hasInputEnded)
      return durable.code.takeSavepoint(attempt, onCut);
    throw new MillraceError(
      'The job has stopped or its input has ended. Take a savepoint before that.',
    );
  }

  /** Stops after `earlier` work, and with storage after a last checkpoint. */
  async close(earlier?: Progress): Promise<void> {
    const wasGoing = this.state === 'running' || this.state === 'restarting';
    this.#stop ??= 'close';
    this.#delayEnded.notify();
    if (this.#isBetweenAttempts) await this.ready();
    if (this.attempt?.scheduler.state === 'running') this.attempt.close(earlier).catch(() => {});
    return wasGoing ? this.done : this.done.catch(() => {});
  }

  /** Stops at once. What came after the last checkpoint is done again by the next run. */
  cancel(): Promise<void> {
    this.#stop = 'cancel';
    this.#delayEnded.notify();
    if (!this.#isBetweenAttempts) this.attempt.scheduler.stop('closed');
    return this.done;
  }

  /** Fails at once and for good, because the job is to go on elsewhere or later. */
  abandon(reason: unknown): void {
    this.#stop = 'abandon';
    this.#delayEnded.notify();
    this.attempt?.scheduler.fail(reason);
  }

  /** Drops the attempt as a crash would, for another to follow. Without storage, it takes a savepoint. */
  async crash(): Promise<void> {
    const { scheduler, machine, keeper } = this.running();
    const die = (savepoint = this.#savepoint): void => {
      const crash = new MillraceError('The job has crashed.');
      scheduler.checkRunning();
      this.#savepoint = savepoint;
      this.#isCrashing = true;
      keeper?.shut(crash);
      machine.instances?.abandon();
      machine.crew?.dismiss();
      scheduler.fail(crash);
    };
    if (!keeper) return void (await this.savepoint(die));
    // A real crash takes time. This one must leave the clock where it was.
    await keeper.log.flushClock();
    die();
  }

  async #supervise(first: Plan): Promise<void> {
    try {
      for (let plan = first; await this.#run(plan); ) plan = this.#hosting.replan();
      this.#ending = this.attempt?.scheduler.state === 'finished' ? 'finished' : 'closed';
      const isWiped = this.#durability?.cleanup === 'DELETE_ON_CANCELLATION';
      if (isWiped && this.#stop === 'cancel' && this.#ending === 'closed')
        await this.#storage?.wipe();
    } catch (error) {
      this.#failure = error;
      this.#ending = 'failed';
      throw error;
    } finally {
      this.#isBetweenAttempts = false;
      this.#isBack.notify();
      await this.#storage?.release();
    }
  }

  /** Runs one attempt, and waits if another is to follow, which it says. */
  async #run(plan: Plan): Promise<boolean> {
    const { clock, surroundings } = this.#hosting;
    this.#delayMs = undefined;
    const launch = { mayRetry: true };
    try {
      await this.#launch(plan, launch);
      this.#isCrashing = false;
      this.#isBetweenAttempts = this.#delayMs !== undefined;
      this.#isBack.notify();
      if (this.#stop === 'cancel') this.attempt.scheduler.stop('closed');
      if (this.#hasStarted && !this.#stop) this.attempt.pump?.start();
      await this.attempt.done;
      return false;
    } catch (error) {
      if (launch.mayRetry) this.#considerRestart(error);
      if (this.#delayMs === undefined) throw error;
      this.#failure = error;
    }
    if (!this.#isCrashing && !this.#stop) {
      const reason = asSentence(messageOf(this.#failure));
      surroundings.warn(
        `The job has failed, and restarts in ${formatMs(this.#delayMs)}. ${reason}`,
      );
      await this.#waitUntil(clock.now() + this.#delayMs);
      if (!this.#stop) this.#restarts++;
    }
    // What it had taken since its last checkpoint would be lost without a word.
    if (this.#stop === 'abandon' || (this.#stop === 'close' && this.#durability?.isFleeting))
      throw this.#failure;
    return !this.#stop;
  }

  async #launch(plan: Plan, launch: { mayRetry: boolean }): Promise<void> {
    const isDurable = this.#durability !== undefined;
    const build = (outset: Pick<Outset, 'seed' | 'time'>): Attempt => {
      // Nothing that goes wrong in building a job can be mended by trying again.
      launch.mayRetry = false;
      const attempt = this.#build(plan, { ...outset, isDurable, isRestart: !!this.attempt });
      const { scheduler } = attempt;
      scheduler.onStop.push(() => {
        if (scheduler.state === 'failed') this.#considerRestart(scheduler.failure);
        scheduler.willRestart = this.#delayMs !== undefined;
      });
      this.attempt = attempt;
      return attempt;
    };
    // Code or storage that cannot be reached at the start is a mistake, and later only a mishap.
    launch.mayRetry = this.attempt !== undefined;
    if (!isDurable && !this.#savepoint) {
      if (needsGeneral(plan, this.#hosting)) await general.load();
      return build({}).open();
    }
    await durable.load();
    const { warn } = this.#hosting.surroundings;
    this.#storage ??= this.#durability && new durable.code.StorageHold(this.#durability, warn);
    const stored = this.#storage && {
      ...this.#storage.durability,
      opened: await this.#storage.reopen(),
    };
    launch.mayRetry = true;
    return durable.code.launchFrom({ stored, savepoint: await this.#savepoint }, build);
  }

  #build(plan: Plan, outset: Outset): Attempt {
    try {
      return new Attempt(plan, this.#hosting, outset);
    } catch (error) {
      if (!outset.isRestart) throw error;
      throw new MillraceError(
        `The job cannot restart. ${messageOf(error)} It had failed: ${messageOf(this.#failure)}`,
        { cause: this.#failure },
      );
    }
  }

  #considerRestart(error: unknown): void {
    if (this.#stop || error instanceof SuppressRestartsException) return;
    const isCrash = this.#isCrashing && !this.#isBetweenAttempts;
    this.#isCrashing = isCrash;
    this.#delayMs = isCrash ? 0 : this.#backoff?.(this.#hosting.clock.now());
    if (this.#delayMs === undefined) return;
    this.#failure = error;
    this.#isBetweenAttempts = true;
  }

  async #waitUntil(time: number): Promise<void> {
    const { clock } = this.#hosting;
    do {
      const ended = this.#delayEnded.wait();
      clock.setAlarm(time, () => this.#delayEnded.notify());
      await ended;
    } while (clock.now() < time && !this.#stop);
    clock.setAlarm(Infinity, () => {});
  }
}
