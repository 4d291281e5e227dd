import type { Delta } from '../../storage/runs/delta.ts';
import type { Entry } from '../../storage/runs/entry.ts';
import type { SavedRun } from '../../storage/runs/run.ts';
import { RunStack, type RunStore } from '../../storage/runs/run-stack.ts';
import type { KeyHeir } from './key-codec.ts';
import type { SavedKeys } from './snapshot.ts';

/** Some of a subtask's keys on their way out of memory, and how they are arranged. */
export interface CutKeys {
  readonly saved: SavedKeys;
  readonly delta: Delta;
}

/** What storage has of one subtask's keys. For a subtask in another thread, this is all there is here. */
export class KeysInStorage<Keys extends KeyHeir = KeyHeir> {
  readonly keys: Keys;
  stack: RunStack;
  protected readonly store: RunStore;

  constructor(keys: Keys, store: RunStore) {
    this.keys = keys;
    this.stack = new RunStack(store);
    this.store = store;
  }

  /** Takes up a checkpoint's runs, and gives `put` their entries. */
  async adopt(runs: readonly SavedRun[], put?: (entry: Entry) => void): Promise<void> {
    this.stack = new RunStack(this.store, runs);
    if (put) await this.stack.forEach((entry) => void put(entry));
  }
}
