import type { Progress } from '../../base/turns.ts';
import type { Step } from '../../plan/plan.ts';
import type { Entry } from '../../storage/runs/entry.ts';
import type { Seat } from '../border.ts';
import { keyCountOf } from './fit.ts';
import type { KeyCodec, KeyHeir } from './key-codec.ts';
import type { SavedKeys, SavedStep } from './snapshot.ts';

const ENTRIES_BETWEEN_PAUSES = 4096;

/** Visits the entries that one stored subtask has. */
export type EntrySource = (keys: SavedKeys, visit: (entry: Entry) => Progress) => Promise<void>;

/**
 * Lists a stored step's states in its subtasks' catalogs, which must come before functions are opened.
 * What it gives then deals the keys out, calling `pause` every so often. The heirs begin at `first`.
 */
export function prepareImport(
  step: Step,
  saved: SavedStep,
  heirs: readonly KeyHeir[],
  first: Seat = { subtask: 0, parallelism: step.parallelism },
): (source: EntrySource, pause?: () => Progress) => Promise<void> {
  const olds = keyCountOf(saved) > 0 ? saved.subtasks.map(({ keyed }) => keyed as SavedKeys) : [];
  const [{ parallelism }, { maxParallelism }] = [first, step];
  const isSameShape = olds.length === parallelism && saved.maxParallelism === maxParallelism;
  // Being odd, it takes no two orders to the same one, even when they wrap round.
  const scale = isSameShape ? 1 : olds.length | 1;
  const nextOrder = Math.imul(Math.max(0, ...olds.map((old) => old.nextOrder)), scale);
  const putters = olds.map((old, from) =>
    heirs.map((heir) => heir.inherit(old, nextOrder, { scale, shift: isSameShape ? 0 : from })),
  );
  // The first subtask is always in this thread.
  const { entries } = heirs[0] as KeyCodec;
  return async (source, pause) => {
    let count = 0;
    for (const [from, old] of olds.entries()) {
      await source(old, (entry) => {
        const group = parallelism === 1 ? 0 : entries.groupOf(entry, maxParallelism);
        putters[from][Math.floor((group * parallelism) / maxParallelism) - first.subtask]?.(entry);
        return ++count % ENTRIES_BETWEEN_PAUSES === 0 ? pause?.() : undefined;
      });
    }
  };
}
