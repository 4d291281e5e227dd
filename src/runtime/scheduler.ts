// The scheduler does all the waiting that the machine cannot: for the clock, for async calls and
// sinks, and for its turn.
//
// One caller at a time has the *turn*: a send, the pump, or a tick that an alarm or deferred work has
// asked for. A caller that must wait with the turn does so in `until`, and ticks in the others' place.
// Whatever the machine throws fails the job, except a record's fault within a transaction.

import { MillraceError, messageOf } from '../base/errors.ts';
import { Signal } from '../base/signal.ts';
import type { Plan } from '../plan/plan.ts';
import { formatMs } from '../time/duration.ts';
import type { Clock } from './clock.ts';
import type { Surroundings } from './host.ts';
import type { Instances } from './instances.ts';
import { Machine } from './machine.ts';
import { PATIENCE_MS, patiently } from './patience.ts';
import { RecordError } from './record-error.ts';
import type { JobStatus } from './status.ts';
import { type Progress, Turns } from './turns.ts';

export class Scheduler {
  readonly machine: Machine;
  /** Settles once the job has stopped and its functions are closed. It rejects if the job failed. */
  readonly done: Promise<void>;
  state: JobStatus['state'] = 'running';
  failure: unknown;
  /** Called when the job stops, before its functions are closed. */
  onStop = (): void => {};
  readonly #clock: Clock;
  readonly #turns = new Turns();
  /** For whoever has the turn and waits; for those who wait without it; and for `done`. */
  readonly #woken = new Signal();
  readonly #ticked = new Signal();
  readonly #stopped = new Signal();
  #alarm = Infinity;
  #isTickQueued = false;
  #hasGivenUp = false;
  /** Counts the answers that have come from async calls and sinks. */
  #progress = 0;

  constructor(plan: Plan, surroundings: Surroundings, clock: Clock, instances?: Instances) {
    const wake = (): void => {
      this.#progress++;
      queueMicrotask(() => this.#wake());
    };
    this.machine = new Machine(plan, { ...surroundings, wake }, clock.now(), instances);
    this.#clock = clock;
    this.done = this.#stopped.wait().then(() => this.#closeFunctions());
    this.done.catch(() => {});
  }

  /** Opens the job's functions. If one fails, those already open are closed. */
  async open(): Promise<void> {
    try {
      await this.exclusively(() => this.machine.instances.open().then(() => this.tick()));
    } catch (error) {
      this.fail(error);
      await this.done;
    }
  }

  /** Runs work when nothing else is using the machine, whatever state the job is in. */
  inTurn(work: () => Progress): Progress {
    return this.#turns.take(work);
  }

  /** The same, if the job is still running. */
  exclusively(work: () => Progress): Progress {
    return this.inTurn(() => {
      this.checkRunning();
      return work();
    });
  }

  checkRunning(): void {
    if (this.state !== 'running') throw stoppedError(this.state, this.failure);
  }

  /** Brings the machine up to date with the clock and with what it has deferred. Needs the turn. */
  tick(): void {
    const { machine } = this;
    if (this.state !== 'running') return;
    this.guard(() => machine.advance(this.#clock.now()));
    if (this.state !== 'running') return;
    this.#setAlarm(machine.alarm);
    this.#ticked.notify();
    if (machine.isDone) this.stop('finished');
  }

  /** Keeps the machine going until a condition holds. Needs the turn, and keeps it. */
  until(isMet: () => boolean): Progress {
    this.tick();
    if (isMet()) return undefined;
    const wait = async (): Promise<void> => {
      do {
        this.checkRunning();
        await this.#woken.wait();
        this.tick();
      } while (!isMet());
    };
    return wait();
  }

  /** Waits, with the turn, until no async step or sink holds anything. */
  settle(): Progress {
    const { machine } = this;
    this.tick();
    if (machine.busySince === Infinity) return undefined;
    // Timers could keep it busy for ever.
    machine.isSettling = true;
    const wait = async (): Promise<void> => this.until(() => machine.busySince === Infinity);
    return wait().finally(() => {
      machine.isSettling = false;
      if (this.state === 'running') this.#setAlarm(machine.alarm);
    });
  }

  /** Stops, once `earlier` work is done and what it left waiting has been through the job. */
  async close(earlier: Progress): Promise<void> {
    const settled = Promise.resolve(earlier).then(() => this.exclusively(() => this.settle()));
    await this.#awaitOutside(settled.catch(() => {}));
    this.stop('closed');
    return this.done;
  }

  /** Waits, without the turn, until all that was pushed up to `ticket` has been through the job. */
  async processed(ticket: number): Promise<void> {
    while (this.machine.busySince <= ticket) {
      this.checkRunning();
      await this.#ticked.wait();
    }
    if (this.state === 'failed') throw this.failure;
  }

  /** Has the machine brought up to date, by whoever has the turn. */
  nextTick(): Progress {
    if (this.state !== 'running') return undefined;
    const ticked = this.#ticked.wait();
    this.#wake();
    return ticked;
  }

  stop(state: Exclude<JobStatus['state'], 'running'>): void {
    if (this.state !== 'running') return;
    this.state = state;
    this.#setAlarm(Infinity);
    this.onStop();
    for (const signal of [this.#woken, this.#ticked, this.#stopped]) signal.notify();
  }

  /** For an error after which the job's state cannot be trusted. */
  fail(error: unknown): void {
    if (this.state === 'running') this.failure = error;
    this.stop('failed');
  }

  /**
   * Runs work on the machine. An error is the end of the job, unless a transaction can undo its
   * record. It must be so at once: a moment later, the machine could have gone on and finished.
   */
  guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (!(error instanceof RecordError && this.machine.journal.isOpen)) this.fail(error);
      throw error;
    }
  }

  /** Runs work whose errors are the job's, and not its caller's. */
  attempt(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.fail(error);
    }
  }

  #setAlarm(time: number): void {
    if (time === this.#alarm) return;
    this.#alarm = time;
    this.#clock.setAlarm(time, () => {
      this.#alarm = Number.NaN;
      this.#wake();
    });
  }

  #wake(): void {
    if (this.#woken.isAwaited) {
      this.#woken.notify();
    } else if (!this.#isTickQueued) {
      this.#isTickQueued = true;
      this.inTurn(() => {
        this.#isTickQueued = false;
        this.attempt(() => this.tick());
        return undefined;
      });
    }
  }

  async #awaitOutside(work: Promise<unknown>): Promise<void> {
    if (await patiently(work, () => this.#progress)) return;
    this.#hasGivenUp = true;
    const busy = this.machine.stages.filter(({ operator }) => operator.busySince !== undefined);
    this.machine.host.warn(
      `${busy[0]?.step.name ?? 'The job'} has not answered for ${formatMs(PATIENCE_MS)}, so the job stops without it.`,
    );
  }

  async #closeFunctions(): Promise<void> {
    if (this.state === 'finished') this.machine.review();
    // Sinks write what came before a failure, as they would have in smaller batches.
    const stopping = this.machine.stages.flatMap(
      ({ operator }) => operator.stop?.(this.state === 'failed') ?? [],
    );
    if (stopping.length > 0 && !this.#hasGivenUp) await this.#awaitOutside(Promise.all(stopping));
    try {
      await this.machine.instances.close();
    } catch (error) {
      if (this.state === 'failed') this.machine.host.warn(messageOf(error));
      else [this.state, this.failure] = ['failed', error];
    }
    if (this.state === 'failed') throw this.failure;
  }
}

export function stoppedError(
  state: Exclude<JobStatus['state'], 'running'>,
  failure?: unknown,
): MillraceError {
  const reasons = {
    finished: 'The job has finished, and its windows have all fired.',
    closed: 'The job is closed.',
    failed: `The job has failed. ${messageOf(failure).replace(/[^.?!]$/, '$&.')}`,
  };
  return new MillraceError(
    `${reasons[state]} It takes no more input; start it anew.`,
    failure === undefined ? {} : { cause: failure },
  );
}
