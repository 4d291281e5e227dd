import { refusePromise } from '../base/checks.ts';
import { describe, JobError, StoredStateError } from '../base/errors.ts';
import type { Batch } from '../batch/batch.ts';
import type { Column } from '../batch/column.ts';
import { Faults, jobErrorOf, thrownFault } from '../batch/faults.ts';
import { noKeyError } from '../functions/runtime-context.ts';
import {
  EVENT_TIME,
  MARK_INDEX,
  MARK_POSITION,
  MARK_TIME,
  MARK_WIDTH,
  PROCESSING_TIME,
} from '../kernel/abi.ts';
import type { Span, Timer } from '../kernel/timers.ts';
import { KeyedStore, NO_KEY } from '../state/keyed-store.ts';
import { Emitter } from './emitter.ts';
import { END_OF_KEY, KeySorter } from './key-sorter.ts';
import type { Keyed, Operator, OperatorContext, OperatorReport, Saved } from './operator.ts';

export const NO_SPAN: Span = { start: 0, end: 0 };

/** What stands before an operator, and may keep its input back. */
export interface Holder {
  take(batch: Batch): void;
  endInput?(side: number): void;
  end?(): void;
  save(): Saved;
  restore(saved: Saved): void;
}

export interface ElementOptions {
  /** The method that was given the user's function, such as `map()`. */
  readonly where: string;
  readonly isKeyed: boolean;
  /** Whether input 1 is a broadcast stream, whose records have no key. */
  readonly hasBroadcast?: boolean | undefined;
}

/**
 * The base of every operator that works record by record. It goes through a batch in order, makes
 * each record's key current, and fires timers as watermarks and the clock pass them.
 */
export abstract class ElementOperator implements Operator {
  trace: Operator['trace'];
  protected readonly context: OperatorContext;
  protected readonly out: Emitter;
  protected readonly store: KeyedStore | undefined;
  protected holder: Holder | undefined;
  protected layout = 'named states and timers';
  protected watermark = -Infinity;
  /** The current record's place in its batch. */
  protected index = 0;
  readonly #options: ElementOptions;
  /** Inputs whose end must wait for records that the holder has. */
  readonly #endedSides: number[] = [];
  #watermarkAtBegin = -Infinity;
  /** While all timers are being fired, new ones are ignored, or the firing might never end. */
  #isDraining = false;

  constructor(context: OperatorContext, options: ElementOptions) {
    this.context = context;
    this.out = new Emitter(context);
    this.#options = options;
    if (!options.isKeyed) return;
    this.store = new KeyedStore(context);
    if (context.isBatchMode) {
      this.holder = new KeySorter(context, options.hasBroadcast, (batch) => this.run(batch));
    }
  }

  /** A throw is the record's fault, unless it is a `JobError`. Gives what the user's function did. */
  protected abstract onRecord(value: unknown, side: number): unknown;

  /** Called with a batch's key ids, before its records. */
  protected onBatch?(batch: Batch, keyIds: Int32Array): void;

  protected onTimer?(timer: Timer): unknown;

  /** Called once the timers that a watermark fires have fired. */
  protected onWatermark(watermark: number): void {
    this.out.mark(watermark);
  }

  /** Called in its turn among the records. */
  protected onInputEnded?(side: number): void;

  process(batch: Batch): void {
    if (this.holder) this.holder.take(batch);
    else this.run(batch);
  }

  get due(): number {
    return this.store?.timers.next(EVENT_TIME) ?? Number.NaN;
  }

  /** As in Flink, a timer waits until its millisecond is over, so that a window gets all of it. */
  get alarm(): number {
    return (this.store?.timers.next(PROCESSING_TIME) ?? Number.NaN) + 1;
  }

  advanceClock(): void {
    if (!this.store) return;
    const upTo = this.context.now() - 1;
    this.store.dropExpired(false);
    this.context.fireDue(PROCESSING_TIME, upTo, () =>
      this.apart(() => this.#fire(PROCESSING_TIME, upTo)),
    );
  }

  get keyed(): Keyed | undefined {
    const { store, layout } = this;
    const fireAhead = (watermark: number, position: number): void => {
      this.watermark = watermark;
      this.out.position = position;
      this.#guarded(() => this.#fire(EVENT_TIME, watermark));
    };
    // Records that are held, and applyToKeyedState(), may want any key at any time.
    const mayPage = !this.holder && !this.#options.hasBroadcast;
    return store && { keys: store.keys, store, layout, fireAhead: mayPage ? fireAhead : undefined };
  }

  save(): Saved {
    const { fields, held } = this.holder?.save() ?? {};
    return { fields: { ...fields, watermark: this.watermark, endedSides: this.#endedSides }, held };
  }

  restore(saved: Saved): void {
    const { watermark = -Infinity, endedSides = [] } = saved.fields;
    this.watermark = watermark as number;
    this.#endedSides.push(...(endedSides as number[]));
    if (this.holder) this.holder.restore(saved);
    else if (saved.held?.length) throw unwantedRecords(this.context.name);
  }

  endInput(side: number): void {
    if (this.holder?.endInput) this.holder.endInput(side);
    else if (this.holder) this.#endedSides.push(side);
    else this.apart(() => this.onInputEnded?.(side));
  }

  end(): void {
    this.holder?.end?.();
    for (const side of this.#endedSides) {
      this.context.defer(() => this.apart(() => this.onInputEnded?.(side)));
    }
  }

  begin(): void {
    this.#watermarkAtBegin = this.watermark;
    this.store?.keys.begin();
  }

  commit(): void {
    this.store?.keys.commit();
  }

  rollback(): void {
    this.watermark = this.#watermarkAtBegin;
    this.store?.rollback();
  }

  report(): OperatorReport {
    return this.store?.report() ?? {};
  }

  protected setTimer(domain: number, time: number, span = NO_SPAN): void {
    const store = this.#storeForTimer(time);
    if (!this.#isDraining) store.timers.add(store.currentId(), domain, time, span);
  }

  protected deleteTimer(domain: number, time: number, span = NO_SPAN): void {
    const store = this.#storeForTimer(time);
    store.timers.remove(store.currentId(), domain, time, span);
  }

  /** Fires every timer of a domain, whatever its time. */
  protected drain(domain: number): void {
    this.#isDraining = true;
    this.#fire(domain, Infinity);
    this.#isDraining = false;
  }

  /** Runs work that no record has caused, and hands on what it emits. */
  protected apart(work: () => void): void {
    this.out.position = 0;
    this.out.timestamp = Number.NaN;
    this.#guarded(work);
  }

  protected run(batch: Batch): void {
    const faults = new Faults();
    this.#guarded(() => {
      try {
        this.#walk(batch, faults);
      } finally {
        if (faults.size > 0) this.context.reject(batch, faults);
      }
    });
  }

  /** What was emitted before a failure still goes on, as it would have in a smaller batch. */
  #guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw jobErrorOf(this.context.name, error);
    } finally {
      if (this.store) this.store.current = NO_KEY;
      this.out.flush();
    }
  }

  #walk(batch: Batch, faults: Faults): void {
    const { positions, timestamps, marks, sides } = batch;
    const { out, store } = this;
    const { loans } = this.context;
    const objects = batch.records.objects();
    const keyIds = objects.length > 0 ? store?.idsOf(batch.keys as Column) : undefined;
    const unkeyedSide = this.#options.hasBroadcast ? 1 : -1;
    if (keyIds) this.onBatch?.(batch, keyIds);

    for (let index = 0, mark = 0; ; index++) {
      for (; mark < marks.length && marks[mark + MARK_INDEX] <= index; mark += MARK_WIDTH) {
        out.position = marks[mark + MARK_POSITION];
        this.#advance(marks[mark + MARK_TIME]);
      }
      if (index === objects.length) return;
      const side = sides ? sides[index] : 0;
      this.index = index;
      out.position = positions[index];
      out.timestamp = timestamps ? timestamps[index] : Number.NaN;
      if (store && keyIds) store.current = side === unkeyedSide ? NO_KEY : keyIds[index];
      loans.record = objects[index];
      try {
        const result = this.onRecord(objects[index], side);
        if (result instanceof Promise) refusePromise(this.#options.where, result);
      } catch (error) {
        if (error instanceof JobError) throw error;
        faults.add(index, thrownFault(error));
        if (this.context.stopsAtFault) return;
      }
      out.endCall();
    }
  }

  #advance(watermark: number): void {
    if (watermark === END_OF_KEY) {
      this.watermark = Infinity;
      this.drain(EVENT_TIME);
      this.drain(PROCESSING_TIME);
      this.watermark = -Infinity;
      return;
    }
    this.watermark = watermark;
    if (this.store) this.#fire(EVENT_TIME, watermark);
    this.onWatermark(watermark);
  }

  #fire(domain: number, upTo: number): void {
    const store = this.store as KeyedStore;
    for (
      let timer = store.timers.take(domain, upTo);
      timer;
      timer = store.timers.take(domain, upTo)
    ) {
      store.current = timer.keyId;
      this.out.timestamp = domain === EVENT_TIME ? timer.time : Number.NaN;
      refusePromise(this.#options.where, this.onTimer?.(timer));
      this.out.endCall();
    }
    store.current = NO_KEY;
  }

  #storeForTimer(time: number): KeyedStore {
    if (!this.store) throw noKeyError(this.context.name, 'a timer');
    if (typeof time === 'number' && !Number.isNaN(time)) return this.store;
    throw new TypeError(`A timer's time must be epoch milliseconds, not ${describe(time)}.`);
  }
}

function unwantedRecords(name: string): StoredStateError {
  return new StoredStateError(
    `Cannot restore ${name}: it was holding records back, and its function no longer has nextSelection(). Put that back.`,
  );
}
