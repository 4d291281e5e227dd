// An input port's files, with a bookmark for every record.

import { relative, resolve } from 'node:path';
import { bookmarkParcel } from '../../formats/in-memory.ts';
import type { Feed, Parcel } from '../../formats/parcel.ts';
import type { Inlet } from '../../runtime/inlet.ts';
import { type InputBinding, STANDARD } from '../bindings.ts';
import type { JobCommand } from '../command.ts';
import { parcelsOfFile } from '../port-feed.ts';
import type { FileMark, PortBookmark } from './file-marks.ts';
import { readMarked } from './read-marked.ts';
import { type GivenFile, planReading, type ReadingPlan } from './reading-plan.ts';

export interface PortWatcher {
  hasEnded(): boolean;
  /** Both count bytes as they are on disk. */
  onRead(bytes: number): void;
  onReadBefore(bytes: number): void;
  /** Told of each chunk from an input that cannot be read again. */
  onPipe(path: string): void;
}

export function hasOffsets({ path, size }: InputBinding): boolean {
  return path !== STANDARD && size !== undefined && !/^\/dev\/(stdin$|fd\/)/.test(path);
}

export class ResumablePort implements Feed {
  readonly isLive: boolean;
  readonly parcels = this.#parcels();
  /** Whether an earlier run had --keep-open. */
  wasKeptOpen = false;
  plan: ReadingPlan = { starts: new Map(), marks: [], notices: [], isMidFile: false };
  readonly #inlet: Inlet;
  readonly #bindings: readonly InputBinding[];
  readonly #files = new Map<InputBinding, GivenFile>();
  readonly #command: JobCommand;
  readonly #watcher: PortWatcher;
  #marks: readonly FileMark[] = [];

  constructor(
    inlet: Inlet,
    bindings: readonly InputBinding[],
    command: JobCommand,
    watcher: PortWatcher,
  ) {
    const { folder } = command.state;
    this.isLive = bindings.some(({ size }) => size === undefined);
    this.#inlet = inlet;
    this.#bindings = bindings;
    this.#command = command;
    this.#watcher = watcher;
    for (const binding of bindings.filter(hasOffsets)) {
      const path = resolve(binding.path);
      const fromState = folder === undefined ? undefined : relative(folder, path);
      this.#files.set(binding, { shown: binding.path, path, fromState });
    }
  }

  resume([stored]: readonly unknown[]): PortBookmark {
    const bookmark = stored as PortBookmark | undefined;
    const { folder, keepsOpen, allowsNonRestored } = this.#command.state;
    this.plan = planReading([...this.#files.values()], bookmark, {
      input: this.#inlet.source.name,
      hasEnded: this.#watcher.hasEnded(),
      keepsOpen,
      mayDrop: allowsNonRestored,
      stateFolder: folder,
    });
    this.wasKeptOpen = bookmark?.wasKeptOpen === true;
    this.#marks = this.plan.marks;
    for (const { read } of this.plan.starts.values()) this.#watcher.onReadBefore(read.bytes);
    return this.#bookmark();
  }

  async *#parcels(): AsyncGenerator<Parcel> {
    yield bookmarkParcel(this.#bookmark());
    for (const binding of this.#bindings) {
      const file = this.#files.get(binding);
      const start = file && this.plan.starts.get(file);
      if (!file) yield* this.#readPipe(binding.path);
      else if (!start?.isDone) yield* this.#readFile(file, start);
    }
  }

  #readPipe(path: string): AsyncGenerator<Parcel> {
    return parcelsOfFile(this.#inlet, path, this.#command.inputFormat, ({ length }) => {
      this.#watcher.onPipe(path);
      this.#watcher.onRead(length);
    });
  }

  async *#readFile(file: GivenFile, start: FileMark | undefined): AsyncGenerator<Parcel> {
    this.#marks = this.#marks.filter((other) => other !== start);
    const others = this.#bookmark();
    let newBytes = -(start?.read.bytes ?? 0);
    const done = yield* readMarked(file, start, {
      parcels: (onRead) =>
        parcelsOfFile(this.#inlet, file.shown, this.#command.inputFormat, (chunk) => {
          onRead(chunk);
          newBytes += chunk.length;
          this.#watcher.onRead(Math.min(chunk.length, Math.max(0, newBytes)));
        }),
      bookmarkWith: (current): PortBookmark => ({ ...others, current }),
    });
    this.#marks = [...this.#marks, done];
    yield bookmarkParcel(this.#bookmark());
  }

  #bookmark(): PortBookmark {
    return { files: this.#marks, wasKeptOpen: this.wasKeptOpen || this.#command.state.keepsOpen };
  }
}
