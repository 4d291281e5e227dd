// Reads a job's pull sources into its machine, always the one with the lowest watermark.
//
// Sources that never wait on the outside world take turns of a length that depends only on how many
// records they have all given. So they interleave the same way at any speed and batch size.

import { Signal } from '../base/signal.ts';
import { type Feed, type Parcel, sliceParcel } from '../formats/parcel.ts';
import { BROADCAST } from '../operators/partitioners.ts';
import type { Source, Step } from '../plan/plan.ts';
import { nextTask } from './clock.ts';
import type { Scheduler } from './scheduler.ts';
import type { Stage } from './stage.ts';

/** A turn is one record at first, and later this share of all that such sources have given. */
const TURN_SHARE = 1 / 256;
const LONGEST_TURN = 4096;
/** How many of a job's own records come before its host's first call is answered. */
const HEAD_START_RECORDS = 100_000;
const TIME_SLICE_MS = 10;
const REVIEW_EVERY_MS = 5000;

class Reader {
  readonly source: Source;
  readonly subtask: number;
  readonly feed: Feed;
  /** The stage whose watermark is this source's. */
  readonly pace: Stage;
  readonly isBroadcast: boolean;
  /** The steps that its records reach. */
  readonly #fed: readonly Step[];
  /** What the feed has given and the machine has not had, from the record at `offset` on. */
  head: IteratorResult<Parcel> | { readonly failure: unknown } | undefined;
  offset = 0;
  count = 0;
  turnLeft = 0;
  #pending: Promise<void> | undefined;

  constructor(source: Source, subtask: number, feed: Feed, scheduler: Scheduler) {
    this.source = source;
    this.subtask = subtask;
    this.feed = feed;
    const fed = scheduler.machine.plan.steps.filter(({ sources }) => sources.includes(source.step));
    this.#fed = fed;
    const paces = scheduler.machine.stagesOf(
      fed.find(({ node }) => node.watermarks) ?? source.step,
    );
    this.pace = paces[subtask % paces.length];
    const isOwn = (step: Step): boolean => fed.includes(step);
    this.isBroadcast = fed.some(({ inputs }) =>
      inputs.some(({ from, partitioning }) => partitioning === BROADCAST && isOwn(from)),
    );
  }

  /** Asks the feed for more, unless there is a head or one is on its way. */
  fill(onArrival: Signal): Promise<void> | undefined {
    if (this.head || this.#pending) return this.#pending;
    const arrive = (head: Reader['head']): void => {
      this.head = head;
      this.#pending = undefined;
      onArrival.notify();
    };
    const next = this.feed.parcels.next();
    if (!(next instanceof Promise)) return void arrive(next);
    this.#pending = next.then(arrive, (failure) => arrive({ failure }));
    return this.#pending;
  }

  precedes(other: Reader): boolean {
    // The watermarks of sources that never meet have nothing to do with each other.
    const doMeet = this.#fed.some((step) => other.#fed.includes(step));
    const order =
      (doMeet && this.pace.counts.watermark - other.pace.counts.watermark) ||
      Number(other.isBroadcast) - Number(this.isBroadcast) ||
      Math.floor(this.count / LONGEST_TURN) - Math.floor(other.count / LONGEST_TURN);
    return order < 0;
  }
}

export class Pump {
  /** Resolves once the sources have had their head start, and is absent from then on. */
  headStart: Promise<void> | undefined;
  readonly #scheduler: Scheduler;
  #readers: Reader[] = [];
  readonly #arrival = new Signal();
  readonly #caughtUp = new Signal();
  #count = 0;
  #promptCount = 0;

  /** `portFeed` lets a host have an input port read, in place of sending to it. */
  constructor(scheduler: Scheduler, portFeed?: (source: Source) => Feed) {
    const { machine } = scheduler;
    this.#scheduler = scheduler;
    for (const source of machine.plan.sources) {
      for (const { operator, subtask } of machine.stagesOf(source.step)) {
        const feed = operator.feed ?? portFeed?.(source);
        if (feed && !feed.isLive) machine.promptSources.add(source.step);
        if (feed) this.#readers.push(new Reader(source, subtask, feed, scheduler));
      }
    }
    scheduler.onStop = () => this.abandon();
  }

  start(): Promise<void> | undefined {
    if (this.#readers.length > 0) {
      this.headStart = this.#caughtUp.wait();
      this.#run()
        .catch((error) => this.#scheduler.fail(error))
        .finally(() => this.#endHeadStart());
    }
    return this.headStart;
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
    while (this.#readers.length > 0) {
      const reader = this.#choose();
      const waiting = reader ? reader.fill(this.#arrival) : this.#rest();
      if (waiting) await waiting;
      if (!reader || scheduler.state !== 'running') continue;
      const progress = scheduler.exclusively(() => {
        if (!this.#readers.includes(reader)) return undefined;
        scheduler.tick();
        scheduler.guard(() => this.#feedMachine(reader));
        if (Date.now() >= reviewAt) {
          scheduler.machine.review();
          reviewAt = Date.now() + REVIEW_EVERY_MS;
        }
        return scheduler.until(() => !scheduler.machine.isFull);
      });
      if (progress) await this.#yieldHeadStart(progress);
      if (this.#count >= HEAD_START_RECORDS) this.#endHeadStart();
      if (Date.now() < sliceEnd) continue;
      await nextTask();
      sliceEnd = Date.now() + TIME_SLICE_MS;
    }
  }

  /** Nothing if only live sources are left, and none has anything. */
  #choose(): Reader | undefined {
    let chosen: Reader | undefined;
    for (const reader of this.#readers) {
      if (reader.turnLeft > 0) return reader;
      if (reader.feed.isLive && reader.fill(this.#arrival)) continue;
      if (!chosen || reader.precedes(chosen)) chosen = reader;
    }
    return chosen;
  }

  /** A job that waits on slow sinks or calls must not keep its host waiting too. */
  async #yieldHeadStart(progress: Promise<void>): Promise<void> {
    const isSlow = this.headStart && (await Promise.race([progress, nextTask().then(() => true)]));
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
    const { source, subtask, offset, head } = reader;
    if (!head) return;
    if ('failure' in head) throw head.failure;
    if (head.done) {
      this.#readers = this.#readers.filter((other) => other !== reader);
      machine.end(source, subtask);
      return;
    }
    const { length } = head.value.records;
    const takesTurns = !reader.feed.isLive && this.#readers.length > 1;
    if (takesTurns && reader.turnLeft === 0) {
      reader.turnLeft = Math.min(Math.floor(this.#promptCount * TURN_SHARE) + 1, LONGEST_TURN);
    }
    const end = takesTurns ? Math.min(length, offset + reader.turnLeft) : length;
    reader.turnLeft = takesTurns ? reader.turnLeft - (end - offset) : 0;
    reader.count += end - offset;
    this.#count += end - offset;
    if (!reader.feed.isLive) this.#promptCount += end - offset;
    [reader.head, reader.offset] = end < length ? [head, end] : [undefined, 0];
    machine.push(source, subtask, sliceParcel(head.value, offset, end));
  }

  #endHeadStart(): void {
    this.headStart = undefined;
    this.#caughtUp.notify();
  }
}
