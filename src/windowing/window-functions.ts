// Functions that are given a window's whole contents, or the one result of an incremental function.

import type { Collector } from '../base/functions.ts';
import type { SideOutputs } from '../functions/process-functions.ts';
import { AbstractRichFunction } from '../functions/rich-functions.ts';
import type { KeyedStateStore } from '../functions/runtime-context.ts';
import type { TimeWindow, Window } from './windows.ts';

export interface WindowFunction<T, R, K, W extends Window = TimeWindow> {
  apply(key: K, window: W, input: T[], out: Collector<R>): void;
}

export interface AllWindowFunction<T, R, W extends Window = TimeWindow> {
  apply(window: W, input: T[], out: Collector<R>): void;
}

export interface WindowContext<W extends Window = TimeWindow> extends SideOutputs {
  window(): W;
  currentWatermark(): number;
  currentProcessingTime(): number;
  /** State of this key and window, which goes when the window does. Sessions have none. */
  windowState(): KeyedStateStore;
  /** State of this key, across its windows. */
  globalState(): KeyedStateStore;
}

export abstract class RichWindowFunction<
  T,
  R,
  K,
  W extends Window = TimeWindow,
> extends AbstractRichFunction {
  abstract apply(key: K, window: W, input: T[], out: Collector<R>): void;
}

export abstract class RichAllWindowFunction<
  T,
  R,
  W extends Window = TimeWindow,
> extends AbstractRichFunction {
  abstract apply(window: W, input: T[], out: Collector<R>): void;
}

export abstract class ProcessWindowFunction<
  T,
  R,
  K,
  W extends Window = TimeWindow,
> extends AbstractRichFunction {
  abstract process(key: K, context: WindowContext<W>, elements: T[], out: Collector<R>): void;
  /** Called when the window goes. */
  clear?(context: WindowContext<W>): void;
}

export abstract class ProcessAllWindowFunction<
  T,
  R,
  W extends Window = TimeWindow,
> extends AbstractRichFunction {
  abstract process(context: WindowContext<W>, elements: T[], out: Collector<R>): void;
  /** Called when the window goes. */
  clear?(context: WindowContext<W>): void;
}
