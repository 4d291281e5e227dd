import { instanceOf } from '../base/functions.ts';
import type { State, StateDescriptor } from '../state/descriptor.ts';
import type { Window } from './windows.ts';

export const TriggerResult = {
  CONTINUE: 'CONTINUE',
  FIRE: 'FIRE',
  /** Empties the window without a result. */
  PURGE: 'PURGE',
  FIRE_AND_PURGE: 'FIRE_AND_PURGE',
} as const;
export type TriggerResult = keyof typeof TriggerResult;

export function isFire(result: TriggerResult): boolean {
  return result === 'FIRE' || result === 'FIRE_AND_PURGE';
}

export function isPurge(result: TriggerResult): boolean {
  return result === 'PURGE' || result === 'FIRE_AND_PURGE';
}

/** Its timers and state are those of the current key and window. */
export interface TriggerContext {
  getCurrentWatermark(): number;
  getCurrentProcessingTime(): number;
  registerEventTimeTimer(time: number): void;
  registerProcessingTimeTimer(time: number): void;
  deleteEventTimeTimer(time: number): void;
  deleteProcessingTimeTimer(time: number): void;
  getPartitionedState<S extends State>(descriptor: StateDescriptor<S>): S;
}

export interface OnMergeContext extends TriggerContext {
  /** Brings together a list, reducing or aggregating state of the windows that were merged. */
  mergePartitionedState(descriptor: StateDescriptor): void;
}

/**
 * Says when a window gives a result. One trigger serves every key and window, so it keeps what it
 * knows in `getPartitionedState`, not in fields.
 */
export abstract class Trigger<T = unknown, W extends Window = Window> {
  abstract onElement(element: T, timestamp: number, window: W, ctx: TriggerContext): TriggerResult;

  onEventTime(_time: number, _window: W, _ctx: TriggerContext): TriggerResult {
    return 'CONTINUE';
  }

  onProcessingTime(_time: number, _window: W, _ctx: TriggerContext): TriggerResult {
    return 'CONTINUE';
  }

  /** Whether it has an `onMerge`, as sessions need. */
  canMerge(): boolean {
    return false;
  }

  onMerge(_window: W, _ctx: OnMergeContext): void {}

  /** Called when the window goes, to delete its timers. Its state goes by itself. */
  clear(_window: W, _ctx: TriggerContext): void {}
}

/** A trigger need not extend the class, and needs only `onElement`. */
export type TriggerLike<T, W extends Window> = Pick<Trigger<T, W>, 'onElement'> &
  Partial<Trigger<T, W>>;

/** @internal */
export function triggerOf<T, W extends Window>(
  where: string,
  given: TriggerLike<T, W>,
): Trigger<T, W> {
  return instanceOf<Trigger<T, W>>(
    Trigger,
    given,
    'onElement',
    `${where} takes a Trigger, such as CountTrigger.of(5)`,
  );
}

/** Fires when the watermark reaches the window's end, and for each record that comes after. */
export class EventTimeTrigger extends Trigger {
  static create(): EventTimeTrigger {
    return new EventTimeTrigger();
  }

  onElement(_: unknown, _timestamp: number, window: Window, ctx: TriggerContext): TriggerResult {
    if (window.maxTimestamp() <= ctx.getCurrentWatermark()) return 'FIRE';
    ctx.registerEventTimeTimer(window.maxTimestamp());
    return 'CONTINUE';
  }

  override onEventTime(time: number, window: Window, _ctx: TriggerContext): TriggerResult {
    return time === window.maxTimestamp() ? 'FIRE' : 'CONTINUE';
  }

  override canMerge(): boolean {
    return true;
  }

  override onMerge(window: Window, ctx: OnMergeContext): void {
    const last = window.maxTimestamp();
    if (last > ctx.getCurrentWatermark()) ctx.registerEventTimeTimer(last);
  }

  override clear(window: Window, ctx: TriggerContext): void {
    ctx.deleteEventTimeTimer(window.maxTimestamp());
  }
}

/** Fires when the clock passes the window's end. */
export class ProcessingTimeTrigger extends Trigger {
  static create(): ProcessingTimeTrigger {
    return new ProcessingTimeTrigger();
  }

  onElement(_: unknown, _timestamp: number, window: Window, ctx: TriggerContext): TriggerResult {
    ctx.registerProcessingTimeTimer(window.maxTimestamp());
    return 'CONTINUE';
  }

  override onProcessingTime(): TriggerResult {
    return 'FIRE';
  }

  override canMerge(): boolean {
    return true;
  }

  override onMerge(window: Window, ctx: OnMergeContext): void {
    const last = window.maxTimestamp();
    if (last > ctx.getCurrentProcessingTime()) ctx.registerProcessingTimeTimer(last);
  }

  override clear(window: Window, ctx: TriggerContext): void {
    ctx.deleteProcessingTimeTimer(window.maxTimestamp());
  }
}
