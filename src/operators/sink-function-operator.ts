import { isThenable } from '../base/checks.ts';
import type { UserFunction } from '../base/functions.ts';
import { Signal } from '../base/signal.ts';
import { type Batch, walkBatch } from '../batch/batch.ts';
import { columnOf } from '../batch/column.ts';
import { jobErrorOf } from '../batch/faults.ts';
import { type Held, heldAt } from '../batch/held.ts';
import { receiverOf, type SinkContext, type SinkFunction } from '../functions/io-functions.ts';
import { KeyedStore } from '../state/keyed-store.ts';
import type { Keyed, Operator, OperatorContext, OperatorReport, Place, Saved } from './operator.ts';
import { rejectOne } from './reject-one.ts';

type Placed = Held & { readonly place: Place };

/** Calls a user's sink for each record in turn, waiting whenever it returns a promise. */
export class SinkFunctionOperator implements Operator {
  readonly #context: OperatorContext;
  readonly #store: KeyedStore | undefined;
  readonly #sink: SinkFunction<unknown>;
  /** Work that is left, oldest first. Each step yields what a call of the sink returned. */
  readonly #queue: { ticket: number; steps: Iterator<unknown> }[] = [];
  readonly #rested = new Signal();
  #hasFailed = false;
  #current!: Placed;
  #watermark = -Infinity;
  readonly #ctx: SinkContext = {
    timestamp: () => (Number.isNaN(this.#current.timestamp) ? null : this.#current.timestamp),
    currentWatermark: () => this.#watermark,
    currentProcessingTime: () => this.#context.now(),
    getRejecter: () => this.#reject.bind(this, this.#current),
  };

  constructor(
    context: OperatorContext,
    sink: UserFunction<SinkFunction<unknown>>,
    isKeyed: boolean,
  ) {
    this.#context = context;
    this.#store = isKeyed && !sink.isLambda ? new KeyedStore(context) : undefined;
    this.#sink = receiverOf(context.adopt(sink, this.#store));
  }

  get busySince(): number | undefined {
    return this.#queue[0]?.ticket;
  }

  get isFull(): boolean {
    return this.#queue.length > 0;
  }

  process(batch: Batch): void {
    const { placeOf } = this.#context;
    // The batch may point into bytes that their owner is free to reuse.
    const items: (Placed | number)[] = [];
    walkBatch(
      batch,
      (index) =>
        items.push(Object.assign(heldAt(batch, index), { place: placeOf(batch.positions[index]) })),
      (watermark) => items.push(watermark),
    );
    this.#context.release(() => this.#enqueue(this.#invoke(items)));
    this.#context.emit(batch);
  }

  end(): void {
    this.#enqueue(this.#finish());
  }

  stop(drains: boolean): Promise<void> | undefined {
    if (this.#queue.length === 0 || this.#hasFailed) return undefined;
    if (!drains) this.#queue.length = 0;
    return this.#rested.wait();
  }

  get keyed(): Keyed | undefined {
    const store = this.#store;
    return store && { keys: store.keys, store, layout: 'named states and timers' };
  }

  save(): Saved {
    return { fields: { watermark: this.#watermark } };
  }

  restore({ fields }: Saved): void {
    this.#watermark = (fields.watermark as number | undefined) ?? -Infinity;
  }

  report(): OperatorReport {
    return this.#store?.report() ?? {};
  }

  *#invoke(items: readonly (Placed | number)[]): Generator<unknown> {
    for (const item of items) {
      if (typeof item === 'number') {
        this.#watermark = item;
        continue;
      }
      this.#current = item;
      if (this.#store) [this.#store.current] = this.#store.idsOf(columnOf([item.key]));
      const result = this.#sink.invoke(item.value, this.#ctx);
      if (isThenable(result)) yield result;
    }
    if (items.some((item) => typeof item !== 'number')) yield this.#sink.endBatch?.();
  }

  #reject({ value, place }: Placed, reason: string): void {
    const context = this.#context;
    context.defer(() => rejectOne(context, value, reason), [place]);
  }

  *#finish(): Generator<unknown> {
    yield this.#sink.finish?.();
  }

  #enqueue(steps: Iterator<unknown>): void {
    if (this.#queue.push({ ticket: this.#context.ticket(), steps }) === 1) this.#work();
  }

  /** It needs no turn at the machine, so it can go on after the job has stopped. */
  #work(): void {
    const { name, defer } = this.#context;
    const fail = (error: unknown): void => {
      this.#hasFailed = true;
      this.#rested.notify();
      defer(() => {
        throw jobErrorOf(name, error);
      });
    };
    try {
      while (this.#queue.length > 0) {
        const { done, value } = this.#queue[0].steps.next();
        if (done) this.#queue.shift();
        if (!isThenable(value)) continue;
        value.then(() => {
          this.#work();
          defer(() => {});
        }, fail);
        return;
      }
      this.#rested.notify();
    } catch (error) {
      fail(error);
    }
  }
}
