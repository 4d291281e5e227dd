// Keeps a job's state in storage: it logs input, takes checkpoints and publishes rows.
//
// A checkpoint is *cut* while the job is at rest, by copying out what has changed. The job then goes
// on, while the copy is merged and written. All writes go through the vault in the order of their cuts.

import { JobError } from '../../base/errors.ts';
import type { Progress } from '../../base/turns.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import type { Vault } from '../../storage/vault.ts';
import { formatMs } from '../../time/duration.ts';
import type { Attempt } from '../attempt.ts';
import { type Durability, isReplayable } from '../hosting.ts';
import { type Overseer, stoppedError } from '../scheduler.ts';
import type { Stage } from '../stage.ts';
import type { CheckpointStatus } from '../status.ts';
import type { Archive, Checkpoint } from './archive.ts';
import { Budget } from './budget.ts';
import { IdPages } from './id-pages.ts';
import { InputLog } from './input-log.ts';
import { KeyCodec } from './key-codec.ts';
import { Outbox } from './outbox.ts';
import { PagingGate } from './paging-gate.ts';
import { idsOf, snapshotOf } from './save.ts';
import { writeSavepoint } from './savepoint.ts';
import type { SavedKeys, Snapshot } from './snapshot.ts';
import { StoredTable } from './stored-table.ts';

/** With this many rows waiting, a checkpoint does not wait for its time. */
const MOST_HELD_ROWS = 200_000;
/** Checkpoints that nobody awaits take at most one part in this many of the time. */
const HURRY_RATIO = 8;
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export class Keeper implements Overseer {
  readonly log: InputLog;
  readonly outbox: Outbox;
  readonly idPages: IdPages;
  readonly tables = new Map<Stage, StoredTable>();
  readonly budget: Budget | undefined;
  /** What each checkpoint repeats of the one before. */
  lineage!: Pick<Checkpoint, 'seed' | 'identity' | 'origin'>;
  latest: CheckpointStatus = { id: 0, time: 0, bytes: 0 };
  readonly #attempt: Attempt;
  readonly #archive: Archive;
  readonly #vault: Vault;
  readonly #codec: Codec;
  readonly #settings: Durability;
  /** The checkpoint that has been asked for and has not begun, and the last to have been asked for. */
  #next: Promise<unknown> | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #unfinished = 0;
  #dueAt: number;
  #changesAtCut = 0;
  #timeout: ReturnType<typeof setTimeout> | undefined;
  /** The earliest time for a checkpoint that is only to hurry rows out. */
  #restedAt = -Infinity;
  #isWiped = false;

  constructor(attempt: Attempt, archive: Archive, codec: Codec, settings: Durability) {
    const { machine, scheduler, hosting, clock } = attempt;
    const { vault } = archive;
    const isOn =
      hosting.options.commit !== 'checkpoint' && !hosting.portFeed && isReplayable(machine.plan);
    this.#attempt = attempt;
    this.#archive = archive;
    this.#vault = vault;
    this.#codec = codec;
    this.#settings = settings;
    this.#dueAt = clock.now() + settings.intervalMs;
    this.idPages = new IdPages(vault, attempt.idRetentionMs);
    const { deliver } = hosting.surroundings;
    const logs = hosting.outputs ?? new Map();
    const outbox = new Outbox({ vault, codec, logs, deliver });
    const fail = (error: unknown): void => scheduler.fail(error);
    this.outbox = outbox;
    this.log = new InputLog({
      isOn,
      vault,
      codec,
      outbox,
      machine,
      remember: this.idPages.add,
      fail,
    });
    if (settings.memoryBudget)
      this.budget = new Budget(settings.memoryBudget, vault, outbox, machine.journal);
    for (const stage of machine.stages) this.#keep(stage);
  }

  /** Whether it has a checkpoint or a commit under way. */
  get isBusy(): boolean {
    return this.#unfinished > 0 || this.#vault.isBusy;
  }

  get alarm(): number {
    const { plan } = this.#attempt.machine;
    if (this.#unfinished > 0) return Infinity;
    const { heldRows } = this.outbox;
    if (heldRows > MOST_HELD_ROWS) return -Infinity;
    // In batch mode, a checkpoint would have to hold all the input so far.
    const isTimed = !plan.isBatchMode && this.#hasNews(this.#settings.isEnabled);
    // Rows that the log would have published at once should not wait for the interval.
    const hurryAt = this.log.gap && heldRows > 0 ? this.#restedAt : Infinity;
    return Math.min(hurryAt, isTimed ? this.#dueAt : Infinity);
  }

  afterTick(): void {
    const { machine, clock } = this.#attempt;
    if (!machine.isSuspended && !machine.journal.isOpen) this.log.flushIfDue();
    if (clock.now() >= this.alarm) this.checkpoint();
  }

  /** Brings the job within its memory budget. It must be at rest. */
  makeRoom(): Progress {
    return this.budget?.makeRoom()?.catch((error) => {
      this.#attempt.scheduler.fail(error);
      throw error;
    });
  }

  /** Resolves once a receipt does, which for a gap takes a checkpoint. */
  awaitStored(receipt: Promise<void>): Promise<void> {
    if (receipt === this.log.gap?.promise) this.checkpoint();
    return receipt;
  }

  /** Takes a checkpoint that begins after this call. If that fails, so does the job. */
  checkpoint(): Promise<unknown> {
    this.#next ??= this.#enqueue(false);
    return this.#next;
  }

  /** A savepoint is a checkpoint too, so the rows behind its state have been published. */
  savepoint(): Promise<Uint8Array> {
    return this.#enqueue(true) as Promise<Uint8Array>;
  }

  async conclude(): Promise<void> {
    await this.#last;
    const wasFinished = this.#archive.latest?.snapshot.isFinished;
    if (wasFinished || (!this.#attempt.machine.isDone && !this.#hasNews(true))) return;
    await this.checkpoint();
    await this.#vault.inTurn(() => this.#vault.commit());
  }

  cancel(): void {
    this.#isWiped = this.#settings.cleanup === 'DELETE_ON_CANCELLATION';
  }

  /** As a crash would: nothing more reaches storage. */
  shut(error: unknown): void {
    this.#vault.shut(error);
  }

  /** Once the job has stopped, lets the writes that are under way end. */
  async release(): Promise<void> {
    const { state, failure } = this.#attempt.scheduler;
    clearTimeout(this.#timeout);
    this.log.gap?.reject(state === 'failed' ? failure : stoppedError('closed'));
    try {
      if (this.#isWiped && state === 'closed') await this.#vault.inTurn(() => this.#vault.wipe());
    } finally {
      await this.#vault.retire();
    }
  }

  #keep(stage: Stage): void {
    const { machine } = this.#attempt;
    const { keyed } = stage.operator;
    if (!keyed) return;
    const keys = new KeyCodec(keyed, machine.kernel, this.#codec, true);
    const table = new StoredTable(keys, this.#archive, machine.journal);
    const { budget } = this;
    this.tables.set(stage, table);
    if (budget && keyed.fireAhead) {
      budget.tables.push(table);
      stage.gate = new PagingGate({ stage, table, budget, vault: this.#vault, machine });
      machine.rounds.gated.push(stage);
    } else if (budget) {
      const { name } = stage.step;
      machine.warn(
        `${name} budget`,
        `${name} may need any key at any time, so its state is outside the memory budget.`,
      );
    }
  }

  /** `asksFunctions` counts those with checkpoint hooks, whose news the job cannot see. */
  #hasNews(asksFunctions: boolean): boolean {
    const { changes, instances } = this.#attempt.machine;
    return (
      this.log.hasNews ||
      changes !== this.#changesAtCut ||
      (asksFunctions && instances.watchCheckpoints)
    );
  }

  #enqueue(isSavepoint: boolean): Promise<Uint8Array | undefined> {
    const { scheduler, clock } = this.#attempt;
    this.#unfinished++;
    const taken = this.#last.then(() => this.#take(isSavepoint));
    this.#last = taken
      .catch((error) => scheduler.fail(error))
      .then(() => {
        this.#dueAt = Math.max(this.#dueAt, clock.now() + this.#settings.minPauseMs);
        this.#unfinished--;
        scheduler.nextTick();
      });
    return taken;
  }

  async #take(isSavepoint: boolean): Promise<Uint8Array | undefined> {
    const attempt = this.#attempt;
    const { scheduler, machine, clock } = attempt;
    const { timeoutMs, intervalMs } = this.#settings;
    let writing!: Promise<Uint8Array | undefined>;
    const giveUp = (): void =>
      scheduler.fail(
        new JobError(
          `A checkpoint took more than ${formatMs(timeoutMs)}. A sink, an async call or the storage has not answered.`,
        ),
      );
    try {
      await scheduler.exclusively(async () => {
        if (!isSavepoint) this.#next = undefined;
        this.#dueAt = clock.now() + intervalMs;
        this.#timeout = setTimeout(giveUp, Math.min(timeoutMs, LONGEST_TIMEOUT_MS));
        await attempt.quiesce();
        scheduler.guard(() => {
          writing = this.#cut(isSavepoint);
        });
      });
      const savepoint = await writing;
      if (machine.instances.haveListeners && scheduler.state === 'running')
        await this.#notify(this.latest.id);
      return savepoint;
    } finally {
      clearTimeout(this.#timeout);
    }
  }

  #notify(id: number): Progress {
    const { scheduler, machine } = this.#attempt;
    return scheduler.exclusively(async () => {
      await scheduler.settle();
      await scheduler.outlast(machine.instances.notify(id));
    });
  }

  #cut(isSavepoint: boolean): Promise<Uint8Array | undefined> {
    const attempt = this.#attempt;
    const { outbox, log, tables } = this;
    const vault = this.#vault;
    const startedAt = attempt.clock.now();
    const cuts = new Map<SavedKeys, [StoredTable, ReturnType<StoredTable['cut']>]>();
    const snapshot = this.#withOtherSinks(
      snapshotOf(attempt, this.#codec, (stage) => {
        const table = tables.get(stage);
        const keys = table?.keys.describe(table.isWhole);
        if (table && keys) cuts.set(keys, [table, table.cut()]);
        return keys;
      }),
    );
    const ids = isSavepoint ? idsOf(attempt) : [];
    const stageIds = this.idPages.cut(attempt.clock.now());
    const { chunks } = outbox.take();
    const [logStart, receipt] = [log.next, log.cut()];
    this.#changesAtCut = attempt.machine.changes;
    this.#restedAt = startedAt + (attempt.clock.now() - startedAt) * HURRY_RATIO;

    const writing = vault.inTurn(async () => {
      const bytesBefore = vault.bytesWritten;
      for (const [keys, [table, delta]] of cuts) {
        await table.stack.add(delta);
        keys.runs = table.stack.saved;
        keys.count = keys.runs.reduce((total, { count }) => total + count, 0);
      }
      const spans = outbox.stage(chunks);
      await this.#archive.commit({ ...this.lineage, logStart, spans, ids: stageIds(), snapshot });
      this.latest = {
        id: snapshot.id,
        time: snapshot.time,
        bytes: vault.bytesWritten - bytesBefore,
      };
      await outbox.publish(chunks);
      receipt.resolve();
      if (!isSavepoint) return undefined;
      return writeSavepoint({ snapshot, ids }, async (keys, visit) =>
        cuts.get(keys)?.[0].stack.forEach(visit),
      );
    });
    writing.catch(receipt.reject);
    return writing;
  }

  /** A host's sink that this run does not have may be back in the next, and may have commits to make. */
  #withOtherSinks(snapshot: Snapshot): Snapshot {
    const before = this.#archive.latest?.snapshot.hostSinks ?? [];
    const others = before.filter(([output]) => !this.#attempt.hostSinks.has(output));
    return { ...snapshot, hostSinks: [...snapshot.hostSinks, ...others] };
  }
}
