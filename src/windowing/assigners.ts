import { grouped, MillraceError } from '../base/errors.ts';
import type { WindowShape } from '../kernel/windows.ts';
import { type CalendarUnit, calendarPeriods } from '../time/calendar.ts';
import { type DurationLike, formatMs, toMs } from '../time/duration.ts';
import { EventTimeTrigger, ProcessingTimeTrigger, type Trigger } from './trigger.ts';
import { GlobalWindow, TimeWindow, type Window } from './windows.ts';

export const MAX_WINDOWS_PER_RECORD = 100_000;

export interface WindowAssignerContext {
  getCurrentProcessingTime(): number;
}

/** What is known of the package's own assigners. */
export interface BuiltIn {
  /** For `explain`. */
  readonly words: string;
  /** One of these where the kernel knows the windows. A gap is milliseconds, or gives a record's. */
  readonly shape?: WindowShape;
  readonly gap?: number | ((element: unknown) => number);
  /** The method that all this describes, which a subclass may have replaced. */
  readonly assignWindows?: unknown;
}

/** An assigner need not extend the class, and needs only `assignWindows`. */
export type AssignerLike<T, W extends Window> = Pick<WindowAssigner<T, W>, 'assignWindows'> &
  Partial<WindowAssigner<T, W>>;

/** Says which windows a record belongs to. */
export abstract class WindowAssigner<T = unknown, W extends Window = TimeWindow> {
  /** @internal */
  builtIn: BuiltIn | undefined;

  abstract assignWindows(element: T, timestamp: number, ctx: WindowAssignerContext): Iterable<W>;

  isEventTime(): boolean {
    return true;
  }

  /** Undefined for windows that never fire unless they are given a trigger. */
  getDefaultTrigger(): Trigger<T, W> | undefined {
    return this.isEventTime() ? EventTimeTrigger.create() : ProcessingTimeTrigger.create();
  }
}

abstract class PeriodicWindows extends WindowAssigner {
  readonly #shape: WindowShape;

  protected constructor(size: DurationLike, slide: DurationLike, offset: DurationLike) {
    super();
    const sizeMs = toMs("A window's size", size, 1);
    const slideMs = toMs("A window's slide", slide, 1);
    const offsetMs = toMs("A window's offset", offset);
    if (Math.abs(offsetMs) >= slideMs) {
      throw new MillraceError(
        `A window's offset must be shorter than the ${formatMs(slideMs)} from one window to the ` +
          `next, not ${formatMs(offsetMs)}. The offset ${formatMs(offsetMs % slideMs)} gives the same windows.`,
      );
    }
    if (sizeMs / slideMs > MAX_WINDOWS_PER_RECORD) {
      throw new MillraceError(
        `Windows of ${formatMs(sizeMs)} every ${formatMs(slideMs)} would put each record in ` +
          `${grouped(Math.ceil(sizeMs / slideMs))} of them, and the limit is ` +
          `${grouped(MAX_WINDOWS_PER_RECORD)}. Use a longer slide.`,
      );
    }
    this.#shape = { sizeMs, slideMs, offsetMs };
    let words =
      sizeMs === slideMs
        ? `tumbling ${formatMs(sizeMs)}`
        : `sliding ${formatMs(sizeMs)} every ${formatMs(slideMs)}`;
    if (offsetMs !== 0) words += `, offset ${formatMs(offsetMs)}`;
    this.builtIn = {
      words,
      shape: this.#shape,
      assignWindows: PeriodicWindows.prototype.assignWindows,
    };
  }

  /** The newest comes first. */
  assignWindows(_element: unknown, timestamp: number, ctx: WindowAssignerContext): TimeWindow[] {
    const { sizeMs, slideMs, offsetMs } = this.#shape;
    const time = this.isEventTime() ? timestamp : ctx.getCurrentProcessingTime();
    const windows: TimeWindow[] = [];
    let start = TimeWindow.getWindowStartWithOffset(time, offsetMs, slideMs);
    for (; start > time - sizeMs; start -= slideMs)
      windows.push(new TimeWindow(start, start + sizeMs));
    return windows;
  }
}

/**
 * Windows that follow each other without overlap, counted from 1970 in UTC plus `offset`.
 *
 * @example
 * TumblingEventTimeWindows.of('5s');
 * TumblingEventTimeWindows.ofCalendar('day', 'Europe/Berlin');
 */
export class TumblingEventTimeWindows extends PeriodicWindows {
  static of(size: DurationLike, offset: DurationLike = 0): TumblingEventTimeWindows {
    return new TumblingEventTimeWindows(size, size, offset);
  }

  /** Days, weeks from Monday, months or years, as the clocks in a time zone have them. */
  static ofCalendar(unit: CalendarUnit, timeZone = 'UTC'): WindowAssigner {
    return new CalendarWindows(unit, timeZone);
  }
}

class CalendarWindows extends WindowAssigner {
  readonly #periodOf: (time: number) => readonly [start: number, end: number];

  constructor(unit: CalendarUnit, timeZone: string) {
    super();
    this.#periodOf = calendarPeriods(unit, timeZone);
    this.builtIn = { words: `each ${unit} in ${timeZone}` };
  }

  assignWindows(_element: unknown, timestamp: number): TimeWindow[] {
    return [new TimeWindow(...this.#periodOf(timestamp))];
  }
}

/**
 * Windows of one size that start every `slide`, counted from 1970 in UTC plus `offset`.
 *
 * @example
 * SlidingEventTimeWindows.of('10m', '1m'); // the last ten minutes, every minute
 */
export class SlidingEventTimeWindows extends PeriodicWindows {
  static of(
    size: DurationLike,
    slide: DurationLike,
    offset: DurationLike = 0,
  ): SlidingEventTimeWindows {
    return new SlidingEventTimeWindows(size, slide, offset);
  }
}

/** Tumbling windows by the clock. */
export class TumblingProcessingTimeWindows extends PeriodicWindows {
  static of(size: DurationLike, offset: DurationLike = 0): TumblingProcessingTimeWindows {
    return new TumblingProcessingTimeWindows(size, size, offset);
  }

  override isEventTime(): boolean {
    return false;
  }
}

/** Sliding windows by the clock. */
export class SlidingProcessingTimeWindows extends PeriodicWindows {
  static of(
    size: DurationLike,
    slide: DurationLike,
    offset: DurationLike = 0,
  ): SlidingProcessingTimeWindows {
    return new SlidingProcessingTimeWindows(size, slide, offset);
  }

  override isEventTime(): boolean {
    return false;
  }
}

/** One endless window for each key. It needs a trigger. */
export class GlobalWindows extends WindowAssigner<unknown, GlobalWindow> {
  /** @internal */
  override builtIn = { words: 'a global window' };

  static create(): GlobalWindows {
    return new GlobalWindows();
  }

  assignWindows(): GlobalWindow[] {
    return [GlobalWindow.get()];
  }

  override isEventTime(): boolean {
    return false;
  }

  override getDefaultTrigger(): undefined {
    return undefined;
  }
}
