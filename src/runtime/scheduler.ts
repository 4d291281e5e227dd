// The scheduler does all the waiting that the machine cannot: for the clock, for async calls and
// sinks, and for its turn.
//
// One caller at a time has the *turn*: a send, the pump, or a tick that an alarm or deferred work has
// asked for. A caller that must wait with the turn does so in `until`, and ticks in the others' place.
// Whatever the machine throws fails the job, except a record's fault within a transaction.

import { asSentence, MillraceError, messageOf } from '../base/errors.ts';
import { Signal } from '../base/signal.ts';
import { type Progress, Turns } from '../base/turns.ts';
import type { Plan } from '../plan/plan.ts';
import { formatMs } from '../time/duration.ts';
import type { Clock } from './clock.ts';
import type { Host } from './host.ts';
import type { Instances } from './instances.ts';
import { Machine } from './machine.ts';
import { PATIENCE_MS, patiently } from './patience.ts';
import { RecordError } from './record-error.ts';

export type Ending = 'finished' | 'closed' | 'failed';

/** What watches over a job's state. */
export interface Overseer {
  /** When, on the clock, it next wants a tick. */
  readonly alarm: number;
  /** While storage is too far behind for more to be read, what to wait for, without the turn. */
  readonly backlog?: Promise<unknown> | undefined;
  afterTick(): void;
  /** Stores and commits all that is left, before the job finishes or is closed. */
  conclude(): Progress;
}

export class Scheduler {
  readonly machine: Machine;
  /** Settles once the job has stopped and its functions are closed. It rejects if the job failed. */
  readonly done: Promise<void>;
  state: 'running' | Ending = 'running';
  failure: unknown;
  /** Whether, having failed, the job is to start again. */
  willRestart = false;
  /** Called when the job stops, before its functions are closed. */
  readonly onStop: (() => void)[] = [];
  overseer: Overseer | undefined;
  readonly #clock: Clock;
  readonly #turns = new Turns();
  /** For whoever has the turn and waits; for those who wait without it; and for `done`. */
  readonly #woken = new Signal();
  readonly #ticked = new Signal();
  readonly #stopped = new Signal();
  #alarm = Infinity;
  #isTickQueued = false;
  #hasGivenUp = false;
  #isConcluding = false;
  /** A function's checkpoint hook that is at work. */
  #hook: Promise<void> | undefined;
  #clockHolds = 0;
  /** Counts the answers that have come from async calls and sinks. */
  #progress = 0;

  constructor(
    plan: Plan,
    host: Omit<Host, 'wake'>,
    clock: Clock,
    now: number,
    instances: Instances | undefined,
  ) {
    const wake = (): void => {
      this.#progress++;
      queueMicrotask(() => this.#wake());
    };
    this.machine = new Machine(plan, { ...host, wake }, now, instances);
    this.#clock = clock;
    this.done = this.#stopped.wait().then(() => this.#closeFunctions());
    this.done.catch(() => {});
  }

  /** Stops time for the machine, until the function that it gives is called. */
  holdClock(): () => void {
    this.#clockHolds++;
    return () => this.#clockHolds--;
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
    if (this.state !== 'running') throw stoppedError(this.state, this.failure, this.willRestart);
  }

  /** Brings the machine up to date with the clock and with what it has deferred. Needs the turn. */
  tick(): void {
    const { machine } = this;
    if (this.state !== 'running') return;
    const isHeld = this.#clockHolds > 0;
    this.guard(() => machine.advance(this.#clock.now(), isHeld));
    if (this.state !== 'running') return;
    if (!isHeld) this.overseer?.afterTick();
    this.#setAlarm();
    this.#ticked.notify();
    if (!isHeld && machine.isDone) this.#conclude('finished');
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

  /** Waits, with the turn, until no round is under way. */
  drain(): Progress {
    return this.until(() => !this.machine.isSuspended);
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
      this.#setAlarm();
    });
  }

  /** Waits for users' code, but no longer than the job lasts. If that code fails, so does the job. */
  async outlast(work: Promise<void>): Promise<void> {
    const { onStop } = this;
    let wake = (): void => {};
    await new Promise<void>((resolve) => {
      wake = resolve;
      onStop.push(wake);
      this.#hook = work
        .catch((error) => this.fail(error))
        .finally(() => {
          this.#hook = undefined;
        });
      this.#hook.then(resolve);
    });
    onStop.splice(onStop.indexOf(wake), 1);
    this.checkRunning();
  }

  /** Stops, once `earlier` work is done and what it left waiting has been through the job. */
  async close(earlier: Progress): Promise<void> {
    const settled = Promise.resolve(earlier).then(() => this.exclusively(() => this.settle()));
    await this.#awaitOutside(settled.catch(() => {}));
    if (this.#hasGivenUp) this.stop('closed');
    else this.#conclude('closed');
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

  stop(state: Ending): void {
    if (this.state !== 'running') return;
    this.state = state;
    this.#setAlarm();
    for (const listener of this.onStop) listener();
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

  #conclude(state: Ending): void {
    if (this.state !== 'running' || this.#isConcluding) return;
    this.#isConcluding = true;
    this.holdClock();
    const concluding = this.overseer?.conclude();
    if (!concluding) this.stop(state);
    concluding?.then(
      () => this.stop(state),
      (error) => this.fail(error),
    );
  }

  #setAlarm(): void {
    const isTimed = this.state === 'running' && this.#clockHolds === 0;
    const time = isTimed
      ? Math.min(this.machine.alarm, this.overseer?.alarm ?? Infinity)
      : Infinity;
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
    if (this.#hook) stopping.push(this.#hook);
    if (stopping.length > 0 && !this.#hasGivenUp) await this.#awaitOutside(Promise.all(stopping));
    try {
      await this.machine.instances?.close();
    } catch (error) {
      if (this.state === 'failed') this.machine.host.warn(messageOf(error));
      else [this.state, this.failure] = ['failed', error];
    }
    if (this.state === 'failed') throw this.failure;
  }
}

export function stoppedError(state: Ending, failure?: unknown, willRestart = false): MillraceError {
  const reasons = {
    finished: 'The job has finished, and its windows have all fired.',
    closed: 'The job is closed.',
    failed: `The job has failed. ${asSentence(messageOf(failure))}`,
  };
  const anew = `It takes no more input; start it anew${state === 'finished' ? ', on empty storage if it has any' : ''}.`;
  return new MillraceError(
    `${reasons[state]} ${willRestart ? 'It is restarting, so try again.' : anew}`,
    failure === undefined ? {} : { cause: failure },
  );
}
