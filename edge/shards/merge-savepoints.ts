import type { EntrySource } from '../../src/runtime/durable/import-keys.ts';
import { readSavepoint, writeSavepoint } from '../../src/runtime/durable/savepoint.ts';
import type { RememberedId, SavedStep } from '../../src/runtime/durable/snapshot.ts';
import type { Bytes } from '../../src/storage/bytes.ts';
import type { Layout } from './layout.ts';

/** Makes an ordinary savepoint of the shards' own, in which each shard is one subtask. */
export function mergeSavepoints(
  all: readonly Uint8Array[],
  { placings, spread }: Layout,
): Promise<Bytes> {
  const parts = all.map(readSavepoint);
  const [{ snapshot }] = parts;
  const steps = snapshot.steps.map((first, rank): SavedStep => {
    const own = parts.slice(0, placings[rank].width).map((part) => part.snapshot.steps[rank]);
    const { exchange, columns } = first;
    return {
      ...first,
      exchange: exchange && { watermark: exchange.watermark, sides: exchange.sides, sent: [] },
      columns: columns && new Map(own.flatMap((step) => [...(step.columns ?? [])])),
      subtasks: own.flatMap(({ subtasks }) => subtasks),
    };
  });
  // After a restore, every shard remembers the ids of the savepoint.
  const ids = new Map<string, RememberedId>();
  for (const part of parts.slice(0, spread.sources))
    for (const id of part.ids) ids.set(`${id[0]}=${id[1]}`, id);
  const latest = (field: 'id' | 'time'): number =>
    Math.max(...parts.map((part) => part.snapshot[field]));
  const entries: EntrySource = async (keys, visit) => {
    for (const part of parts) await part.entries(keys, visit);
  };
  const whole = { ...snapshot, id: latest('id'), time: latest('time'), steps, border: undefined };
  return writeSavepoint({ snapshot: whole, ids: [...ids.values()] }, entries);
}
