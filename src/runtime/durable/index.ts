// All that a job needs only if it has storage, or starts from or takes a savepoint.

import type { Bytes } from '../../storage/bytes.ts';
import { merge } from '../../storage/runs/cursor.ts';
import type { OpenStorage } from '../../storage/storage.ts';
import { Vault } from '../../storage/vault.ts';
import type { Attempt, Outset, Restoration } from '../attempt.ts';
import type { Durability } from '../hosting.ts';
import type { Stage } from '../stage.ts';
import { Archive } from './archive.ts';
import { keyCountOf } from './fit.ts';
import { prepareImport } from './import-keys.ts';
import { Keeper } from './keeper.ts';
import { KeyCodec } from './key-codec.ts';
import { Recovery, savepointToUse } from './recovery.ts';
import { restoreIds, restoreSnapshot } from './restore.ts';
import { idsOf, prepareSnapshot } from './save.ts';
import { readSavepoint, type Savepoint, writeSavepoint } from './savepoint.ts';
import { codecFor } from './values.ts';

export { StorageHold } from './storage-hold.ts';

export interface Origins {
  readonly stored: (Durability & { readonly opened: OpenStorage }) | undefined;
  readonly savepoint: Uint8Array | undefined;
}

/** Builds an attempt, and opens it with the state that storage or a savepoint has. */
export async function launchFrom(
  { stored, savepoint: bytes }: Origins,
  build: (outset: Pick<Outset, 'seed' | 'time'>) => Attempt,
): Promise<void> {
  const given = bytes && readSavepoint(bytes);
  const archive =
    stored &&
    (await Archive.open(await Vault.of(stored.opened, stored.timeoutMs), !!stored.memoryBudget));
  const savepoint = archive ? savepointToUse(archive, given) : given;
  const attempt = build({
    seed: archive?.latest?.seed,
    time: (savepoint ?? archive?.latest)?.snapshot.time,
  });
  const { scheduler, machine, hosting } = attempt;
  let restoration: Restoration | undefined;
  try {
    if (stored && archive) {
      const codec = Object.assign(codecFor(machine.plan), { onUnstorable: hosting.onUnstorable });
      scheduler.overseer = attempt.keeper = new Keeper(attempt, archive, codec, stored);
      const recovery = new Recovery(attempt, archive, codec, savepoint);
      // What an operator defers as it is restored causes a tick, which must not begin a checkpoint.
      const releaseClock = scheduler.holdClock();
      await recovery.prepare().finally(releaseClock);
      restoration = recovery;
    } else {
      restoration = restoreInMemory(attempt, savepoint as Savepoint);
    }
  } catch (error) {
    scheduler.fail(error);
  }
  return attempt.open(restoration);
}

/** For a job without storage, `onCut` is called at the very moment that the savepoint is of. */
export async function takeSavepoint(
  attempt: Attempt,
  onCut?: (savepoint: Promise<Bytes>) => void,
): Promise<Bytes> {
  if (attempt.keeper) return attempt.keeper.savepoint();
  let writing!: Promise<Bytes>;
  await attempt.scheduler.exclusively(async () => {
    const snapshotWith = await prepareSnapshot(attempt, codecFor(attempt.machine.plan));
    const { snapshot, deltas } = snapshotWith((stage) => keyCodecOf(attempt, stage)?.cut(false));
    writing = writeSavepoint({ snapshot, ids: idsOf(attempt) }, async (keys, visit) => {
      const [, delta] = deltas.get(keys) ?? [];
      if (delta) await merge([await delta.entries()], ({ entry }) => visit(entry));
    });
    onCut?.(writing);
  });
  return writing;
}

/** For a job without storage. */
export function restoreInMemory(attempt: Attempt, from: Omit<Savepoint, 'checksum'>): Restoration {
  const { machine, clock } = attempt;
  const loads = [...restoreSnapshot(attempt, from.snapshot, codecFor(machine.plan))]
    .filter(([, saved]) => keyCountOf(saved) > 0)
    .map(([step, saved]) => {
      const heirs = machine
        .stagesOf(step)
        .map((stage) => stage.remote ?? (keyCodecOf(attempt, stage) as KeyCodec));
      return prepareImport(step, saved, heirs);
    });
  restoreIds(attempt, from.ids);
  return {
    async loadKeys() {
      for (const load of loads) await load(from.entries);
    },
    catchUp: async () => machine.skipTo(clock.now()),
  };
}

const keyCodecs = new WeakMap<Stage, KeyCodec>();

/** Each takes a little kernel memory for good, so there is one for a stage. */
function keyCodecOf({ machine }: Attempt, stage: Stage): KeyCodec | undefined {
  const { keyed } = stage.operator;
  if (keyed && !keyCodecs.has(stage))
    keyCodecs.set(stage, new KeyCodec(keyed, machine.kernel, codecFor(machine.plan), false));
  return keyCodecs.get(stage);
}
