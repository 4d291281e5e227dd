// Triggers that fire before a window's end, by event time or by the clock.

import { ReducingStateDescriptor, ValueStateDescriptor } from '../state/value-states.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import {
  isFire,
  isPurge,
  type OnMergeContext,
  Trigger,
  type TriggerContext,
  type TriggerLike,
  type TriggerResult,
  triggerOf,
} from './trigger.ts';
import type { Window } from './windows.ts';

/** Keeps one timer going, on multiples of an interval and last of all at the window's end. */
abstract class ContinuousTrigger extends Trigger {
  readonly #intervalMs: number;
  readonly #domain: 'EventTime' | 'ProcessingTime';
  readonly #next = new ReducingStateDescriptor<number>('fire-time', Math.min);

  protected constructor(interval: DurationLike, domain: 'EventTime' | 'ProcessingTime') {
    super();
    this.#intervalMs = toMs("A trigger's interval", interval, 1);
    this.#domain = domain;
  }

  override canMerge(): boolean {
    return true;
  }

  override onMerge(_window: Window, ctx: OnMergeContext): void {
    ctx.mergePartitionedState(this.#next);
    const next = ctx.getPartitionedState(this.#next).get();
    if (next !== null) ctx[`register${this.#domain}Timer`](next);
  }

  override clear(_window: Window, ctx: TriggerContext): void {
    const state = ctx.getPartitionedState(this.#next);
    const next = state.get();
    if (next !== null) ctx[`delete${this.#domain}Timer`](next);
    state.clear();
  }

  /** Starts the timer, unless it is going. As in Java, `%` rounds a negative time up. */
  protected start(time: number, window: Window, ctx: TriggerContext): void {
    if (ctx.getPartitionedState(this.#next).get() !== null) return;
    this.#arm(time - (time % this.#intervalMs), window, ctx);
  }

  protected tick(time: number, window: Window, ctx: TriggerContext): TriggerResult {
    const state = ctx.getPartitionedState(this.#next);
    if (state.get() !== time) return 'CONTINUE';
    state.clear();
    this.#arm(time, window, ctx);
    return 'FIRE';
  }

  #arm(after: number, window: Window, ctx: TriggerContext): void {
    const next = Math.min(after + this.#intervalMs, window.maxTimestamp());
    ctx.getPartitionedState(this.#next).add(next);
    ctx[`register${this.#domain}Timer`](next);
  }
}

/** Fires at every `interval` of event time, whether or not there is anything new, and at the end. */
export class ContinuousEventTimeTrigger extends ContinuousTrigger {
  static of(interval: DurationLike): ContinuousEventTimeTrigger {
    return new ContinuousEventTimeTrigger(interval, 'EventTime');
  }

  onElement(_: unknown, timestamp: number, window: Window, ctx: TriggerContext): TriggerResult {
    if (window.maxTimestamp() <= ctx.getCurrentWatermark()) return 'FIRE';
    ctx.registerEventTimeTimer(window.maxTimestamp());
    this.start(timestamp, window, ctx);
    return 'CONTINUE';
  }

  override onEventTime(time: number, window: Window, ctx: TriggerContext): TriggerResult {
    if (time === window.maxTimestamp()) return 'FIRE';
    // A global window has no end to stop the timer at, so the end of input must.
    const isEndless = window.end === Infinity && ctx.getCurrentWatermark() === Infinity;
    return isEndless ? 'CONTINUE' : this.tick(time, window, ctx);
  }
}

/** Fires at every `interval` on the clock, and at the window's end. */
export class ContinuousProcessingTimeTrigger extends ContinuousTrigger {
  static of(interval: DurationLike): ContinuousProcessingTimeTrigger {
    return new ContinuousProcessingTimeTrigger(interval, 'ProcessingTime');
  }

  onElement(_: unknown, _timestamp: number, window: Window, ctx: TriggerContext): TriggerResult {
    this.start(ctx.getCurrentProcessingTime(), window, ctx);
    return 'CONTINUE';
  }

  override onProcessingTime(time: number, window: Window, ctx: TriggerContext): TriggerResult {
    return time === window.maxTimestamp() ? 'FIRE' : this.tick(time, window, ctx);
  }
}

/** Fires when another trigger does, or when a window has waited `timeout` on the clock. */
export class ProcessingTimeoutTrigger<T, W extends Window> extends Trigger<T, W> {
  readonly #nested: Trigger<T, W>;
  readonly #timeoutMs: number;
  readonly #resetsOnRecord: boolean;
  readonly #clearsOnTimeout: boolean;
  readonly #deadline = new ValueStateDescriptor<number>('timeout');

  private constructor(nested: Trigger<T, W>, timeoutMs: number, resets: boolean, clears: boolean) {
    super();
    this.#nested = nested;
    this.#timeoutMs = timeoutMs;
    this.#resetsOnRecord = resets;
    this.#clearsOnTimeout = clears;
  }

  static of<T, W extends Window>(
    nested: TriggerLike<T, W>,
    timeout: DurationLike,
    resetTimerOnNewRecord = false,
    shouldClearOnTimeout = true,
  ): ProcessingTimeoutTrigger<T, W> {
    const timeoutMs = toMs("A trigger's timeout", timeout, 1);
    return new ProcessingTimeoutTrigger(
      triggerOf('ProcessingTimeoutTrigger.of()', nested),
      timeoutMs,
      resetTimerOnNewRecord,
      shouldClearOnTimeout,
    );
  }

  onElement(element: T, timestamp: number, window: W, ctx: TriggerContext): TriggerResult {
    const result = this.#nested.onElement(element, timestamp, window, ctx);
    if (isFire(result)) {
      this.clear(window, ctx);
      return result;
    }
    if (this.#resetsOnRecord) this.#disarm(ctx);
    const deadline = ctx.getPartitionedState(this.#deadline);
    if (deadline.value() === null) {
      const time = ctx.getCurrentProcessingTime() + this.#timeoutMs;
      deadline.update(time);
      ctx.registerProcessingTimeTimer(time);
    }
    return result;
  }

  override onEventTime(time: number, window: W, ctx: TriggerContext): TriggerResult {
    return this.#timeOut(this.#nested.onEventTime(time, window, ctx), window, ctx);
  }

  override onProcessingTime(time: number, window: W, ctx: TriggerContext): TriggerResult {
    return this.#timeOut(this.#nested.onProcessingTime(time, window, ctx), window, ctx);
  }

  override clear(window: W, ctx: TriggerContext): void {
    this.#disarm(ctx);
    this.#nested.clear(window, ctx);
  }

  #timeOut(nested: TriggerResult, window: W, ctx: TriggerContext): TriggerResult {
    if (this.#clearsOnTimeout) this.clear(window, ctx);
    return isPurge(nested) ? 'FIRE_AND_PURGE' : 'FIRE';
  }

  #disarm(ctx: TriggerContext): void {
    const deadline = ctx.getPartitionedState(this.#deadline);
    const time = deadline.value();
    if (time !== null) ctx.deleteProcessingTimeTimer(time);
    deadline.clear();
  }
}
