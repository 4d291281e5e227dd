import { StoredStateError } from '../../base/errors.ts';
import type { Step } from '../../plan/plan.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import { INDEX } from '../../storage/runs/run.ts';
import { RunStack } from '../../storage/runs/run-stack.ts';
import type { Attempt, Restoration } from '../attempt.ts';
import type { Seat } from '../border.ts';
import type { Stage } from '../stage.ts';
import type { Archive, Checkpoint } from './archive.ts';
import { keyCountOf } from './fit.ts';
import { NO_IDS } from './id-pages.ts';
import { type EntrySource, prepareImport } from './import-keys.ts';
import type { Keeper } from './keeper.ts';
import type { KeysInStorage } from './keys-in-storage.ts';
import { replay, unknownInput } from './replay.ts';
import { restoreIds, restoreSnapshot, type Seating } from './restore.ts';
import { blankSnapshot } from './save.ts';
import type { Savepoint } from './savepoint.ts';
import { snapshotForShard } from './shard-share.ts';
import type { SavedKeys, SavedStep } from './snapshot.ts';

/** A key takes about this many times as much in memory as in storage. */
const GROWTH_IN_MEMORY = 4;

/** The savepoint to start from, unless storage has gone on from it already. */
export function savepointToUse(
  archive: Archive,
  savepoint: Savepoint | undefined,
): Savepoint | undefined {
  const { latest, logNames } = archive;
  if (!savepoint || !latest || (latest.snapshot.id === 0 && logNames.length === 0))
    return savepoint;
  if (latest.origin === savepoint.checksum) return undefined;
  throw new StoredStateError(
    'The storage has state of its own, which the savepoint would replace. Nothing was changed. Give ' +
      'empty storage to restore the savepoint, or no savepoint to go on from the storage.',
  );
}

/** Brings a job with storage to where it was. It writes nothing until the job is known to fit. */
export class Recovery implements Restoration {
  readonly #attempt: Attempt;
  readonly #keeper: Keeper;
  readonly #archive: Archive;
  readonly #codec: Codec;
  readonly #savepoint: Savepoint | undefined;
  readonly #loads: (() => Promise<void>)[] = [];
  #liveRows: string[] = [];
  /** Whether the job's state is now such that the latest checkpoint and the log would not give it again. */
  #needsCheckpoint: boolean;

  constructor(attempt: Attempt, archive: Archive, codec: Codec, savepoint: Savepoint | undefined) {
    this.#attempt = attempt;
    this.#keeper = attempt.keeper as Keeper;
    this.#archive = archive;
    this.#codec = codec;
    this.#savepoint = savepoint;
    this.#needsCheckpoint = savepoint !== undefined;
  }

  async prepare(): Promise<void> {
    const [attempt, keeper, savepoint] = [this.#attempt, this.#keeper, this.#savepoint];
    const checkpoint = this.#archive.latest ?? this.#first();
    const { seed, identity, snapshot } = checkpoint;
    keeper.lineage = { seed, identity, origin: savepoint?.checksum ?? checkpoint.origin };
    keeper.latest = { id: snapshot.id, time: snapshot.time, bytes: 0 };
    keeper.log.next = checkpoint.logStart + this.#archive.logNames.length;

    const { plan, host } = attempt.machine;
    // A shard's checkpoints have only its own part of the job, and a savepoint has all of it.
    const border = savepoint && host.border;
    const stored = border
      ? snapshotForShard(savepoint.snapshot, plan, border)
      : (savepoint?.snapshot ?? snapshot);
    const seatOf: Seating | undefined =
      border && (({ step }) => border.seatAt(step) ?? { subtask: 0, parallelism: 1 });
    const matches = restoreSnapshot(attempt, stored, this.#codec, seatOf);
    for (const [step, saved] of matches) this.#prepareKeys(step, saved, border?.seatAt(step));
    const isSameJob = stored.steps.length === matches.size && matches.size === plan.steps.length;
    this.#needsCheckpoint ||= stored.steps.length > 0 && !isSameJob;

    restoreIds(attempt, await keeper.idPages.restore(checkpoint.ids));
    restoreIds(attempt, await keeper.briefIdPages.restore(checkpoint.briefIds));
    const later = [savepoint?.ids ?? []];
    let { spans } = checkpoint;
    // A first reading finds damage before anything has been done.
    for await (const record of this.#archive.readLog()) {
      ({ spans } = record);
      for (const { entries, ids } of record.stretches) {
        later.push(ids);
        const stray = entries.find(({ send }) => send && !attempt.inlets.has(send.input));
        if (stray?.send) throw unknownInput(stray.send.input);
      }
    }
    restoreIds(attempt, later.flat());
    later.flat().forEach(keeper.remember);
    this.#liveRows = await keeper.outbox.restore(spans, identity);
  }

  loadKeys(): Promise<void> {
    const archive = this.#archive;
    return archive.vault.inTurn(async () => {
      archive.sweep(this.#liveRows);
      const { seed, identity } = this.#keeper.lineage;
      if (!archive.latest) await archive.commit({ ...this.#first(), seed, identity });
      for (const load of this.#loads) await load();
    });
  }

  async catchUp(): Promise<void> {
    const [attempt, keeper, archive] = [this.#attempt, this.#keeper, this.#archive];
    const { machine, clock } = attempt;
    const hasLog = archive.logNames.length > 0;
    const parts = { outbox: keeper.outbox, codec: this.#codec };
    const isFaithful = await replay(attempt, archive.readLog(), parts);
    keeper.outbox.keepsDigests = keeper.log.isOn;
    keeper.log.hasNews = hasLog || machine.stages.some(hasMigrated);
    machine.onClock = () => keeper.log.noteClock();
    // Otherwise its inputs were not silent while the job was down: they had nobody to give to.
    if (!attempt.hosting.wakesOnInput || this.#savepoint) machine.skipTo(clock.now());
    if (this.#needsCheckpoint || !isFaithful) await keeper.checkpoint();
  }

  #first(): Checkpoint {
    const { host, plan, now } = this.#attempt.machine;
    const identity = Math.random().toString(36).slice(2);
    const none = { origin: undefined, nextId: 0, logStart: 0, spans: new Map(), ids: NO_IDS };
    return { ...none, seed: host.seed, identity, snapshot: blankSnapshot(plan, now) };
  }

  #prepareKeys(step: Step, saved: SavedStep, seat: Seat | undefined): void {
    const { tables: all, budget } = this.#keeper;
    const stages = this.#attempt.machine.stagesOf(step);
    const isSameShape =
      saved.subtasks.length === step.parallelism && saved.maxParallelism === step.maxParallelism;
    this.#needsCheckpoint ||= !isSameShape;
    if (keyCountOf(saved) === 0) return;
    const tables = stages.map((stage) => all.get(stage) as KeysInStorage);
    const olds = saved.subtasks.map(({ keyed }) => keyed as SavedKeys);
    const isSearchable =
      !budget || olds.every(({ runs }) => runs.every(({ sections }) => sections[INDEX] > 0));

    if (isSameShape && isSearchable && !this.#savepoint) {
      for (const [subtask, table] of tables.entries()) {
        const old = olds[subtask];
        const bytes = old.runs.reduce((total, run) => total + run.bytes, 0) * GROWTH_IN_MEMORY;
        const isLazy = budget && stages[subtask].gate && bytes > budget.room / budget.tables.length;
        const put = table.keys.inherit(old, old.nextOrder);
        this.#loads.push(() => table.adopt(old.runs, isLazy ? undefined : put));
      }
      return;
    }
    const fromRuns: EntrySource = ({ runs }, visit) =>
      new RunStack(this.#archive, runs).forEach(visit);
    const load = prepareImport(
      step,
      saved,
      tables.map(({ keys }) => keys),
      seat,
    );
    const pause = (): Promise<void> | undefined =>
      budget?.isExceeded ? budget.relieve() : undefined;
    this.#needsCheckpoint = true;
    this.#loads.push(() => load(this.#savepoint?.entries ?? fromRuns, pause));
  }
}

function hasMigrated({ operator, operatorStore }: Stage): boolean {
  const stores = [operatorStore, operator.keyed?.store];
  return stores.some((store) => store?.catalog.listings.some(({ successor }) => successor));
}
