// Exactly-once file output. A transaction is the path of a hidden file beside the target. Its rows
// are made durable there before a checkpoint, and copied to their offset in the target after it.

import { statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { FunctionInitializationContext } from '../../functions/rich-functions.ts';
import { TwoPhaseCommitSinkFunction } from '../../functions/two-phase-sink.ts';
import type { ListState } from '../../state/list-state.ts';
import type { RowWriter } from '../row-writers.ts';
import { DESCRIPTOR_PATH } from '../sink.ts';
import { sizeOfFile } from './extent.ts';
import { type Destination, reopenOutput } from './reopen-output.ts';
import {
  hiddenPrefixOf,
  newStagingPath,
  removeStaging,
  StagingFile,
  sweepStaging,
} from './staging.ts';
import {
  blankFile,
  type Closure,
  commitStaged,
  WRITTEN_FILES,
  type WrittenFile,
} from './written-file.ts';

export interface ExactOutput extends Omit<Destination, 'path'> {
  readonly subtask: number;
  readonly writer: RowWriter;
  /** Gets the same rows. */
  readonly passOn?: ((rows: readonly unknown[]) => void) | undefined;
  /** Makes way for the output, given every subtask's stored file. */
  place(stored: readonly WrittenFile[]): Promise<Placement>;
  /** Whether the rows so far are all that this run will have. */
  closure(): Closure | undefined;
}

export interface Placement {
  readonly path: string;
  /** The files of subtasks that are no more, for this one to remember. */
  readonly orphans: readonly WrittenFile[];
}

/** Devices and pipes cannot: they have no offsets. */
export function canBeExact(path: string): boolean {
  try {
    const stats = statSync(path);
    return !DESCRIPTOR_PATH.test(path) && (stats.isFile() || stats.isDirectory());
  } catch {
    return true;
  }
}

export class ExactFileSink extends TwoPhaseCommitSinkFunction<readonly unknown[], string> {
  readonly #output: ExactOutput;
  #stored!: ListState<WrittenFile>;
  #placement!: Placement;
  /** Absent until the job first writes. Whatever is at the path stays as it is until then. */
  #file: WrittenFile | undefined;
  #staging: StagingFile | undefined;
  #rows = 0;

  constructor(output: ExactOutput) {
    super();
    this.#output = output;
  }

  override initializeState(context: FunctionInitializationContext): void {
    this.#stored = context.getOperatorStateStore().getUnionListState(WRITTEN_FILES);
  }

  override async open(): Promise<void> {
    const output = this.#output;
    const stored = [...this.#stored.get()];
    this.#placement = await output.place(stored);
    const { path } = this.#placement;
    const own = stored.find(({ subtask }) => subtask === output.subtask);
    this.#remember(own && (await reopenOutput(own, { ...output, path })));
    if (this.#file?.writer !== undefined) output.writer.restore?.(this.#file.writer);
    sweepStaging(dirname(path), hiddenPrefixOf(path));
  }

  beginTransaction(): string {
    return newStagingPath(this.#placement.path);
  }

  invoke(transaction: string, rows: readonly unknown[]): void {
    if (rows.length === 0) return;
    this.#stagingOf(transaction).add(this.#output.writer.write(rows));
    this.#rows += rows.length;
    this.#output.passOn?.(rows);
  }

  async preCommit(transaction: string): Promise<void> {
    const { writer } = this.#output;
    const [before, rows, closure] = [this.#file, this.#rows, this.#output.closure()];
    // Checkpoints come one at a time, and a file remembers one staging file.
    if (before?.staged) throw new Error(`${before.path} has a commit that was never made.`);
    if (closure) this.#closeOrphans(closure);
    const isMade = before && (before.whole.bytes > 0 || sizeOfFile(before.path) !== undefined);
    if (rows === 0 && (isMade || !closure)) {
      if (before && closure) this.#remember({ ...before, closure });
      return;
    }
    const file = before ?? this.#blank();
    const extents = await this.#stagingOf(transaction).seal(writer.end?.() ?? '');
    const staged = { path: transaction, rows, after: file.body, sizeBefore: before?.whole.bytes };
    this.#remember({ ...file, ...extents, writer: writer.save?.(), closure, staged });
    [this.#staging, this.#rows] = [undefined, 0];
  }

  async commit(transaction: string): Promise<void> {
    const file = this.#file;
    if (file?.staged?.path !== transaction) return;
    await commitStaged(file, file.staged);
    this.#remember({ ...file, staged: undefined });
    this.#output.onCommit?.(file.staged.rows);
  }

  abort(transaction: string): void {
    this.#staging?.close();
    removeStaging(transaction);
  }

  /** `open` has seen to it, since rescaling may give a transaction to another subtask than its file. */
  override recoverAndCommit(): void {}

  #stagingOf(transaction: string): StagingFile {
    if (!this.#staging) {
      const { path, isZipped, body } = this.#file ?? this.#blank();
      this.#staging = new StagingFile(transaction, path, isZipped, body);
    }
    return this.#staging;
  }

  #closeOrphans(closure: Closure): void {
    const orphans = this.#placement.orphans.map((file) => ({ ...file, closure }));
    this.#placement = { ...this.#placement, orphans };
  }

  #blank(): WrittenFile {
    return blankFile(this.#placement.path, this.#output.subtask, this.#output.format);
  }

  #remember(file: WrittenFile | undefined): void {
    this.#file = file;
    this.#stored.update([...(file ? [file] : []), ...this.#placement.orphans]);
  }
}
