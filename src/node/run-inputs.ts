// The input side of `millrace run`: a feed for each port, in each attempt.

import { MillraceError } from '../base/errors.ts';
import type { Feed } from '../formats/parcel.ts';
import type { Plan } from '../plan/plan.ts';
import type { Inlet } from '../runtime/inlet.ts';
import type { Machine } from '../runtime/machine.ts';
import { bindInputs, type InputBinding, STANDARD, unboundError } from './bindings.ts';
import type { JobCommand } from './command.ts';
import { claimsOf } from './connectors/file-claims.ts';
import { inputLabel, readChunks } from './input-file.ts';
import { portFeed } from './port-feed.ts';
import { Progress } from './progress.ts';
import { endedError } from './resume/reading-plan.ts';
import { hasOffsets, ResumablePort } from './resume/resumable-port.ts';
import { say } from './terminal.ts';

export class RunInputs {
  readonly bindings: readonly InputBinding[];
  progress = new Progress(undefined);
  /** Whether any source may fall silent. */
  isLive = false;
  readonly #command: JobCommand;
  readonly #isDurable: boolean;
  readonly #ports = new Map<Inlet, ResumablePort>();
  #machine!: Machine;
  /** An input that has been read from, and cannot be read again. */
  #spentPipe: string | undefined;

  constructor(plan: Plan, command: JobCommand, isDurable: boolean) {
    this.#command = command;
    this.#isDurable = isDurable;
    this.bindings = bindInputs(plan, command, isDurable);
  }

  /** Whether the stored state is that of a run with --keep-open which read its files to the end. */
  get wereLeftOpen(): boolean {
    const ports = [...this.#ports.values()];
    if (ports.length === 0) return this.#command.state.keepsOpen;
    return ports.every(({ wasKeptOpen, plan }) => wasKeptOpen && !plan.isMidFile);
  }

  feedFor(inlet: Inlet): Feed {
    const command = this.#command;
    const files = this.#filesOf(inlet);
    const onRead = (bytes: number): void => this.progress.add(bytes);
    if (!this.#isDurable && command.state.savepointPath === undefined)
      return portFeed(inlet, files, command.inputFormat, onRead);
    const port = new ResumablePort(inlet, files, command, {
      hasEnded: () => this.#hasEnded(inlet),
      onRead,
      onReadBefore: (bytes) => this.progress.skip(bytes),
      onPipe: (path) => this.#notePipe(path),
    });
    for (const other of this.#ports.keys())
      if (other.source.name === inlet.source.name) this.#ports.delete(other);
    this.#ports.set(inlet, port);
    return port;
  }

  /** Comes before each attempt is opened. */
  prepare(machine: Machine): void {
    if (this.#spentPipe !== undefined) {
      throw new MillraceError(
        `What it had taken from ${this.#spentPipe} cannot be read again; give it a file.`,
      );
    }
    this.#machine = machine;
    // The job's own steps have claimed their files, and these must be others.
    const claims = claimsOf(machine);
    for (const { path } of this.bindings)
      claims.read({ path: path === STANDARD ? '/dev/stdin' : path, isNested: false, skips() {} });
    this.isLive =
      this.bindings.some(({ size }) => size === undefined) ||
      machine.stages.some(({ operator }) => operator.feed?.isLive);
    const totalBytes = this.bindings.reduce((total, { size = 0 }) => total + size, 0);
    this.progress = new Progress(this.isLive ? undefined : totalBytes);
  }

  /** Refuses what shows only once the stored state is known. */
  async check(): Promise<void> {
    for (const [inlet, port] of this.#ports) {
      const { name } = inlet.source;
      const files = this.#filesOf(inlet);
      const hasEnded = this.#hasEnded(inlet);
      const mayHaveNone = hasEnded || port.wasKeptOpen || this.#command.state.keepsOpen;
      if (files.length === 0 && !mayHaveNone) throw unboundError('input', name);
      for (const { path } of hasEnded ? files.filter((file) => !hasOffsets(file)) : []) {
        for await (const { length } of readChunks(path))
          if (length > 0) throw endedError(name, inputLabel(path), 'has data');
      }
    }
  }

  sayWhatIsLeft(): void {
    for (const { plan } of this.#ports.values())
      for (const notice of plan.notices) say(`millrace: ${notice}`);
  }

  #filesOf({ source }: Inlet): InputBinding[] {
    return this.bindings.filter(({ name }) => name === source.name);
  }

  #hasEnded({ source }: Inlet): boolean {
    const { endings, stagesOf } = this.#machine;
    return endings.hasEnded(stagesOf(source.step)[0]);
  }

  #notePipe(path: string): void {
    if (this.#spentPipe !== undefined) return;
    this.#spentPipe = inputLabel(path);
    if (!this.#isDurable) return;
    say(
      `millrace: ${this.#spentPipe} has no offsets to go back to. After a crash, what it gave since ` +
        'the last checkpoint is missing, and what it gives again counts twice. A named file has neither fault.',
    );
  }
}
