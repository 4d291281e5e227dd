// Triggers that go by the records, not by time.

import { checkCount } from '../base/checks.ts';
import { lambdaOf } from '../base/functions.ts';
import { ReducingStateDescriptor, ValueStateDescriptor } from '../state/value-states.ts';
import {
  isFire,
  type OnMergeContext,
  Trigger,
  type TriggerContext,
  type TriggerLike,
  type TriggerResult,
  triggerOf,
} from './trigger.ts';
import type { Window } from './windows.ts';

/** Fires at every `count` records, and not at the window's end. */
export class CountTrigger extends Trigger {
  readonly #count: number;
  readonly #seen = new ReducingStateDescriptor<number>('count', (a, b) => a + b);

  private constructor(count: number) {
    super();
    this.#count = count;
  }

  static of(count: number): CountTrigger {
    checkCount("A trigger's count", count ?? null, 1);
    return new CountTrigger(count);
  }

  onElement(_: unknown, _timestamp: number, _window: Window, ctx: TriggerContext): TriggerResult {
    const seen = ctx.getPartitionedState(this.#seen);
    seen.add(1);
    if ((seen.get() as number) < this.#count) return 'CONTINUE';
    seen.clear();
    return 'FIRE';
  }

  override canMerge(): boolean {
    return true;
  }

  override onMerge(_window: Window, ctx: OnMergeContext): void {
    ctx.mergePartitionedState(this.#seen);
  }

  override clear(_window: Window, ctx: TriggerContext): void {
    ctx.getPartitionedState(this.#seen).clear();
  }
}

export interface DeltaFunction<T> {
  getDelta(earlier: T, later: T): number;
}

export type Delta<T> = DeltaFunction<T> | DeltaFunction<T>['getDelta'];

/** Fires at a record that is more than `threshold` from the last that fired, or from the first. */
export class DeltaTrigger<T> extends Trigger<T> {
  readonly #isFar: (reference: T, element: T) => boolean;
  readonly #reference = new ValueStateDescriptor<T>('last-element');

  private constructor(isFar: (reference: T, element: T) => boolean) {
    super();
    this.#isFar = isFar;
  }

  static of<T>(threshold: number, delta: Delta<T>): DeltaTrigger<T> {
    const getDelta = lambdaOf('DeltaTrigger.of()', delta, 'getDelta');
    return new DeltaTrigger((a, b) => (getDelta(a, b) as number) > threshold);
  }

  onElement(element: T, _timestamp: number, _window: Window, ctx: TriggerContext): TriggerResult {
    const state = ctx.getPartitionedState(this.#reference);
    const reference = state.value();
    if (reference !== null && !this.#isFar(reference, element)) return 'CONTINUE';
    state.update(element);
    return reference === null ? 'CONTINUE' : 'FIRE';
  }

  override clear(_window: Window, ctx: TriggerContext): void {
    ctx.getPartitionedState(this.#reference).clear();
  }
}

/** Empties the window whenever another trigger fires. */
export class PurgingTrigger<T, W extends Window> extends Trigger<T, W> {
  readonly #nested: Trigger<T, W>;

  private constructor(nested: Trigger<T, W>) {
    super();
    this.#nested = nested;
  }

  static of<T, W extends Window>(nested: TriggerLike<T, W>): PurgingTrigger<T, W> {
    return new PurgingTrigger(triggerOf('PurgingTrigger.of()', nested));
  }

  onElement(element: T, timestamp: number, window: W, ctx: TriggerContext): TriggerResult {
    return purging(this.#nested.onElement(element, timestamp, window, ctx));
  }

  override onEventTime(time: number, window: W, ctx: TriggerContext): TriggerResult {
    return purging(this.#nested.onEventTime(time, window, ctx));
  }

  override onProcessingTime(time: number, window: W, ctx: TriggerContext): TriggerResult {
    return purging(this.#nested.onProcessingTime(time, window, ctx));
  }

  override canMerge(): boolean {
    return this.#nested.canMerge();
  }

  override onMerge(window: W, ctx: OnMergeContext): void {
    this.#nested.onMerge(window, ctx);
  }

  override clear(window: W, ctx: TriggerContext): void {
    this.#nested.clear(window, ctx);
  }
}

function purging(result: TriggerResult): TriggerResult {
  return isFire(result) ? 'FIRE_AND_PURGE' : result;
}
