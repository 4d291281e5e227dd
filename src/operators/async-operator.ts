import { isIterable, isThenable } from '../base/checks.ts';
import { describe } from '../base/errors.ts';
import type { UserFunction } from '../base/functions.ts';
import { type Batch, sourceBatch, walkBatch } from '../batch/batch.ts';
import { type Fault, Faults, thrownFault } from '../batch/faults.ts';
import { objectRecords } from '../batch/records.ts';
import type { AsyncFunction, ResultFuture } from '../functions/io-functions.ts';
import { formatMs } from '../time/duration.ts';
import { Emitter } from './emitter.ts';
import type { Operator, OperatorContext, Place } from './operator.ts';

export interface AsyncOptions {
  /** 0 for none. */
  readonly timeoutMs: number;
  readonly capacity: number;
  readonly isOrdered: boolean;
}

interface Call {
  readonly value: unknown;
  readonly timestamp: number;
  readonly place: Place;
  readonly ticket: number;
  readonly segment: Segment;
  deadline: number;
  isReprieved?: boolean;
  outcome?: readonly unknown[] | Fault;
}

/** Calls whose results may leave in any order, and the watermarks that follow them. */
interface Segment {
  readonly open: Set<Call>;
  readonly done: Call[];
  readonly watermarks: number[];
  readonly ticket: number;
}

/** Keeps up to `capacity` calls in flight. In ordered mode, every call is a segment of its own. */
export class AsyncOperator implements Operator {
  readonly #context: OperatorContext;
  readonly #options: AsyncOptions;
  readonly #function: AsyncFunction<unknown, unknown>;
  readonly #out: Emitter;
  // Sets keep their order, and unlike arrays are cheap to take from at the front.
  readonly #segments = new Set<Segment>();
  #newest: Segment | undefined;
  readonly #waiting = new Set<Call>();
  /** Started, and not yet emitted. */
  readonly #started = new Set<Call>();
  #isPollDue = false;

  constructor(
    context: OperatorContext,
    userFunction: UserFunction<AsyncFunction<unknown, unknown>>,
    options: AsyncOptions,
  ) {
    this.#context = context;
    this.#options = options;
    this.#function = context.adopt(userFunction);
    this.#out = new Emitter(context);
  }

  get busySince(): number | undefined {
    const [segment] = this.#segments;
    if (!segment) return undefined;
    const [open] = segment.open;
    const calls = open ? [open, ...segment.done] : segment.done;
    return calls.length > 0 ? Math.min(...calls.map(({ ticket }) => ticket)) : segment.ticket;
  }

  get isFull(): boolean {
    return this.#waiting.size > 0;
  }

  get alarm(): number {
    for (const { deadline, outcome } of this.#started) {
      if (!outcome && deadline < Infinity) return deadline;
    }
    return Number.NaN;
  }

  process(batch: Batch): void {
    const context = this.#context;
    const objects = batch.records.objects();
    walkBatch(
      batch,
      (index) => {
        const isShared = !this.#options.isOrdered && this.#newest?.watermarks.length === 0;
        const segment = isShared ? (this.#newest as Segment) : this.#addSegment();
        const call: Call = {
          value: objects[index],
          timestamp: batch.timestamps?.[index] ?? Number.NaN,
          place: context.placeOf(batch.positions[index]),
          ticket: context.ticket(),
          segment,
          deadline: Infinity,
        };
        segment.open.add(call);
        this.#waiting.add(call);
      },
      (watermark) => (this.#newest ?? this.#addSegment()).watermarks.push(watermark),
    );
    this.#schedulePoll();
  }

  advanceClock(): void {
    const now = this.#context.now();
    for (const call of this.#started) {
      if (call.outcome || call.deadline === Infinity) continue;
      if (call.deadline > now && !call.isReprieved) return;
      if (call.deadline > now) continue;
      // The thread has been kept busy past the deadline, and the answer may be next in line.
      if (call.deadline < now && !call.isReprieved) {
        Object.assign(call, { deadline: now + 1, isReprieved: true });
        continue;
      }
      call.deadline = Infinity;
      if (this.#function.timeout) {
        this.#invoke('timeout', call);
      } else {
        const reason =
          `The call took more than ${formatMs(this.#options.timeoutMs)}. Allow it longer, or ` +
          'give the function a method timeout(input, resultFuture).';
        this.#settle(call, { reason });
      }
    }
  }

  /** A transaction begins with nothing in flight. */
  rollback(): void {
    for (const calls of [this.#segments, this.#waiting, this.#started]) calls.clear();
    this.#newest = undefined;
  }

  #addSegment(): Segment {
    this.#newest = { open: new Set(), done: [], watermarks: [], ticket: this.#context.ticket() };
    this.#segments.add(this.#newest);
    return this.#newest;
  }

  #schedulePoll(): void {
    if (this.#isPollDue) return;
    this.#isPollDue = true;
    const places: Place[] = [];
    this.#context.defer(() => {
      this.#isPollDue = false;
      if (this.#emitFinished(places)) this.#startWaiting();
    }, places);
  }

  /** Says whether the job goes on. */
  #emitFinished(places: Place[]): boolean {
    const out = this.#out;
    try {
      for (const segment of this.#segments) {
        for (const call of segment.done.splice(0)) {
          this.#started.delete(call);
          out.position = places.push(call.place) - 1;
          out.timestamp = call.timestamp;
          if (Array.isArray(call.outcome)) for (const result of call.outcome) out.add(result);
          else if (this.#reject(call)) return false;
          out.flushIfFull();
        }
        if (segment.open.size > 0) break;
        out.position = Math.max(0, places.length - 1);
        for (const watermark of segment.watermarks) out.mark(watermark);
        this.#segments.delete(segment);
        if (segment === this.#newest) this.#newest = undefined;
      }
      return true;
    } finally {
      out.flush();
    }
  }

  /** Says whether that stops the job. */
  #reject({ value, outcome }: Call): boolean {
    const faults = new Faults();
    faults.add(0, outcome as Fault);
    const positions = Int32Array.of(this.#out.position);
    this.#context.reject({ ...sourceBatch(objectRecords([value])), positions }, faults);
    return this.#context.stopsAtFault;
  }

  #startWaiting(): void {
    const { capacity, timeoutMs } = this.#options;
    for (const call of this.#waiting) {
      if (this.#started.size >= capacity) return;
      this.#waiting.delete(call);
      this.#started.add(call);
      if (timeoutMs > 0) call.deadline = this.#context.now() + timeoutMs;
      this.#invoke('asyncInvoke', call);
    }
  }

  #invoke(method: 'asyncInvoke' | 'timeout', call: Call): void {
    const future: ResultFuture<unknown> = {
      complete: (results) => {
        const reason = `Results must be an array, such as [result] or [], not ${describe(results)}.`;
        this.#settle(call, isIterable(results) ? [...results] : { reason });
      },
      completeExceptionally: (error) => this.#settle(call, thrownFault(error)),
    };
    // A function that takes no future has only its return value to complete with.
    const takesFuture = (this.#function[method]?.length ?? 0) !== 1;
    const finish = (results: unknown): void => {
      if (results !== undefined || !takesFuture) future.complete(results as unknown[]);
    };
    try {
      const result = this.#function[method]?.(call.value, future);
      if (isThenable(result)) result.then(finish).then(undefined, future.completeExceptionally);
      else if (Array.isArray(result) || !takesFuture) finish(result);
    } catch (error) {
      future.completeExceptionally(error);
    }
  }

  #settle(call: Call, outcome: readonly unknown[] | Fault): void {
    if (call.outcome || !this.#started.has(call)) return;
    call.outcome = outcome;
    call.segment.open.delete(call);
    call.segment.done.push(call);
    this.#schedulePoll();
  }
}
