import type { Job } from '../../src/api/job.ts';
import { messageOf, StoredStateError } from '../../src/base/errors.ts';
import { Turns } from '../../src/base/turns.ts';
import { type Clock, systemClock } from '../../src/runtime/clock.ts';
import { hexOf } from '../../src/runtime/durable/step-ids.ts';
import type { StartOptions } from '../../src/runtime/running-job.ts';
import { memoryStorage } from '../../src/storage/memory-storage.ts';
import type { Storage } from '../../src/storage/storage.ts';
import { HttpError } from '../http/http-error.ts';
import type { Settings } from '../settings.ts';
import { Layout } from '../shards/layout.ts';
import { peerOver } from '../shards/peer.ts';
import { ShardJob } from '../shards/shard-job.ts';
import type { Readers } from './readers.ts';
import { ServedJob, type Serving } from './served-job.ts';
import type { StationCalls } from './station.ts';
import { checkTitle, ONE_SHARD, Shelf, type Title, type Values, withTitle } from './title.ts';

const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

/** What a host gives one shard. */
export interface Site {
  /** Absent if an alarm has woken it. Its storage then says. */
  readonly index: number | undefined;
  readonly storage: Storage;
  readonly wakesOnInput: boolean;
  createClock(): Clock;
  stationAt(shard: number): StationCalls;
}

/** Keeps one shard's job running on its storage: starts it when needed, again after a failure, and from a savepoint. */
export class Residence {
  readonly #definition: Job;
  readonly #settings: Settings;
  readonly #site: Site;
  readonly #readers: Readers;
  readonly #clock: Clock;
  readonly #turns = new Turns();
  #options: StartOptions;
  #layout: Layout | undefined;
  #index: number | undefined;
  #generation = 0;
  #job: ServedJob | undefined;
  /** Why it last could not start. That stands, as a failed job does, until `#retryAt`. */
  #refusal: { readonly error: unknown } | undefined;
  #retryAt = -Infinity;
  #retryMs = FIRST_RETRY_MS;
  #isShut = false;

  constructor(definition: Job, settings: Settings, site: Site, readers: Readers) {
    this.#definition = definition;
    this.#settings = settings;
    this.#options = settings.start;
    this.#site = site;
    this.#readers = readers;
    this.#index = site.index;
    this.#clock = site.createClock();
  }

  get isLoaded(): boolean {
    return this.#job !== undefined;
  }

  get generation(): number {
    return this.#generation;
  }

  /** Shards whose code lays the job out differently, as during a deployment, must not exchange mail. */
  get fingerprint(): string {
    return hexOf(JSON.stringify([this.#settings.spread, [...(this.#layoutOnce()?.outline ?? [])]]));
  }

  /** `generation` is one that the first shard is known to have begun. */
  async job(generation?: number): Promise<ServedJob> {
    if (!this.#turns.isTaken && this.#isCurrent(generation)) return this.#job as ServedJob;
    await this.#turns.take(async () => {
      if (!this.#isCurrent(generation)) await this.#start(generation);
    });
    // Not within the turn, because the first shard may be waiting for that.
    return this.#job ?? this.job(await this.#site.stationAt(0).generation());
  }

  /** For the first shard, whose commit decides whether all the others' staged state counts. */
  async restore(savepoint: Uint8Array): Promise<void> {
    const { shards } = this.#settings.spread;
    const { stationAt } = this.#site;
    let before = ONE_SHARD;
    await this.#whileStopped(async () => {
      const values = await this.#prepare(savepoint);
      before = (await this.#onShelf((shelf) => shelf.title())) ?? this.#titleFor(0);
      const generation = before.issued + 1;
      if (shards > 1)
        await this.#onShelf((shelf) => shelf.entitle({ ...before, issued: generation }));
      for (let shard = 1; shard < shards; shard++)
        await stationAt(shard).stage(savepoint, generation);
      const title = before === ONE_SHARD && shards === 1 ? ONE_SHARD : this.#titleFor(generation);
      await this.#onShelf((shelf) => shelf.replace(withTitle(values, title)));
      this.#options = { ...this.#options, savepoint: undefined };
      this.#readers.dismiss();
    });
    await this.job();
    for (let shard = 1; shard < Math.max(shards, before.shards); shard++)
      await stationAt(shard)[shard < shards ? 'activate' : 'retire'](this.#generation);
  }

  stage(savepoint: Uint8Array, generation: number): Promise<void> {
    return this.#whileStopped(async () => {
      const values = withTitle(await this.#prepare(savepoint), this.#titleFor(generation));
      await this.#onShelf(async (shelf) => {
        if (await isBehind(shelf, generation)) await shelf.stage(values);
      });
    });
  }

  /** Deletes the state of a shard that the job no longer has. */
  retire(generation: number): Promise<void> {
    const title = { ...this.#titleFor(generation), shards: 0 };
    return this.#whileStopped(() =>
      this.#onShelf(async (shelf) => {
        if (await isBehind(shelf, generation)) await shelf.replace(withTitle(new Map(), title));
      }),
    );
  }

  /** Takes a last checkpoint, and never starts again. */
  async shut(): Promise<void> {
    this.#isShut = true;
    this.#clock.setAlarm(Infinity, () => {});
    await this.#turns.take(async () => this.#job?.close().finally(() => this.#readers.dismiss()));
    if (this.#refusal) throw this.#refusal.error;
    await this.#job?.done;
  }

  #isCurrent(generation = 0): boolean {
    const job = this.#job;
    if (!job || this.#generation < generation) return false;
    return job.state !== 'failed' || this.#clock.now() < this.#retryAt;
  }

  /** It leaves no job if it must first learn the generation. */
  async #start(generation: number | undefined): Promise<void> {
    if (this.#isShut) throw new HttpError(503, 'The server is stopping.');
    if (this.#refusal && this.#clock.now() < this.#retryAt && (generation ?? 0) <= this.#generation)
      throw this.#refusal.error;
    await this.#stop();
    try {
      const title = await this.#onShelf((shelf) => this.#titleInForce(shelf, generation));
      if (title) this.#watch(await this.#create({ storage: this.#site.storage }, true).open());
    } catch (error) {
      this.#refusal = { error };
      this.#retryAt = this.#clock.now() + FIRST_RETRY_MS;
      // Its timers must go on once the cause has been mended, even if nobody calls.
      this.#retryIn(LONGEST_RETRY_MS);
      throw error;
    }
  }

  async #titleInForce(shelf: Shelf, generation: number | undefined): Promise<Title | undefined> {
    let stored = await shelf.title();
    this.#index ??= (stored ?? (await shelf.stagedTitle()))?.index ?? 0;
    if (!stored && generation === undefined && this.#index > 0) return undefined;
    if ((stored?.generation ?? 0) < (generation ?? 0)) {
      stored = await shelf.stagedTitle();
      if (stored?.generation !== generation)
        throw new StoredStateError(
          `Shard ${this.#index} does not have its part of the last savepoint. PUT /savepoint again.`,
        );
      await shelf.activate();
    }
    this.#generation = stored?.generation ?? 0;
    const title = this.#titleFor(this.#generation, stored?.issued);
    if (stored?.shards === 0)
      throw new StoredStateError(`Shard ${this.#index} is no longer part of the job.`);
    if (stored) checkTitle(stored, title, this.#options.allowNonRestoredState);
    const addressesIn = (one?: Title): string => `${[...(one?.outline.keys() ?? [])]}`;
    if (addressesIn(title) !== addressesIn(stored)) await shelf.entitle(title);
    return title;
  }

  #titleFor(generation: number, issued = generation): Title {
    const outline = this.#layoutOnce()?.outline;
    if (!outline && generation === 0) return ONE_SHARD;
    return {
      ...this.#settings.spread,
      index: this.#index ?? 0,
      generation,
      issued,
      outline: outline ?? new Map(),
    };
  }

  #layoutOnce(): Layout | undefined {
    const { spread, start } = this.#settings;
    if (spread.shards > 1) this.#layout ??= new Layout(this.#definition, spread, start);
    return this.#layout;
  }

  /** One that is not `isLive` has no alarms, readers or peers. */
  #create(own: StartOptions, isLive: boolean): ServedJob {
    const { wakesOnInput, createClock, stationAt } = this.#site;
    const options = { ...this.#options, ...own };
    const serving: Serving = isLive
      ? { options, wakesOnInput, createClock, onRows: this.#readers.publish }
      : { options, wakesOnInput, createClock: systemClock, onRows() {} };
    const layout = this.#layoutOnce();
    if (!layout) return new ServedJob(() => this.#definition.plan(options), serving);
    const stamp = { generation: this.#generation, fingerprint: this.fingerprint };
    const peerAt = isLive ? (shard: number) => peerOver(stationAt(shard), stamp) : undefined;
    return new ShardJob({ layout, index: this.#index ?? 0, peerAt }, serving);
  }

  #watch(job: ServedJob): void {
    const startedAt = this.#clock.now();
    this.#job = job;
    job.warnOfUnknownPorts(this.#settings.public);
    this.#clock.setAlarm(Infinity, () => {});
    job.done.catch(() => {
      if (this.#job !== job) return;
      const hasLasted = this.#clock.now() - startedAt > 2 * LONGEST_RETRY_MS;
      const delayMs = hasLasted ? FIRST_RETRY_MS : this.#retryMs;
      this.#retryMs = Math.min(2 * delayMs, LONGEST_RETRY_MS);
      this.#retryAt = this.#clock.now() + delayMs;
      this.#retryIn(delayMs);
      this.#readers.dismiss();
    });
  }

  #retryIn(delayMs: number): void {
    if (this.#isShut || (this.#index ?? 0) >= this.#settings.spread.shards) return;
    this.#clock.setAlarm(this.#clock.now() + delayMs, () => {
      this.#retryAt = -Infinity;
      this.job().catch((error) => this.#settings.warn(`The job cannot start. ${messageOf(error)}`));
    });
  }

  /** The values that this shard's storage would have, had it started from the savepoint. */
  async #prepare(savepoint: Uint8Array): Promise<Values> {
    const storage = memoryStorage();
    const job = await this.#create({ storage, savepoint }, false).open(new Promise(() => {}));
    await job.close();
    return Shelf.use(storage, (shelf) => shelf.values());
  }

  async #whileStopped(work: () => Promise<void>): Promise<void> {
    await this.#turns.take(async () => {
      await this.#stop();
      this.#retryIn(FIRST_RETRY_MS);
      await work();
    });
  }

  async #stop(): Promise<void> {
    const job = this.#job;
    this.#job = this.#refusal = undefined;
    await job?.close().catch(() => this.#readers.dismiss());
    if (job?.state === 'failed') this.#readers.dismiss();
  }

  #onShelf<Result>(work: (shelf: Shelf) => Promise<Result>): Promise<Result> {
    return Shelf.use(this.#site.storage, work);
  }
}

/** Whether an order for this generation is not one that was delayed and has been overtaken. */
async function isBehind(shelf: Shelf, generation: number): Promise<boolean> {
  const titles = [await shelf.title(), await shelf.stagedTitle()];
  return titles.every((title) => (title?.generation ?? 0) < generation);
}
