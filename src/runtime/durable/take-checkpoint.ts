// A checkpoint is *cut* while the job is at rest, by copying out what has changed. The job then goes
// on, while the copy is merged and written. All writes go through the vault in the order of their cuts.

import { JobError } from '../../base/errors.ts';
import type { Bytes } from '../../storage/bytes.ts';
import { formatMs, LONGEST_DELAY_MS } from '../../time/duration.ts';
import type { Stage } from '../stage.ts';
import type { Keeper } from './keeper.ts';
import type { KeysInStorage } from './keys-in-storage.ts';
import { type Cut, idsOf, type KeysOf, prepareSnapshot } from './save.ts';
import { writeSavepoint } from './savepoint.ts';
import type { StoredTable } from './stored-table.ts';

export interface CheckpointOrder {
  readonly isSavepoint: boolean;
  /** Called once the job is the checkpoint's to bring to rest, and once it has been cut. */
  onBegin(): void;
  onCut(): void;
}

/** Resolves once the checkpoint is stored, its rows are published and its listeners have heard. */
export async function takeCheckpoint(
  keeper: Keeper,
  order: CheckpointOrder,
): Promise<Bytes | undefined> {
  const { attempt, codec, settings } = keeper;
  const { scheduler } = attempt;
  const { instances } = attempt.machine;
  const tooLong = `A checkpoint took more than ${formatMs(settings.timeoutMs)}.`;
  const giveUp = (): void =>
    scheduler.fail(
      new JobError(`${tooLong} A sink, an async call or the storage has not answered.`),
    );
  let timeout: ReturnType<typeof setTimeout> | undefined;
  let writing!: Promise<Bytes | undefined>;
  try {
    await scheduler.exclusively(async () => {
      order.onBegin();
      timeout = setTimeout(giveUp, Math.min(settings.timeoutMs, LONGEST_DELAY_MS));
      const snapshotWith = await prepareSnapshot(attempt, codec);
      scheduler.guard(() => {
        writing = cut(keeper, snapshotWith, order.isSavepoint);
      });
      order.onCut();
    });
    const savepoint = await writing;
    if (!instances?.haveListeners || scheduler.state !== 'running') return savepoint;
    await scheduler.exclusively(async () => {
      await scheduler.settle();
      await scheduler.outlast(instances.notify(keeper.latest.id));
    });
    return savepoint;
  } finally {
    clearTimeout(timeout);
  }
}

function cut(
  keeper: Keeper,
  snapshotWith: (keysOf: KeysOf) => Cut,
  isSavepoint: boolean,
): Promise<Bytes | undefined> {
  const { attempt, archive, outbox, log, tables, idPages, briefIdPages } = keeper;
  const { vault } = archive;
  const tableOf = (stage: Stage): KeysInStorage => tables.get(stage) as KeysInStorage;
  const { snapshot: own, deltas } = snapshotWith((stage) => {
    const table = tables.get(stage) as StoredTable | undefined;
    return table && { saved: table.keys.describe(table.isWhole), delta: table.cut() };
  });
  // A host's sink that this run does not have may be back in the next, and may have commits to make.
  const absent = archive.latest?.snapshot.hostSinks.filter(
    ([name]) => !attempt.hostSinks.has(name),
  );
  const snapshot = { ...own, hostSinks: [...own.hostSinks, ...(absent ?? [])] };
  const ids = isSavepoint ? idsOf(attempt) : [];
  const [stageIds, stageBriefIds] = [idPages, briefIdPages].map((pages) =>
    pages.cut(attempt.clock.now()),
  );
  const { chunks } = outbox.take();
  const [logStart, receipt] = [log.next, log.cut()];

  const writing = vault.inTurn(async () => {
    const bytesBefore = vault.bytesWritten;
    for (const [keys, [stage, delta]] of deltas) {
      const { stack } = tableOf(stage);
      await stack.add(delta);
      keys.runs = stack.saved;
      keys.count = keys.runs.reduce((total, { count }) => total + count, 0);
    }
    const spans = outbox.stage(chunks);
    await archive.commit({
      ...keeper.lineage,
      logStart,
      spans,
      ids: stageIds(),
      briefIds: stageBriefIds(),
      snapshot,
    });
    keeper.latest = {
      id: snapshot.id,
      time: snapshot.time,
      bytes: vault.bytesWritten - bytesBefore,
    };
    // What is stored stands, even if its rows cannot be read back.
    await outbox.publish(chunks).finally(receipt.resolve);
    if (!isSavepoint) return undefined;
    return writeSavepoint({ snapshot, ids }, async (keys, visit) => {
      const [stage] = deltas.get(keys) ?? [];
      if (stage) await tableOf(stage).stack.forEach(visit);
    });
  });
  writing.catch(receipt.reject);
  return writing;
}
