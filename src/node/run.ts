import { isatty } from 'node:tty';
import { counted, grouped } from '../base/errors.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import type { Attempt } from '../runtime/attempt.ts';
import { systemClock } from '../runtime/clock.ts';
import { consoleHost } from '../runtime/host.ts';
import type { Scheduler } from '../runtime/scheduler.ts';
import { Supervisor } from '../runtime/supervisor.ts';
import { bindInputs, bindOutputs, type InputBinding, STANDARD } from './bindings.ts';
import type { JobCommand } from './command.ts';
import { claimsOf } from './connectors/file-claims.ts';
import { portFeed } from './port-feed.ts';
import { Progress } from './progress.ts';
import { hasEarlyRows, outputFormatOf, rowWriter } from './row-writers.ts';
import { Sink } from './sink.ts';
import { clearStatusBeforeLogs, harmless, say } from './terminal.ts';
import { sayWhatWaits, watchForStalls } from './waiting.ts';
import { ClosedPipe } from './write-fully.ts';

export const EXIT_INTERRUPTED = 130;
const DRAW_EVERY_MS = 100;
/** How long Ctrl-C waits for the job's functions to close, and how long in silence. */
const CLOSING_MS = 10_000;
const QUIET_CLOSING_MS = 1000;

/** Runs a job on the files that the command binds, and gives the exit code. */
export async function runJob(replan: () => Plan, command: JobCommand): Promise<number> {
  const run = new FileRun(replan, command);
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
    return (await run.toEnd()) ? 0 : EXIT_INTERRUPTED;
  } catch (error) {
    run.stop(error instanceof ClosedPipe ? 'The output was closed. ' : 'Stopped by an error. ');
    throw error;
  }
}

class FileRun {
  readonly #sinks: readonly (readonly [output: string, sink: Sink])[];
  readonly #printer = new Sink(STANDARD, rowWriter('text'));
  readonly #supervisor: Supervisor;
  #progress!: Progress;
  readonly #startedAt = performance.now();
  /** Whether any source may fall silent. */
  #isLive = false;
  #isFlushDue = false;
  #hasConcluded = false;

  constructor(replan: () => Plan, command: JobCommand) {
    const plan = replan();
    const inputs = bindInputs(plan, command);
    this.#sinks = bindOutputs(plan, command, inputs).map(({ name, path }) => {
      const format = (name !== DEAD_LETTERS && command.outputFormat) || outputFormatOf(path);
      const mayBeEarly = plan.steps.some(({ node }) => node.port === name && hasEarlyRows(node));
      return [name, new Sink(path, rowWriter(format, mayBeEarly))];
    });
    const keepsDeadLetters = this.#sinks.some(([name]) => name === DEAD_LETTERS);
    const host = consoleHost(command, keepsDeadLetters ? 'dead-letter' : 'fail', (output, rows) => {
      for (const [name, sink] of this.#sinks) if (name === output) this.#write(sink, rows);
    });
    const print: typeof host.print = (lines) => {
      for (const { text, isError } of lines) {
        if (isError) say(text);
        else this.#write(this.#printer, [isatty(1) ? harmless(text) : text]);
      }
    };
    const warn = (message: string): void => say(`millrace: warning: ${message}`);
    this.#supervisor = new Supervisor(plan, {
      replan,
      options: {},
      surroundings: { ...host, print, warn },
      clock: systemClock(),
      portFeed: (inlet) =>
        portFeed(
          inlet,
          inputs.filter(({ name }) => name === inlet.source.name),
          command.inputFormat,
          (bytes) => this.#progress.add(bytes),
        ),
      onAttempt: (attempt) => this.#prepare(attempt, inputs),
    });
  }

  get #scheduler(): Scheduler {
    return this.#supervisor.attempt.scheduler;
  }

  #prepare({ machine }: Attempt, inputs: readonly InputBinding[]): void {
    // The job's own steps have claimed their files, and these must be others.
    const claims = claimsOf(machine);
    for (const { path } of inputs)
      claims.read({ path: path === STANDARD ? '/dev/stdin' : path, isNested: false, skips() {} });
    for (const [name, { path }] of this.#sinks)
      if (path !== STANDARD) claims.write(`output(${name})`, path);

    this.#isLive =
      inputs.some(({ size }) => size === undefined) ||
      machine.stages.some(({ operator }) => operator.feed?.isLive);
    const totalBytes = inputs.reduce((total, { size = 0 }) => total + size, 0);
    this.#progress = new Progress(this.#isLive ? undefined : totalBytes);
  }

  /** Says whether the input ended, as it does not if the run is interrupted. */
  async toEnd(): Promise<boolean> {
    const supervisor = this.#supervisor;
    clearStatusBeforeLogs();
    await supervisor.open();
    const draw = (): void => {
      if (supervisor.state === 'running') this.#progress.draw(() => this.#counts());
    };
    const timers = [setInterval(draw, DRAW_EVERY_MS)];
    if (this.#isLive) timers.push(watchForStalls(supervisor.attempt.machine));
    try {
      supervisor.start();
      await supervisor.done;
    } finally {
      timers.forEach(clearInterval);
    }
    if (supervisor.state !== 'finished') return false;
    for (const sink of this.#allSinks()) sink.close(true);
    this.#conclude('');
    return true;
  }

  interrupt(): void {
    if (this.#supervisor.state === 'finished' || !this.#supervisor.attempt) return;
    this.#supervisor.cancel().catch(() => {});
    const { machine } = this.#scheduler;
    sayWhatWaits(machine);
    const hasWindows = machine.plan.steps.some(({ node }) => node.kind === 'window');
    this.stop(`Interrupted${hasWindows ? ', with open windows unfired' : ''}. `);
  }

  /** Ends early. The rows made so far are written, where that is still possible. */
  stop(reason: string): void {
    if (this.#hasConcluded || !this.#supervisor.attempt) return;
    for (const sink of this.#allSinks()) {
      try {
        sink.close(false);
      } catch (error) {
        if (!(error instanceof ClosedPipe)) say(`millrace: ${(error as Error).message}`);
      }
    }
    this.#conclude(reason);
  }

  /** Rows are flushed at the job's next pause, so they appear as a live input arrives. */
  #write(sink: Sink, rows: readonly unknown[]): void {
    const scheduler = this.#scheduler;
    scheduler.attempt(() => sink.add(rows));
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    setImmediate(() => {
      this.#isFlushDue = false;
      if (scheduler.state !== 'running') return;
      for (const each of this.#allSinks()) scheduler.attempt(() => each.flush());
    });
  }

  #conclude(reason: string): void {
    const { machine } = this.#scheduler;
    this.#hasConcluded = true;
    machine.review();
    let rows = 0;
    for (const [name, sink] of this.#sinks) if (name !== DEAD_LETTERS) rows += sink.rowsWritten;
    for (const { step, counts } of machine.stages)
      if (step.node.isSink && !step.node.port) rows += counts.recordsIn;
    const seconds = ((performance.now() - this.#startedAt) / 1000).toFixed(1);
    say(`${reason}${this.#counts()}, ${counted(rows, 'row')} written in ${seconds}s`);
  }

  #counts(): string {
    let [read, late, dead] = [0, 0, 0];
    for (const { step, counts, operator } of this.#scheduler.machine.stages) {
      if (step.node.source) read += counts.recordsIn;
      late += operator.late?.count ?? 0;
      dead += counts.dead;
    }
    return `${counted(read, 'record')} read, ${grouped(late)} late, ${grouped(dead)} dead`;
  }

  #allSinks(): Sink[] {
    return [this.#printer, ...this.#sinks.map(([, sink]) => sink)];
  }
}
