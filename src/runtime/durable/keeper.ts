import type { Progress } from '../../base/turns.ts';
import type { Urgency } from '../../functions/runtime-context.ts';
import type { Bytes } from '../../storage/bytes.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import type { Attempt } from '../attempt.ts';
import { type Durability, isReplayable } from '../hosting.ts';
import { BRIEF_ID, BRIEF_RETENTION_MS } from '../recent-ids.ts';
import { type Overseer, stoppedError } from '../scheduler.ts';
import type { Stage } from '../stage.ts';
import type { CheckpointStatus } from '../status.ts';
import type { Archive, Checkpoint } from './archive.ts';
import { Budget } from './budget.ts';
import { BRIEF_ID_PAGES, ID_PAGES, IdPages } from './id-pages.ts';
import { InputLog } from './input-log.ts';
import { KeyCodec } from './key-codec.ts';
import { KeysInStorage } from './keys-in-storage.ts';
import { Outbox } from './outbox.ts';
import { PagingGate } from './paging-gate.ts';
import type { RememberedId } from './snapshot.ts';
import { StoredTable } from './stored-table.ts';
import { takeCheckpoint } from './take-checkpoint.ts';

/** With this many rows waiting, or this much to replay, a checkpoint does not wait for its time. */
const MOST_HELD_ROWS = 200_000;
const MOST_LOG_BYTES = 256 * 2 ** 20;
/** Checkpoints that nobody awaits take at most one part in this many of the time. */
const HURRY_RATIO = 8;

/** Keeps a job's state in storage: it has the log and the outbox, and says when to take checkpoints. */
export class Keeper implements Overseer {
  readonly log: InputLog;
  readonly outbox: Outbox;
  readonly idPages: IdPages;
  readonly briefIdPages: IdPages;
  readonly tables = new Map<Stage, KeysInStorage>();
  readonly budget: Budget | undefined;
  /** What each checkpoint repeats of the one before. */
  lineage!: Pick<Checkpoint, 'seed' | 'identity' | 'origin'>;
  latest: CheckpointStatus = { id: 0, time: 0, bytes: 0 };
  readonly attempt: Attempt;
  readonly archive: Archive;
  readonly codec: Codec;
  readonly settings: Durability;
  /** The checkpoint that has been asked for and has not begun, and the last to have been asked for. */
  #next: Promise<unknown> | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #unfinished = 0;
  #dueAt: number;
  #changesAtCut = 0;
  /** The earliest time for a checkpoint that is only to hurry rows out. */
  #restedAt = -Infinity;
  /** What functions have asked for since the last checkpoint began. */
  #request: Urgency | undefined;

  constructor(attempt: Attempt, archive: Archive, codec: Codec, settings: Durability) {
    const { machine, scheduler, hosting, clock } = attempt;
    const { vault } = archive;
    const isOn =
      hosting.options.commit !== 'checkpoint' && !hosting.portFeed && isReplayable(machine.plan);
    this.attempt = attempt;
    this.archive = archive;
    this.codec = codec;
    this.settings = settings;
    this.#dueAt = clock.now() + settings.intervalMs;
    this.idPages = new IdPages(vault, ID_PAGES, attempt.idRetentionMs);
    this.briefIdPages = new IdPages(vault, BRIEF_ID_PAGES, BRIEF_RETENTION_MS);
    const { deliver } = hosting.surroundings;
    const outbox = new Outbox({
      vault,
      codec,
      logs: hosting.outputs ?? new Map(),
      deliver,
      border: machine.host.border,
    });
    const fail = (error: unknown): void => scheduler.fail(error);
    this.outbox = outbox;
    this.log = new InputLog({
      isOn,
      vault,
      codec,
      outbox,
      machine,
      remember: this.remember,
      fail,
    });
    if (settings.memoryBudget)
      this.budget = new Budget(settings.memoryBudget, vault, outbox, machine.journal);
    for (const stage of machine.stages) this.#keep(stage);
    if (machine.instances) machine.instances.onRequest = this.#noteRequest;
  }

  /** Whether it has a checkpoint or a commit under way. */
  get isBusy(): boolean {
    return this.#unfinished > 0 || this.archive.vault.isBusy;
  }

  get alarm(): number {
    const { plan } = this.attempt.machine;
    if (this.#unfinished > 0) return Infinity;
    const { heldRows } = this.outbox;
    if (heldRows > MOST_HELD_ROWS || this.#request === 'now') return -Infinity;
    // In batch mode, a checkpoint would have to hold all the input so far.
    const isTimed = !plan.isBatchMode && this.#hasNews(this.settings.isEnabled);
    if (isTimed && this.log.bytes > MOST_LOG_BYTES) return -Infinity;
    // Rows that the log would have published at once should not wait for the interval.
    const hurryAt = this.log.gap && heldRows > 0 ? this.#restedAt : Infinity;
    return Math.min(hurryAt, isTimed ? this.#dueAt : Infinity);
  }

  get backlog(): Promise<unknown> | undefined {
    return this.#unfinished > 0 && this.outbox.heldRows > MOST_HELD_ROWS
      ? this.#last
      : this.attempt.machine.host.border?.backlog;
  }

  readonly remember = (id: RememberedId): void =>
    (id[1].startsWith(BRIEF_ID) ? this.briefIdPages : this.idPages).add(id);

  afterTick(): void {
    const { machine, clock } = this.attempt;
    if (!machine.isSuspended && !machine.journal.isOpen) this.log.flushIfDue();
    if (clock.now() >= this.alarm) this.checkpoint();
  }

  /** Brings the job within its memory budget. It must be at rest. */
  makeRoom(): Progress {
    return this.budget?.makeRoom()?.catch((error) => {
      this.attempt.scheduler.fail(error);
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

  /** Takes the next timed checkpoint now, if there would be one. */
  checkpointNews(): void {
    this.#dueAt = -Infinity;
    this.attempt.scheduler.nextTick();
  }

  /** Resolves once the checkpoints and commits that are under way are over, whatever has come of them. */
  async rest(): Promise<void> {
    await this.#last;
    await this.archive.vault.inTurn(async () => {}).catch(() => {});
  }

  /** A savepoint is a checkpoint too, so the rows behind its state have been published. */
  savepoint(): Promise<Bytes> {
    return this.#enqueue(true) as Promise<Bytes>;
  }

  async conclude(): Promise<void> {
    await this.#last;
    const wasFinished = this.archive.latest?.snapshot.isFinished;
    if (wasFinished || (!this.attempt.machine.isDone && !this.#hasNews(true))) return;
    await this.checkpoint();
    if (this.#request) await this.checkpoint();
    await this.archive.vault.inTurn(() => this.archive.vault.commit());
  }

  /** As a crash would: nothing more reaches storage. */
  shut(error: unknown): void {
    this.archive.vault.shut(error);
  }

  /** Once the job has stopped, lets the writes that are under way end. */
  async release(): Promise<void> {
    const { state, failure } = this.attempt.scheduler;
    this.log.gap?.reject(state === 'failed' ? failure : stoppedError('closed'));
    await this.archive.vault.retire();
  }

  readonly #noteRequest = (urgency: Urgency): void => {
    if (this.#request === 'now') return;
    this.#request = urgency;
    // The function may be in the middle of a round.
    if (urgency === 'now') this.attempt.machine.host.wake();
  };

  #keep(stage: Stage): void {
    const { machine } = this.attempt;
    const {
      remote,
      step,
      operator: { keyed },
    } = stage;
    if (remote && machine.stagesOf(step)[0].operator.keyed)
      this.tables.set(stage, new KeysInStorage(remote, this.archive));
    if (!keyed) return;
    const keys = new KeyCodec(keyed, machine.kernel, this.codec, true);
    const table = new StoredTable(keys, this.archive, machine.journal);
    const { budget } = this;
    this.tables.set(stage, table);
    if (budget && keyed.fireAhead) {
      budget.tables.push(table);
      stage.gate = new PagingGate({ stage, table, budget, vault: this.archive.vault, machine });
      machine.rounds.gated.push(stage);
    } else if (budget) {
      const { name } = step;
      machine.warn(
        `${name} budget`,
        `${name} may need any key at any time, so its state is outside the memory budget.`,
      );
    }
  }

  /** `asksFunctions` counts those with checkpoint hooks, whose news the job cannot see. */
  #hasNews(asksFunctions: boolean): boolean {
    const { changes, instances } = this.attempt.machine;
    return (
      this.log.hasNews ||
      changes !== this.#changesAtCut ||
      (asksFunctions && instances?.watchCheckpoints === true)
    );
  }

  #enqueue(isSavepoint: boolean): Promise<Bytes | undefined> {
    const { scheduler, machine, clock } = this.attempt;
    this.#unfinished++;
    let begunAt = 0;
    const onBegin = (): void => {
      if (!isSavepoint) this.#next = undefined;
      this.#request = undefined;
      begunAt = clock.now();
      this.#dueAt = begunAt + this.settings.intervalMs;
    };
    const onCut = (): void => {
      this.#changesAtCut = machine.changes;
      this.#restedAt = begunAt + (clock.now() - begunAt) * HURRY_RATIO;
    };
    const taken = this.#last.then(() => takeCheckpoint(this, { isSavepoint, onBegin, onCut }));
    this.#last = taken
      .catch((error) => scheduler.fail(error))
      .then(() => {
        this.#dueAt = Math.max(this.#dueAt, clock.now() + this.settings.minPauseMs);
        this.#unfinished--;
        scheduler.nextTick();
      });
    return taken;
  }
}
