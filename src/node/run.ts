import { isatty } from 'node:tty';
import { counted, grouped, MillraceError } from '../base/errors.ts';
import type { Origin } from '../formats/parcel.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan, Source } from '../plan/plan.ts';
import { consoleHost } from '../runtime/host.ts';
import { collectionSteps, Inlet } from '../runtime/inlet.ts';
import { Machine } from '../runtime/machine.ts';
import { RecordError } from '../runtime/record-error.ts';
import { bindInputs, bindOutputs, type InputBinding, STANDARD } from './bindings.ts';
import type { JobCommand } from './command.ts';
import { inputLabel, peek, readChunks } from './input-file.ts';
import { formatByContent, formatByName } from './input-format.ts';
import { Progress } from './progress.ts';
import { outputFormatOf, rowWriter } from './row-writers.ts';
import { ClosedPipe, Sink } from './sink.ts';
import { clearStatus, harmless, say } from './terminal.ts';

const EXIT_INTERRUPTED = 130;
/** A pipe may never end, so its warnings cannot wait for the end. */
const REVIEW_EVERY_MS = 5000;
const SAMPLING =
  'is CSV, which waits for 1,000 rows to fix its column types. To start at once, give ' +
  'env.input() the options types, delimiter and decimal.';

/** Runs a job on the files that the command binds, and gives the exit code. */
export async function runJob(plan: Plan, command: JobCommand): Promise<number> {
  const run = new FileRun(plan, command);
  // A handler runs only between chunks. SIGTERM gets none, so that it can stop even an endless loop.
  process.once('SIGINT', () => {
    run.stop('Interrupted, with open windows unfired. ');
    process.exit(EXIT_INTERRUPTED);
  });
  try {
    await run.toEnd();
  } catch (error) {
    run.stop(error instanceof ClosedPipe ? 'The output was closed. ' : 'Stopped by an error. ');
    throw error;
  }
  return 0;
}

class FileRun {
  readonly #plan: Plan;
  readonly #command: JobCommand;
  readonly #inputs: readonly InputBinding[];
  readonly #sinks: readonly (readonly [output: string, sink: Sink])[];
  readonly #printer = new Sink(STANDARD, rowWriter('text'), clearStatus);
  readonly #machine: Machine;
  readonly #progress: Progress;
  readonly #startedAt = performance.now();

  constructor(plan: Plan, command: JobCommand) {
    this.#plan = plan;
    this.#command = command;
    this.#inputs = bindInputs(plan, command);
    this.#sinks = bindOutputs(plan, command, this.#inputs).map(({ name, path }) => {
      const format = (name !== DEAD_LETTERS && command.outputFormat) || outputFormatOf(path);
      return [name, new Sink(path, rowWriter(format), clearStatus)];
    });
    const keepsDeadLetters = this.#sinks.some(([name]) => name === DEAD_LETTERS);
    const host = consoleHost(command, keepsDeadLetters ? 'dead-letter' : 'fail', (output, rows) => {
      for (const [name, sink] of this.#sinks) if (name === output) sink.add(rows);
    });
    this.#machine = new Machine(plan, {
      ...host,
      print: (lines) => this.#printer.add(isatty(1) ? lines.map(harmless) : lines),
      warn: (message) => say(`millrace: warning: ${message}`),
    });
    const totalBytes = this.#inputs.reduce((total, { size }) => total + (size ?? Number.NaN), 0);
    this.#progress = new Progress(totalBytes || undefined);
  }

  async toEnd(): Promise<void> {
    setInterval(() => this.#machine.review(), REVIEW_EVERY_MS).unref();
    for (const _ of collectionSteps(this.#machine, this.#plan)) {
      this.#pause();
      await new Promise(setImmediate);
    }
    for (const source of this.#plan.inputs.values()) {
      const inlet = new Inlet(this.#machine, source);
      for (const { name, path } of this.#inputs) {
        if (name === source.name) await this.#readFile(path, source, inlet);
      }
      this.#machine.end(source);
    }
    for (const sink of this.#allSinks()) sink.close(true);
    this.#conclude('');
  }

  /** Ends early. The rows made so far are written, where that is still possible. */
  stop(reason: string): void {
    for (const sink of this.#allSinks()) {
      try {
        sink.close(false);
      } catch (error) {
        if (!(error instanceof ClosedPipe)) say(`millrace: ${(error as Error).message}`);
      }
    }
    this.#conclude(reason);
  }

  async #readFile(path: string, source: Source, inlet: Inlet): Promise<void> {
    const named = this.#command.inputFormat ?? formatByName(path, source);
    const [format, chunks] = await peek(
      readChunks(path, (bytes) => this.#progress.add(bytes)),
      (head, isAll) => named ?? formatByContent(head, isAll, source),
    );
    const origin: Origin = { label: inputLabel(path), unit: 'line' };
    const reader = inlet.openFile(format, origin.label);
    if (!named && format === 'text') {
      say(
        `millrace: ${origin.label} is read as lines of text. If it is something else, give --input-format.`,
      );
    }
    const waiting = setTimeout(
      () => reader.isSampling && say(`millrace: ${origin.label} ${SAMPLING}`),
      REVIEW_EVERY_MS,
    );
    try {
      for await (const chunk of chunks) {
        inlet.push(reader.read(chunk, false), origin);
        this.#pause();
      }
      inlet.push(reader.read(new Uint8Array(), true), origin);
    } catch (error) {
      if (!named && error instanceof MillraceError && !(error instanceof RecordError)) {
        error.message += ` (Its format was guessed to be ${format}; --input-format settles that.)`;
      }
      throw error;
    } finally {
      clearTimeout(waiting);
    }
  }

  /** Between chunks, so that rows appear as a live input arrives. */
  #pause(): void {
    for (const sink of this.#allSinks()) sink.flush();
    this.#progress.draw(() => this.#counts());
  }

  #conclude(reason: string): void {
    this.#machine.review();
    const sinks = this.#sinks.filter(([name]) => name !== DEAD_LETTERS).map(([, sink]) => sink);
    const rows = [...sinks, this.#printer].reduce((total, sink) => total + sink.rowsWritten, 0);
    const seconds = ((performance.now() - this.#startedAt) / 1000).toFixed(1);
    say(`${reason}${this.#counts()}, ${counted(rows, 'row')} written in ${seconds}s`);
  }

  #counts(): string {
    const sources = new Set(this.#plan.sources.map(({ step }) => step.name));
    let [read, late, dead] = [0, 0, 0];
    for (const operator of this.#machine.status()) {
      if (sources.has(operator.name)) read += operator.recordsIn;
      late += operator.late;
      dead += operator.dead;
    }
    return `${counted(read, 'record')} read, ${grouped(late)} late, ${grouped(dead)} dead`;
  }

  #allSinks(): Sink[] {
    return [this.#printer, ...this.#sinks.map(([, sink]) => sink)];
  }
}
