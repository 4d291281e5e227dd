import { counted, StoredStateError } from '../base/errors.ts';
import type { Plan, Source } from '../plan/plan.ts';
import type { Attempt } from '../runtime/attempt.ts';
import { systemClock } from '../runtime/clock.ts';
import { consoleHost } from '../runtime/host.ts';
import { durabilityOf } from '../runtime/hosting.ts';
import type { StartOptions } from '../runtime/running-job.ts';
import { Supervisor } from '../runtime/supervisor.ts';
import type { JobCommand } from './command.ts';
import { markPaused } from './resume/pause.ts';
import { RunInputs } from './run-inputs.ts';
import { RunOutputs } from './run-outputs.ts';
import { checkStateFlags, type StateFlags } from './state-flags.ts';
import { resumeNotice, TO_RESUME } from './state-notices.ts';
import { describeTally, NO_TALLY, type Tally, tallyOf } from './tally.ts';
import { clearStatusBeforeLogs, say } from './terminal.ts';
import { UsageError } from './usage-error.ts';
import { sayWhatWaits, watchForStalls } from './waiting.ts';
import { ClosedPipe } from './write-fully.ts';

export const EXIT_FAILURE = 1;
export const EXIT_INTERRUPTED = 130;
const DRAW_EVERY_MS = 100;
/** How long Ctrl-C waits for the job's functions to close, and how long in silence. */
const CLOSING_MS = 10_000;
const QUIET_CLOSING_MS = 1000;

/** Runs a job on the files that the command binds, and gives the exit code. */
export async function runJob(
  replan: () => Plan,
  command: JobCommand,
  options: StartOptions,
): Promise<number> {
  const run = new FileRun(replan, command, options);
  // A handler runs only between batches. SIGTERM gets none, so that it can stop even an endless loop.
  process.once('SIGINT', () => {
    run.interrupt();
    setTimeout(
      () => say("millrace: waiting for the job's functions to close. Ctrl-C again stops at once."),
      QUIET_CLOSING_MS,
    );
    setTimeout(() => {
      say('millrace: gave up waiting.');
      process.exit(EXIT_INTERRUPTED);
    }, CLOSING_MS);
  });
  try {
    return await run.toEnd();
  } catch (error) {
    run.stopAt(error);
    throw error;
  }
}

class FileRun {
  readonly #flags: StateFlags;
  readonly #inputs: RunInputs;
  readonly #outputs: RunOutputs;
  readonly #supervisor: Supervisor;
  readonly #isDurable: boolean;
  /** Whether its checkpoints outlive the process. */
  readonly #isStored: boolean;
  readonly #startedAt = performance.now();
  /** What earlier runs did. Absent until the job is open. */
  #before: Tally | undefined;
  /** With --keep-open, the latest checkpoint to have begun before all was read. */
  #pausedAfter: number | undefined;
  #isInterrupted = false;
  #hasConcluded = false;

  constructor(replan: () => Plan, command: JobCommand, options: StartOptions) {
    const plan = replan();
    checkStateFlags(command.state, plan);
    const isDurable = durabilityOf(plan, options) !== undefined;
    const inputs = new RunInputs(plan, command, isDurable);
    const outputs = new RunOutputs(plan, command, inputs.bindings, {
      isDurable,
      // No restart could bring the reader back.
      onClosedPipe: () => this.#close(),
    });
    this.#flags = command.state;
    this.#inputs = inputs;
    this.#outputs = outputs;
    this.#isDurable = isDurable;
    this.#isStored = Boolean(options.storage ?? plan.slots[0].settings.checkpoints.storage);
    const onError = outputs.keepsDeadLetters ? 'dead-letter' : 'fail';
    this.#supervisor = new Supervisor(plan, {
      replan,
      options,
      surroundings: {
        ...consoleHost({ ...options, onError: command.onError }, onError, outputs.deliver),
        print: outputs.print,
        warn: (message) => say(`millrace: warning: ${message}`),
      },
      clock: systemClock(),
      deliversEarly: true,
      ...(isDurable && { createSinks: () => outputs.createSinks() }),
      portFeed: (inlet) => inputs.feedFor(inlet),
      leavesOpen: command.state.keepsOpen ? readsFiles : undefined,
      onAttempt: (attempt) => this.#prepare(attempt),
    });
  }

  /** Gives the exit code. */
  async toEnd(): Promise<number> {
    const supervisor = this.#supervisor;
    clearStatusBeforeLogs();
    await supervisor.open();
    if (!supervisor.attempt) return EXIT_INTERRUPTED;
    await this.#inputs.check().catch(async (error) => {
      await supervisor.close();
      throw error;
    });
    const notice = resumeNotice(supervisor, this.#flags);
    this.#before = tallyOf(supervisor.attempt.machine);
    if (notice) say(notice);
    if (notice && supervisor.state === 'finished') return 0;
    this.#inputs.sayWhatIsLeft();
    this.#outputs.mayRepeat ||= notice !== undefined && !this.#inputs.wereLeftOpen;
    await this.#work();
    return this.#end();
  }

  interrupt(): void {
    const { state, attempt } = this.#supervisor;
    if (state === 'finished') return;
    this.#isInterrupted = true;
    if (attempt) sayWhatWaits(attempt.machine);
    // A last checkpoint is also what gets the rows so far into their files.
    if (this.#isDurable || !attempt) {
      this.#close();
    } else {
      this.#supervisor.cancel().catch(() => {});
      this.#concludeInterrupted();
    }
  }

  stopAt(error: unknown): void {
    const isRefusal = error instanceof StoredStateError || error instanceof UsageError;
    if (isRefusal && !this.#before) return;
    this.#conclude(
      error instanceof ClosedPipe ? 'The output was closed. ' : 'Stopped by an error. ',
      false,
    );
  }

  #prepare(attempt: Attempt): void {
    const { machine, pump } = attempt;
    this.#inputs.prepare(machine);
    this.#outputs.prepare(attempt);
    this.#outputs.mayRepeat ||= machine.host.isRestart;
    if (!this.#flags.keepsOpen) return;
    pump?.exhausted.wait().then(() => {
      if (attempt.scheduler.state !== 'running' || this.#isInterrupted) return;
      markPaused(machine);
      this.#pausedAfter = attempt.checkpointId;
      this.#close();
    });
  }

  async #work(): Promise<void> {
    const supervisor = this.#supervisor;
    const draw = (): void => {
      if (supervisor.state === 'running')
        this.#inputs.progress.draw(() => describeTally(this.#tally()));
    };
    const timers = [setInterval(draw, DRAW_EVERY_MS)];
    if (this.#inputs.isLive) timers.push(watchForStalls(() => supervisor.attempt.machine));
    try {
      supervisor.start();
      await supervisor.done;
    } finally {
      timers.forEach(clearInterval);
    }
  }

  /** For a job that has stopped without an error. */
  #end(): number {
    const { state, attempt } = this.#supervisor;
    if (state === 'finished') {
      this.#conclude('', true);
      return 0;
    }
    if ((attempt.keeper?.latest.id ?? 0) > (this.#pausedAfter ?? Infinity)) {
      this.#conclude(`Kept open in ${this.#flags.folder}. `, true);
      return 0;
    }
    if (this.#isInterrupted) this.#concludeInterrupted();
    else this.#conclude('Stopped without a last checkpoint. ', false);
    if (this.#isStored) say(TO_RESUME);
    return this.#isInterrupted ? EXIT_INTERRUPTED : EXIT_FAILURE;
  }

  /** Whatever goes wrong in closing comes out of `done`. */
  #close(): void {
    this.#supervisor.close().catch(() => {});
  }

  #concludeInterrupted(): void {
    const steps = this.#supervisor.attempt?.machine.plan.steps ?? [];
    const hasWindows = steps.some(({ node }) => node.kind === 'window');
    const windows = this.#isStored ? ', with open windows kept' : ', with open windows unfired';
    this.#conclude(`Interrupted${hasWindows ? windows : ''}. `, false);
  }

  /** Closes the outputs, and says the closing line. */
  #conclude(reason: string, isComplete: boolean): void {
    if (this.#hasConcluded || !this.#supervisor.attempt) return;
    if (isComplete) this.#outputs.complete();
    else this.#outputs.abandon();
    this.#hasConcluded = true;
    const { machine } = this.#supervisor.attempt;
    machine.review();
    const tally = this.#tally();
    const rows = counted(this.#outputs.rowsWritten + tally.sunk, 'row');
    const seconds = ((performance.now() - this.#startedAt) / 1000).toFixed(1);
    const inAll = this.#before?.read ? ` (in all runs: ${describeTally(tallyOf(machine))})` : '';
    say(`${reason}${describeTally(tally)}, ${rows} written in ${seconds}s${inAll}`);
  }

  #tally(): Tally {
    const { machine } = this.#supervisor.attempt;
    const tally = tallyOf(machine, this.#before ?? (this.#isStored ? tallyOf(machine) : NO_TALLY));
    // A restart that failed before it was restored has no counts.
    return tally.read < 0 ? NO_TALLY : tally;
  }
}

/** Ports, and the job's own sources that read files once. */
function readsFiles({ step: { node } }: Source): boolean {
  return node.port !== undefined || (node.kind === 'file' && node.source?.isBounded === true);
}
