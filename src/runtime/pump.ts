// Reads a job's pull sources into its machine, always the one with the lowest watermark.
//
// Sources that never wait on the outside world take turns of a length that depends only on how many
// records they have all given. So they interleave the same way at any speed and batch size.

import { Signal } from '../base/signal.ts';
import type { Steps } from '../base/turns.ts';
import type { Feed } from '../formats/parcel.ts';
import { sliceParcel } from '../formats/slice-parcel.ts';
import type { Source } from '../plan/plan.ts';
import { nextTask, TIME_SLICE_MS } from './clock.ts';
import { LONGEST_TURN, Reader } from './reader.ts';
import type { Scheduler } from './scheduler.ts';
import type { Stage } from './stage.ts';

/** A turn is one record at first, and later this share of all that such sources have given. */
const TURN_SHARE = 1 / 256;
/** How many of a job's own records come before its host's first call is answered. */
const HEAD_START_RECORDS = 100_000;
const REVIEW_EVERY_MS = 5000;
/** On Cloudflare the clock stands still during work, so time alone would never end a slice. */
const MOST_PARCELS_IN_SLICE = 1024;

export interface PumpOptions {
  /** Lets a host have an input port read, in place of sending to it. */
  readonly portFeed?: ((source: Source) => Feed) | undefined;
  /** Whether a source that has no more to give now may have more in a later run. */
  readonly leavesOpen?: ((source: Source) => boolean) | undefined;
}

export class Pump {
  /** Resolves once the sources have had their head start, and is absent from then on. */
  headStart: Promise<void> | undefined;
  /** How many records have come from sources that never wait. */
  promptCount = 0;
  /** Notified when the last source has been read to its end, even if it is left open. */
  readonly exhausted = new Signal();
  readonly #scheduler: Scheduler;
  readonly #options: PumpOptions;
  #readers: Reader[] = [];
  readonly #arrival = new Signal();
  readonly #caughtUp = new Signal();
  #count = 0;
  #isPaused = false;

  constructor(scheduler: Scheduler, options: PumpOptions) {
    const { machine } = scheduler;
    this.#scheduler = scheduler;
    this.#options = options;
    for (const source of machine.plan.sources) {
      for (const stage of machine.stagesOf(source.step)) {
        const feed = stage.operator.feed ?? options.portFeed?.(source);
        if (feed && !feed.isLive) machine.promptSources.add(source.step);
        if (feed) this.#readers.push(new Reader(source, stage, feed, machine));
      }
    }
    scheduler.onStop.push(() => this.abandon());
  }

  get hasSources(): boolean {
    return this.#readers.length > 0;
  }

  /** Has a stage's source go on from a checkpoint, unless it had ended. */
  resume(stage: Stage, bookmarks: readonly unknown[], hasEnded: boolean): void {
    const reader = this.#readers.find((one) => one.stage === stage);
    if (reader?.feed.resume) stage.reading.bookmark = reader.feed.resume(bookmarks);
    if (hasEnded) this.#readers = this.#readers.filter((other) => other !== reader);
  }

  start(): Promise<void> | undefined {
    if (this.hasSources) {
      this.headStart = this.#caughtUp.wait();
      this.#run()
        .catch((error) => this.#scheduler.fail(error))
        .finally(() => this.#endHeadStart());
    }
    return this.headStart;
  }

  /** Stops reading, but lets the sources be, so that one more checkpoint can be taken of them. */
  pause(): void {
    this.#isPaused = true;
    this.#arrival.notify();
    this.#endHeadStart();
  }

  /** Feeds the machine all that sources have collected up to this call. It needs the turn. */
  catchUp(): Steps {
    return this.#feedSealed(this.#readers.map((reader) => [reader, reader.feed.seal?.() ?? 0]));
  }

  /** Makes the sources end that never would. */
  cancelUnbounded(): void {
    for (const { source, feed } of this.#readers)
      if (!source.step.node.source?.isBounded) feed.cancel?.();
  }

  /** Lets go of files and sockets. What a feed still has is of no more use, its errors included. */
  abandon(): void {
    for (const { feed } of this.#readers.splice(0)) {
      feed.cancel?.();
      queueMicrotask(() => (async () => feed.parcels.return?.())().catch(() => {}));
    }
    this.#arrival.notify();
    this.#endHeadStart();
  }

  async #run(): Promise<void> {
    const scheduler = this.#scheduler;
    let [sliceEnd, reviewAt] = [TIME_SLICE_MS, REVIEW_EVERY_MS].map((ms) => Date.now() + ms);
    let parcelsLeft = MOST_PARCELS_IN_SLICE;
    while (this.hasSources && !this.#isPaused) {
      const reader = this.#choose();
      const waiting = reader ? reader.fill(this.#arrival) : this.#rest();
      if (waiting) await waiting;
      if (!reader || scheduler.state !== 'running') continue;
      const progress = scheduler.exclusively(() => {
        if (!this.#readers.includes(reader) || this.#isPaused) return undefined;
        scheduler.tick();
        scheduler.guard(() => this.#feedMachine(reader));
        if (Date.now() >= reviewAt) {
          scheduler.machine.review();
          reviewAt = Date.now() + REVIEW_EVERY_MS;
        }
        return scheduler.until(this.#mayGoOn);
      });
      if (progress) await this.#yieldHeadStart(progress);
      const backlog = scheduler.overseer?.backlog;
      if (backlog) await this.#yieldHeadStart(backlog);
      if (this.#count >= HEAD_START_RECORDS) this.#endHeadStart();
      if (Date.now() < sliceEnd && --parcelsLeft > 0) continue;
      await nextTask();
      parcelsLeft = MOST_PARCELS_IN_SLICE;
      sliceEnd = Date.now() + TIME_SLICE_MS;
    }
  }

  /** Whose turn is next goes by watermarks, so none that it reads may still be on its way. */
  readonly #mayGoOn = (): boolean => {
    const { isFull, isSuspended } = this.#scheduler.machine;
    const readers = this.#readers;
    const isUnsure =
      isSuspended && readers.length > 1 && readers.some(({ isPaceLate }) => isPaceLate);
    return !isFull && !isUnsure;
  };

  *#feedSealed(sealed: readonly (readonly [Reader, parcelCount: number])[]): Steps {
    const scheduler = this.#scheduler;
    for (const [reader, parcelCount] of sealed) {
      while (reader.parcelCount < parcelCount && this.#readers.includes(reader)) {
        yield reader.fill(this.#arrival);
        scheduler.checkRunning();
        scheduler.guard(() => this.#feedMachine(reader));
        yield scheduler.until(this.#mayGoOn);
      }
    }
  }

  /** Nothing if only live sources are left, and none has anything. */
  #choose(): Reader | undefined {
    let chosen: Reader | undefined;
    for (const reader of this.#readers) {
      if (reader.stage.reading.turnLeft > 0) return reader;
      if (reader.feed.isLive && reader.fill(this.#arrival)) continue;
      if (!chosen || reader.precedes(chosen)) chosen = reader;
    }
    return chosen;
  }

  /** A job that waits on slow sinks or calls must not keep its host waiting too. */
  async #yieldHeadStart(progress: Promise<unknown>): Promise<void> {
    const isSlow =
      this.headStart &&
      (await Promise.race([progress.then(() => false), nextTask().then(() => true)]));
    if (isSlow) this.#endHeadStart();
    await progress;
  }

  async #rest(): Promise<void> {
    const arrival = this.#arrival.wait();
    if (this.headStart) {
      await nextTask();
      if (this.#readers.some(({ head }) => head)) return;
      this.#endHeadStart();
    }
    await arrival;
  }

  #feedMachine(reader: Reader): void {
    const { machine } = this.#scheduler;
    const { source, stage, offset, head } = reader;
    const { reading, subtask } = stage;
    if (!head) return;
    if ('failure' in head) throw head.failure;
    if (head.done) {
      this.#readers = this.#readers.filter((other) => other !== reader);
      reading.turnLeft = 0;
      if (!this.#options.leavesOpen?.(source)) machine.end(source, subtask);
      if (!this.hasSources) this.exhausted.notify();
      // The loop may be waiting for this very source.
      this.#arrival.notify();
      return;
    }
    const { length } = head.value.records;
    const takesTurns = !reader.feed.isLive && this.#readers.length > 1;
    if (takesTurns && reading.turnLeft === 0) {
      reading.turnLeft = Math.min(Math.floor(this.promptCount * TURN_SHARE) + 1, LONGEST_TURN);
    }
    const end = takesTurns ? Math.min(length, offset + reading.turnLeft) : length;
    reading.turnLeft = takesTurns ? reading.turnLeft - (end - offset) : 0;
    reading.count += end - offset;
    reading.bookmark = head.value.bookmarkAt?.(end) ?? reading.bookmark;
    this.#count += end - offset;
    if (!reader.feed.isLive) this.promptCount += end - offset;
    if (end === length) reader.parcelCount++;
    [reader.head, reader.offset] = end < length ? [head, end] : [undefined, 0];
    machine.push(source, subtask, sliceParcel(head.value, offset, end));
  }

  #endHeadStart(): void {
    this.headStart = undefined;
    this.#caughtUp.notify();
  }
}
