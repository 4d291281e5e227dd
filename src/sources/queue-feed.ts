import { grouped, JobError } from '../base/errors.ts';
import { Signal } from '../base/signal.ts';
import { BatchBuilder } from '../batch/builder.ts';
import { parcelOf } from '../formats/in-memory.ts';
import { type Feed, megabytes, type Parcel } from '../formats/parcel.ts';
import type { OperatorContext } from '../operators/operator.ts';

const MOST_RECORDS = 100_000;
const MOST_BYTES = 67_108_864;

/** Puts records in the queue until `signal` aborts. The feed ends, or fails, when its promise does. */
export type Producer = (queue: QueueFeed, signal: AbortSignal) => Promise<void>;

/** Keeps the records of a source that cannot be slowed down, until the job is ready for them. */
export class QueueFeed implements Feed {
  readonly isLive = true;
  readonly parcels = this.#read();
  readonly #label: string;
  readonly #context: OperatorContext;
  #produce: Producer | undefined;
  readonly #stopping = new AbortController();
  #failure: unknown;
  readonly #news = new Signal();
  readonly #open = new BatchBuilder();
  #openBytes = 0;
  readonly #sealed: { readonly parcel: Parcel; readonly bytes: number }[] = [];
  #sealedRecords = 0;
  #sealedParcels = 0;
  readonly #waiting = { records: 0, bytes: 0 };

  constructor(label: string, context: OperatorContext, produce: Producer) {
    this.#label = label;
    this.#context = context;
    this.#produce = produce;
  }

  /** Starts the producer, which otherwise waits until the job first reads. */
  start(): void {
    const [produce, { signal }] = [this.#produce, this.#stopping];
    this.#produce = undefined;
    if (signal.aborted) return;
    produce?.(this, signal).then(
      () => this.stop(),
      (error) => this.stop(error),
    );
  }

  add(record: unknown, { timestamp = Number.NaN, bytes = 0 }): void {
    const waiting = this.#waiting;
    if (waiting.records >= MOST_RECORDS) this.#overflow(`${grouped(MOST_RECORDS)} records`);
    else if (waiting.bytes + bytes > MOST_BYTES) this.#overflow(megabytes(MOST_BYTES));
    if (this.#stopping.signal.aborted) return;
    waiting.records++;
    waiting.bytes += bytes;
    this.#openBytes += bytes;
    this.#open.add(record, timestamp, this.#open.length);
    if (this.#open.length >= this.#context.batchSize) this.seal();
    this.#news.notify();
  }

  /** The job gets what is in the queue, and then the end or the failure. Only the first call counts. */
  stop(failure?: unknown): void {
    if (this.#stopping.signal.aborted) return;
    this.#failure = failure;
    this.#stopping.abort();
    this.#news.notify();
  }

  cancel(): void {
    this.stop();
  }

  resume([records]: readonly unknown[]): number {
    this.#sealedRecords = typeof records === 'number' ? records : 0;
    return this.#sealedRecords;
  }

  seal(): number {
    if (this.#open.isEmpty) return this.#sealedParcels;
    const [batch, start] = [this.#open.take(), this.#sealedRecords];
    const bookmarkAt = (taken: number): number => start + taken;
    const parcel = { ...parcelOf(batch.records, start), batch, bookmarkAt };
    this.#sealed.push({ parcel, bytes: this.#openBytes });
    this.#openBytes = 0;
    this.#sealedRecords += batch.records.length;
    return ++this.#sealedParcels;
  }

  async *#read(): AsyncGenerator<Parcel> {
    this.start();
    for (;;) {
      if (this.#sealed.length === 0) this.seal();
      const next = this.#sealed.shift();
      if (next) {
        this.#waiting.records -= next.parcel.records.length;
        this.#waiting.bytes -= next.bytes;
        yield next.parcel;
      } else if (!this.#stopping.signal.aborted) await this.#news.wait();
      else if (this.#failure) throw this.#failure;
      else return;
    }
  }

  #overflow(limit: string): void {
    this.stop(
      new JobError(
        `Over ${limit} from ${this.#label} were waiting for the job, and that source cannot be ` +
          'slowed down. Look for a slow sink or async call, or have less sent.',
      ),
    );
  }
}
