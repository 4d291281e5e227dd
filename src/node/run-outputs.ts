// The output side of `millrace run`: the files and streams that rows and printed lines go to.

import { resolve } from 'node:path';
import { isatty } from 'node:tty';
import { counted, describe, StoredStateError } from '../base/errors.ts';
import { receiverOf, type SinkContext } from '../functions/io-functions.ts';
import { DEAD_LETTERS } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import type { Attempt } from '../runtime/attempt.ts';
import type { Host } from '../runtime/host.ts';
import { type Binding, bindOutputs, STANDARD } from './bindings.ts';
import type { JobCommand } from './command.ts';
import { claimsOf } from './connectors/file-claims.ts';
import { DirectSink } from './resume/direct-sink.ts';
import { canBeExact, ExactFileSink } from './resume/exact-file-sink.ts';
import { sizeOfFile } from './resume/extent.ts';
import { closureOf } from './resume/pause.ts';
import { TO_START_OVER } from './resume/written-file.ts';
import { hasEarlyRows, type OutputFormat, outputFormatOf, rowWriter } from './row-writers.ts';
import { Sink } from './sink.ts';
import { repeatNotice } from './state-notices.ts';
import { harmless, say } from './terminal.ts';
import { ClosedPipe } from './write-fully.ts';

type Taker = (rows: readonly unknown[]) => void;

interface Output extends Binding {
  readonly format: OutputFormat;
  readonly mayBeEarly: boolean;
}

export class RunOutputs {
  /** Whether the job is doing again what may have been written already. */
  mayRepeat = false;
  readonly #outputs: readonly Output[];
  readonly #names: readonly string[];
  /** The outputs that get rows at once: all of them, unless the job takes checkpoints. */
  readonly #direct: readonly (readonly [output: string, sink: Sink])[];
  readonly #exact: readonly Output[];
  readonly #printer = new Sink(STANDARD, rowWriter('text'));
  readonly #isDurable: boolean;
  readonly #onClosedPipe: () => void;
  #attempt!: Attempt;
  #rowsCommitted = 0;
  #isFlushDue = false;
  readonly #said = new Set<string>();

  constructor(
    plan: Plan,
    command: JobCommand,
    inputs: readonly Binding[],
    { isDurable, onClosedPipe }: { readonly isDurable: boolean; onClosedPipe(): void },
  ) {
    this.#isDurable = isDurable;
    this.#onClosedPipe = onClosedPipe;
    this.#names = [...plan.outputs, DEAD_LETTERS];
    this.#outputs = bindOutputs(plan, command, inputs).map(({ name, path }) => ({
      name,
      path,
      format: (name !== DEAD_LETTERS && command.outputFormat) || outputFormatOf(path),
      mayBeEarly: plan.steps.some(({ node }) => node.port === name && hasEarlyRows(node)),
    }));
    this.#exact = this.#outputs.filter(
      ({ path }) => isDurable && path !== STANDARD && canBeExact(resolve(path)),
    );
    this.#direct = this.#outputs
      .filter((output) => !this.#exact.includes(output))
      .map(({ name, path, format, mayBeEarly }) => [
        name,
        new Sink(path, rowWriter(format, mayBeEarly, path)),
      ]);
  }

  get keepsDeadLetters(): boolean {
    return this.#outputs.some(({ name }) => name === DEAD_LETTERS);
  }

  /** By this process, and apart from dead letters. */
  get rowsWritten(): number {
    let rows = this.#rowsCommitted;
    for (const [name, sink] of this.#direct) if (name !== DEAD_LETTERS) rows += sink.rowsWritten;
    return rows;
  }

  /** Comes before each attempt is opened. */
  prepare(attempt: Attempt): void {
    this.#attempt = attempt;
    for (const { name, path } of this.#outputs)
      if (path !== STANDARD) claimsOf(attempt.machine).write(`output(${name})`, path);
  }

  /**
   * For one attempt of a job that takes checkpoints. An output's first file has its name, gets its rows
   * and passes them on. The others are there to take part in checkpoints.
   */
  createSinks(): Map<string, ExactFileSink | DirectSink> {
    const sinks = new Map<string, ExactFileSink | DirectSink>();
    for (const name of this.#names) {
      const [first, ...others] = this.#exact.filter((output) => output.name === name);
      const receivers = others.map((output, index) => {
        const sink = this.#exactSink(output);
        sinks.set(`${name}, file ${index + 2}`, sink);
        return receiverOf(sink);
      });
      const passOn = (rows: readonly unknown[]): void => {
        for (const receiver of receivers)
          receiver.invoke(rows, undefined as unknown as SinkContext);
        this.deliver(name, rows);
      };
      sinks.set(name, first ? this.#exactSink(first, passOn) : new DirectSink(passOn));
    }
    return sinks;
  }

  readonly deliver: Host['deliver'] = (output, rows) => {
    for (const [name, sink] of this.#direct) if (name === output) this.#write(sink, rows);
  };

  readonly print: Host['print'] = (lines) => {
    const texts: string[] = [];
    for (const { text, isError } of lines) {
      if (isError) say(text);
      else texts.push(text);
    }
    if (texts.length > 0) this.#write(this.#printer, isatty(1) ? texts.map(harmless) : texts);
  };

  /** The run has had all its rows. */
  complete(): void {
    for (const sink of this.#allDirect()) sink.close(true);
  }

  /** Ends early. The rows given so far are written, where that is still possible. */
  abandon(): void {
    for (const sink of this.#allDirect()) {
      try {
        sink.close(false);
      } catch (error) {
        if (!(error instanceof ClosedPipe)) say(`millrace: ${(error as Error).message}`);
      }
    }
  }

  #exactSink({ name, path, format, mayBeEarly }: Output, passOn?: Taker): ExactFileSink {
    return new ExactFileSink({
      format,
      subtask: 0,
      writer: rowWriter(format, mayBeEarly, path),
      passOn,
      place: async (stored) => {
        if (stored.length === 0) this.#checkLatecomer(name, path);
        return { path: resolve(path), orphans: [] };
      },
      closure: () => closureOf(this.#attempt.machine, this.#attempt.machine.isDone),
      notify: (message) => this.#sayOnce(message),
      onCommit: (rows) => {
        if (name !== DEAD_LETTERS) this.#rowsCommitted += rows;
      },
    });
  }

  /** For a file that no earlier run wrote to, though the output may have had rows. */
  #checkLatecomer(name: string, path: string): void {
    const { machine } = this.#attempt;
    let rows = 0;
    for (const { step, counts } of machine.stages) {
      if (name === DEAD_LETTERS) rows += counts.dead;
      else if (step.node.isSink && step.node.port === name) rows += counts.recordsIn;
    }
    if (rows === 0) return;
    const missed = `the ${counted(rows, 'row')} that earlier runs gave to output ${describe(name)}`;
    if (machine.isDone || sizeOfFile(path)) {
      const [why, remedy] = machine.isDone
        ? ['The job has finished', TO_START_OVER]
        : ['A job that resumes overwrites nothing', 'Move it away, or name another file.'];
      throw new StoredStateError(`${why}, and ${path} would not get ${missed}. ${remedy}`);
    }
    this.#sayOnce(`${path} does not get ${missed}.`);
  }

  #write(sink: Sink, rows: readonly unknown[]): void {
    if (this.mayRepeat && sink.path !== '/dev/null')
      this.#sayOnce(repeatNotice(sink.path === STANDARD ? 'Standard output' : sink.path));
    this.#guard(() => {
      sink.add(rows);
      // No checkpoint may be stored while rows from before it are only in memory.
      if (this.#isDurable) sink.flush();
    });
    if (!this.#isDurable) this.#flushSoon();
  }

  /** Rows are flushed at the job's next pause, so they appear as a live input arrives. */
  #flushSoon(): void {
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    setImmediate(() => {
      this.#isFlushDue = false;
      if (this.#attempt.scheduler.state !== 'running') return;
      for (const sink of this.#allDirect()) this.#guard(() => sink.flush());
    });
  }

  #guard(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (error instanceof ClosedPipe) this.#onClosedPipe();
      this.#attempt.scheduler.fail(error);
    }
  }

  #sayOnce(message: string): void {
    if (!this.#said.has(message)) say(`millrace: ${message}`);
    this.#said.add(message);
  }

  #allDirect(): Sink[] {
    return [this.#printer, ...this.#direct.map(([, sink]) => sink)];
  }
}
