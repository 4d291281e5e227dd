import { messageOf } from '../../src/base/errors.ts';
import type { Plan } from '../../src/plan/plan.ts';
import type { Clock } from '../../src/runtime/clock.ts';
import type { Hosting } from '../../src/runtime/hosting.ts';
import { LocalJob } from '../../src/runtime/local-job.ts';
import type { OutputLog } from '../../src/runtime/output-log.ts';
import { portNamed } from '../../src/runtime/ports.ts';
import type { StartOptions } from '../../src/runtime/running-job.ts';
import type { JobStatus } from '../../src/runtime/status.ts';
import { HttpError } from '../http/http-error.ts';
import type { Settings } from '../settings.ts';

export interface Serving {
  readonly options: StartOptions;
  readonly wakesOnInput: boolean;
  /** Each has an alarm of its own. */
  createClock(): Clock;
  onRows(output: string, rows: readonly unknown[], cursor: string): void;
}

/** A job, with what a server must know of it. */
export class ServedJob extends LocalJob {
  #isOpen = false;

  constructor(replan: () => Plan, serving: Serving, createBorder?: Hosting['createBorder']) {
    const { options, wakesOnInput, createClock, onRows } = serving;
    const { now, setAlarm } = createClock();
    const clock: Clock = {
      now,
      setAlarm: (time, ring) => {
        // Requests would wait for all the restarts of a job that cannot start, and not hear why.
        if (!this.#isOpen && this.supervisor.isDelayed) this.supervisor.abandon(undefined);
        setAlarm(time, ring);
      },
    };
    super(replan(), { replan, options, clock, wakesOnInput, createBorder });
    for (const [output, log] of this.outputLogs)
      log.subscribe((rows, cursor) => onRows(output, rows, cursor), undefined);
  }

  override async open(cue?: Promise<unknown>): Promise<this> {
    await super.open(cue);
    this.#isOpen = true;
    return this;
  }

  get state(): JobStatus['state'] {
    return this.supervisor.state;
  }

  get done(): Promise<void> {
    return this.supervisor.done;
  }

  get hasEnded(): boolean {
    return this.state === 'finished' || this.supervisor.attempt.hasInputEnded;
  }

  /** Throws unless it can take work now. */
  checkLive(): void {
    const { state } = this;
    if (state === 'running' || state === 'finished') return;
    const { error = '' } = this.supervisor.status();
    throw new HttpError(
      503,
      `The job ${state === 'failed' ? 'has' : 'is'} ${state}. ${error}`.trim(),
    );
  }

  checkInput(name: string): void {
    found(() => portNamed('input', name, this.supervisor.attempt.inlets));
  }

  logOf(output: string): OutputLog {
    return found(() => portNamed('output', output, this.outputLogs));
  }

  warnOfUnknownPorts({ inputs, outputs }: Settings['public']): void {
    try {
      for (const input of inputs) this.checkInput(input);
      for (const output of outputs) this.logOf(output);
    } catch (error) {
      this.warn(`The option public names a port that is not there. ${messageOf(error)}`);
    }
  }

  hasState(name: string): boolean {
    return this.supervisor.attempt.machine.queries.published.has(name);
  }

  /** Makes reads show all the sends that have been acknowledged. */
  async catchUp(): Promise<void> {}

  /** Resolves once what is due has been done and stored, and the next alarm is set. */
  async rest(hasSlept: boolean): Promise<void> {
    const { scheduler, keeper } = this.supervisor.attempt;
    // A job that has just been loaded would wait another interval, and be asleep again by then.
    if (hasSlept) keeper?.checkpointNews();
    const tick = (): undefined => void scheduler.attempt(() => scheduler.tick());
    await scheduler.inTurn(async () => scheduler.drain())?.catch((error) => scheduler.fail(error));
    await keeper?.rest();
    await scheduler.inTurn(tick);
  }

  warn(message: string): void {
    this.supervisor.attempt.machine.host.warn(message);
  }
}

function found<Port>(find: () => Port): Port {
  try {
    return find();
  } catch (error) {
    throw new HttpError(404, messageOf(error));
  }
}
