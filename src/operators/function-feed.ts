import { isGenerator } from '../base/checks.ts';
import { describe, grouped, JobError } from '../base/errors.ts';
import { Signal } from '../base/signal.ts';
import { BatchBuilder } from '../batch/builder.ts';
import { jobErrorOf } from '../batch/faults.ts';
import { parcelOf } from '../formats/in-memory.ts';
import type { Feed, Parcel } from '../formats/parcel.ts';
import type {
  Messages,
  SourceContext,
  SourceFunction,
  SplitOutput,
} from '../functions/io-functions.ts';
import { checkedWatermark } from '../functions/watermark-generator.ts';
import { parcelOfRun, runsOf } from './message-parcels.ts';
import type { OperatorContext } from './operator.ts';
import { Split } from './split.ts';

/** At this many records `collect` starts to wait, and at the second it gives up on being awaited. */
const FULL_RECORDS = 4096;
const MOST_RECORDS = 16_384;
/** More microtasks than an async generator needs for one record. */
const PATIENCE_TURNS = 8;
const NOT_A_GENERATOR =
  'addSource() was given a generator function. Call it, and give that to fromCollection().';

interface Run {
  readonly messages: Messages<unknown, unknown>;
  readonly split: Split;
}

/** Runs a user's source, and keeps what it collects until the job is ready for it. */
export class FunctionFeed implements Feed {
  readonly isLive = true;
  readonly parcels = this.#read();
  /** Told of a new split, and of whatever may change how one holds event time back. */
  onSplitChange: ((split: Split) => void) | undefined;
  readonly #source: SourceFunction<unknown>;
  readonly #context: OperatorContext;
  readonly #buffer = new BatchBuilder();
  /** Parcels that are complete, and runs of messages that will each be one. */
  readonly #sealed: (Parcel | Run)[] = [];
  /** How many records have been sealed into parcels, and how many the job has not taken. */
  #count = 0;
  #waiting = 0;
  #parcelCount = 0;
  #watermark = -Infinity;
  #state: 'running' | 'ended' | 'cancelled' = 'running';
  #isOverfilled = false;
  #failure: JobError | undefined;
  readonly #news = new Signal();
  readonly #room = new Signal();

  constructor(source: SourceFunction<unknown>, context: OperatorContext) {
    this.#source = source;
    this.#context = context;
  }

  cancel(): void {
    // A source that has failed may have left timers or listeners behind.
    if (this.#state !== 'running' && !this.#failure) return;
    this.#stop('cancelled');
    this.#room.notify();
    const warn = (error: unknown): void =>
      this.#context.warn('cancel', jobErrorOf(`cancel() of ${this.#context.name}`, error).message);
    (async () => this.#source.cancel?.())().catch(warn);
  }

  resume(bookmarks: readonly unknown[]): unknown {
    const { subtask, parallelism } = this.#context;
    if (bookmarks.length === parallelism) this.#count = Number(bookmarks[subtask] ?? 0);
    return this.#count;
  }

  /** One that has stopped is read to its end, because it may have moved past a record it was refused. */
  seal(): number {
    if (!this.#buffer.isEmpty) this.#sealed.push(this.#seal());
    return this.#state === 'running' ? this.#parcelCount : Infinity;
  }

  async *#read(): AsyncGenerator<Parcel> {
    if (this.#state === 'running') {
      (async () => this.#source.run(this.#sourceContext()))().then(
        (result) =>
          this.#stop('ended', isGenerator(result) ? new JobError(NOT_A_GENERATOR) : undefined),
        (error) => this.#stop('ended', jobErrorOf(this.#context.name, error)),
      );
    }
    for (;;) {
      if (this.#sealed.length > 0 || !this.#buffer.isEmpty) {
        await this.#letItFill();
        const next = this.#sealed.shift() ?? this.#seal();
        this.#waiting -= ('split' in next ? next.messages.positions : next.records).length;
        if (this.#waiting < FULL_RECORDS) this.#room.notify();
        if ('split' in next) yield* this.#give(next);
        else yield next;
      } else if (this.#state === 'running') {
        await this.#news.wait();
      } else {
        if (this.#failure) throw this.#failure;
        return;
      }
    }
  }

  async *#give({ messages, split }: Run): AsyncGenerator<Parcel> {
    yield await parcelOfRun(messages, split, this.#context.needs());
    if (--split.waitingParcels === 0) this.onSplitChange?.(split);
  }

  /** A source that is not waiting on anything gets to fill a batch, which is much faster to process. */
  async #letItFill(): Promise<void> {
    for (let before = -1; before < this.#buffer.length && this.#buffer.length < FULL_RECORDS; ) {
      before = this.#buffer.length;
      for (let turn = 0; turn < PATIENCE_TURNS; turn++) await undefined;
    }
  }

  #stop(state: 'ended' | 'cancelled', failure?: JobError): void {
    if (this.#state !== 'running') return;
    this.#state = state;
    this.#failure = failure;
    this.#news.notify();
  }

  #seal(): Parcel {
    const batch = this.#buffer.take();
    const start = this.#count;
    this.#count += batch.records.length;
    this.#parcelCount++;
    return { ...parcelOf(batch.records, start), batch, bookmarkAt: (taken) => start + taken };
  }

  #sourceContext(): SourceContext<unknown> {
    const ready = Promise.resolve();
    const collect = (value: unknown, timestamp: number): Promise<void> => {
      if (this.#state !== 'running') return this.#refuse();
      if (this.#waiting >= MOST_RECORDS) throw this.#overfilled();
      this.#buffer.add(value, timestamp, this.#buffer.length);
      this.#news.notify();
      return ++this.#waiting < FULL_RECORDS ? ready : this.#room.wait();
    };
    return {
      collect: (value) => collect(value, Number.NaN),
      collectWithTimestamp(value, timestamp) {
        if (Number.isFinite(timestamp)) return collect(value, Math.floor(timestamp));
        throw new TypeError(`A timestamp must be epoch milliseconds, not ${describe(timestamp)}.`);
      },
      emitWatermark: (given) => {
        const watermark = checkedWatermark(given);
        if (watermark <= this.#watermark || this.#state !== 'running' || this.#context.isBatchMode)
          return;
        this.#watermark = watermark;
        this.#buffer.mark(watermark, Math.max(0, this.#buffer.length - 1));
        this.#news.notify();
      },
      markAsTemporarilyIdle: () => {
        const isNews = !this.#buffer.isEmpty || this.#sealed.length === 0;
        if (this.#state === 'running' && isNews)
          this.#sealed.push({ ...this.#seal(), isIdle: true });
        this.#news.notify();
      },
      createOutputForSplit: (name, unit = 'record') => this.#outputFor(new Split(name, unit)),
    };
  }

  #outputFor(split: Split): SplitOutput<unknown> {
    const change = (changes: Partial<Split>): void => {
      if (this.#state === 'running') this.onSplitChange?.(Object.assign(split, changes));
    };
    change({});
    return {
      collectMessages: (all) => {
        if (this.#state !== 'running') return this.#refuse();
        if (this.#waiting >= MOST_RECORDS) throw this.#overfilled();
        if (!this.#buffer.isEmpty) this.#sealed.push(this.#seal());
        for (const messages of runsOf(all as Run['messages'], this.#context.batchSize)) {
          this.#sealed.push({ messages, split });
          this.#parcelCount++;
          split.waitingParcels++;
        }
        this.#waiting += all.messages.length;
        this.#news.notify();
        return this.#waiting < FULL_RECORDS ? Promise.resolve() : this.#room.wait();
      },
      setCaughtUp: (isCaughtUp) => isCaughtUp !== split.isCaughtUp && change({ isCaughtUp }),
      release: () => change({ isReleased: true }),
    };
  }

  /** The job fails even if the source catches this, because a record has been lost. */
  #overfilled(): JobError {
    const error = new JobError(
      `${this.#context.name} collected ${grouped(MOST_RECORDS)} records without waiting for the ` +
        'job to take them. Write "await ctx.collect(record)".',
    );
    this.#isOverfilled = true;
    this.#stop('ended', error);
    return error;
  }

  /** A rejection ends even a loop that never looks at `cancel`. */
  #refuse(): Promise<void> {
    const { name } = this.#context;
    if (this.#isOverfilled) throw this.#failure;
    const advice = 'A source must not return, or resolve, until it has collected its last record.';
    if (this.#state === 'ended' && !this.#failure)
      this.#context.warn('ended', `${name} collected after it had ended. ${advice}`);
    const refusal = Promise.reject(
      new JobError(`${name} has ${this.#state === 'ended' ? 'ended' : 'been cancelled'}.`),
    );
    refusal.catch(() => {});
    return refusal;
  }
}
