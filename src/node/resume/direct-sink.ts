import type { FunctionInitializationContext } from '../../functions/rich-functions.ts';
import { TwoPhaseCommitSinkFunction } from '../../functions/two-phase-sink.ts';
import type { ListState } from '../../state/list-state.ts';
import { completed } from './reopen-output.ts';
import { removeStaging } from './staging.ts';
import { WRITTEN_FILES, type WrittenFile } from './written-file.ts';

const NO_STAGING = '';

/**
 * Hands rows on at once, for an output that cannot take them back. An earlier run may have had a
 * file in its place, and left rows staged for it. Those are committed.
 */
export class DirectSink extends TwoPhaseCommitSinkFunction<readonly unknown[], string> {
  readonly #write: (rows: readonly unknown[]) => void;
  #stored!: ListState<WrittenFile>;

  constructor(write: (rows: readonly unknown[]) => void) {
    super();
    this.#write = write;
  }

  override initializeState(context: FunctionInitializationContext): void {
    this.#stored = context.getOperatorStateStore().getUnionListState(WRITTEN_FILES);
  }

  override async open(): Promise<void> {
    for (const file of this.#stored.get()) await completed(file);
  }

  beginTransaction(): string {
    return NO_STAGING;
  }

  invoke(_transaction: string, rows: readonly unknown[]): void {
    this.#write(rows);
  }

  preCommit(): void {}

  commit(): void {}

  abort(transaction: string): void {
    if (transaction !== NO_STAGING) removeStaging(transaction);
  }
}
