// Functions that see time: each record's timestamp, the watermark, the clock and timers.

import { describe, MillraceError } from '../base/errors.ts';
import type { Collector, FunctionLike } from '../base/functions.ts';
import type { State, StateDescriptor } from '../state/descriptor.ts';
import type {
  BroadcastState,
  MapStateDescriptor,
  ReadOnlyBroadcastState,
} from '../state/map-state.ts';
import { AbstractRichFunction } from './rich-functions.ts';

/** Names a side output. Tags with the same id are the same. */
export class OutputTag<T = unknown> {
  /** Never set: it only carries the type. */
  declare readonly types?: T;
  /** @internal */
  readonly id: string;

  constructor(id: string) {
    if (typeof id !== 'string' || id === '') {
      throw new MillraceError(`An OutputTag takes a name, not ${describe(id)}.`);
    }
    this.id = id;
  }

  getId(): string {
    return this.id;
  }
}

export const TimeDomain = { EVENT_TIME: 'EVENT_TIME', PROCESSING_TIME: 'PROCESSING_TIME' } as const;
export type TimeDomain = keyof typeof TimeDomain;

/** A key has at most one timer for each time in each domain. Timers need a keyed stream. */
export interface TimerService {
  currentProcessingTime(): number;
  currentWatermark(): number;
  /** It fires when the watermark reaches `time`. */
  registerEventTimeTimer(time: number): void;
  /** It fires when the clock has passed `time`. */
  registerProcessingTimeTimer(time: number): void;
  deleteEventTimeTimer(time: number): void;
  deleteProcessingTimeTimer(time: number): void;
}

export interface SideOutputs {
  output<T>(tag: OutputTag<T>, value: T): void;
}

export interface ProcessContext extends SideOutputs {
  /** Null for a record that has none. */
  timestamp(): number | null;
  timerService(): TimerService;
}

export interface KeyedProcessContext<K> extends ProcessContext {
  getCurrentKey(): K;
}

export interface OnTimerContext<K = unknown> extends KeyedProcessContext<K> {
  timestamp(): number;
  timeDomain(): TimeDomain;
}

/** What the side of a broadcast function sees that takes ordinary records. */
export interface ReadOnlyContext extends SideOutputs {
  timestamp(): number | null;
  currentProcessingTime(): number;
  currentWatermark(): number;
  getBroadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): ReadOnlyBroadcastState<K, V>;
}

/** What the side sees that takes broadcast records. */
export interface BroadcastContext extends ReadOnlyContext {
  getBroadcastState<K, V>(descriptor: MapStateDescriptor<K, V>): BroadcastState<K, V>;
}

export interface KeyedBroadcastContext<K> extends BroadcastContext {
  /** Visits each of this subtask's keys that has the state. */
  applyToKeyedState<S extends State>(
    descriptor: StateDescriptor<S>,
    visitor: ((key: K, state: S) => void) | { process(key: K, state: S): void },
  ): void;
}

export interface ProcessJoinContext extends SideOutputs {
  getLeftTimestamp(): number;
  getRightTimestamp(): number;
  /** The later of the two. */
  getTimestamp(): number;
}

export abstract class ProcessFunction<T, R> extends AbstractRichFunction {
  abstract processElement(value: T, ctx: ProcessContext, out: Collector<R>): void;
  onTimer(_timestamp: number, _ctx: OnTimerContext, _out: Collector<R>): void {}
}

/**
 * @example
 * class Echo extends KeyedProcessFunction<string, Order, string> {
 *   processElement(order: Order, ctx: KeyedProcessContext<string>) {
 *     ctx.timerService().registerEventTimeTimer(order.ts + 1000);
 *   }
 *   onTimer(_: number, ctx: OnTimerContext<string>, out: Collector<string>) {
 *     out.collect(ctx.getCurrentKey());
 *   }
 * }
 */
export abstract class KeyedProcessFunction<K, T, R> extends AbstractRichFunction {
  abstract processElement(value: T, ctx: KeyedProcessContext<K>, out: Collector<R>): void;
  onTimer(_timestamp: number, _ctx: OnTimerContext<K>, _out: Collector<R>): void {}
}

export abstract class CoProcessFunction<A, B, R> extends AbstractRichFunction {
  abstract processElement1(value: A, ctx: ProcessContext, out: Collector<R>): void;
  abstract processElement2(value: B, ctx: ProcessContext, out: Collector<R>): void;
  onTimer(_timestamp: number, _ctx: OnTimerContext, _out: Collector<R>): void {}
}

export abstract class KeyedCoProcessFunction<K, A, B, R> extends AbstractRichFunction {
  abstract processElement1(value: A, ctx: KeyedProcessContext<K>, out: Collector<R>): void;
  abstract processElement2(value: B, ctx: KeyedProcessContext<K>, out: Collector<R>): void;
  onTimer(_timestamp: number, _ctx: OnTimerContext<K>, _out: Collector<R>): void {}
}

export abstract class BroadcastProcessFunction<T, B, R> extends AbstractRichFunction {
  abstract processElement(value: T, ctx: ReadOnlyContext, out: Collector<R>): void;
  abstract processBroadcastElement(value: B, ctx: BroadcastContext, out: Collector<R>): void;
}

export abstract class KeyedBroadcastProcessFunction<K, T, B, R> extends AbstractRichFunction {
  abstract processElement(
    value: T,
    ctx: ReadOnlyContext & KeyedProcessContext<K>,
    out: Collector<R>,
  ): void;
  abstract processBroadcastElement(
    value: B,
    ctx: KeyedBroadcastContext<K>,
    out: Collector<R>,
  ): void;
  onTimer(
    _timestamp: number,
    _ctx: ReadOnlyContext & OnTimerContext<K>,
    _out: Collector<R>,
  ): void {}
}

export abstract class ProcessJoinFunction<A, B, R> extends AbstractRichFunction {
  abstract processElement(left: A, right: B, ctx: ProcessJoinContext, out: Collector<R>): void;
}

/** An object with a base class's abstract methods will do in its place. */
export type ShapeOf<F> = Omit<F, keyof AbstractRichFunction | 'onTimer'> &
  Partial<Pick<F, Extract<keyof F, 'open' | 'close' | 'onTimer'>>>;

/** A `ProcessFunction` or a keyed one, in any form. */
export type ProcessorLike<T, R, Context, K = unknown> = FunctionLike<
  {
    processElement: (value: T, ctx: Context, out: Collector<R>) => void;
    onTimer?(timestamp: number, ctx: OnTimerContext<K>, out: Collector<R>): void;
  } & Partial<Pick<AbstractRichFunction, 'open' | 'close'>>,
  'processElement'
>;
