import { refusePromise } from '../base/checks.ts';
import { messageOf } from '../base/errors.ts';
import { lambdaOf } from '../base/functions.ts';
import { Refusal } from '../batch/faults.ts';
import { type DurationLike, formatMs, toMs } from '../time/duration.ts';
import { WindowAssigner, type WindowAssignerContext } from './assigners.ts';
import { TimeWindow } from './windows.ts';

export interface SessionWindowTimeGapExtractor<T> {
  extract(element: T): DurationLike;
}

type GapExtractor<T> = SessionWindowTimeGapExtractor<T> | ((element: T) => DurationLike);

/** A key's windows that overlap or touch become one. */
export abstract class MergingWindowAssigner<T = unknown> extends WindowAssigner<T> {
  /** @internal */
  readonly mergesOverlaps = true;
}

abstract class SessionWindows<T> extends MergingWindowAssigner<T> {
  readonly #gap: number | ((element: unknown) => number);

  protected constructor(given: DurationLike | GapExtractor<T>, isDynamic: boolean) {
    super();
    const gap = isDynamic ? gapOfEach(given) : toMs("A session's gap", given as DurationLike, 1);
    const words = `sessions with ${typeof gap === 'number' ? `a gap of ${formatMs(gap)}` : 'a dynamic gap'}`;
    this.#gap = gap;
    this.builtIn = { words, gap, assignWindows: SessionWindows.prototype.assignWindows };
  }

  assignWindows(element: T, timestamp: number, ctx: WindowAssignerContext): TimeWindow[] {
    const start = this.isEventTime() ? timestamp : ctx.getCurrentProcessingTime();
    const gapMs = typeof this.#gap === 'number' ? this.#gap : this.#gap(element);
    return [new TimeWindow(start, start + gapMs)];
  }
}

function gapOfEach(extractor: unknown): (element: unknown) => number {
  const extract = lambdaOf('withDynamicGap()', extractor, 'extract');
  return (element) => {
    const gap = extract(element);
    refusePromise('withDynamicGap()', gap);
    try {
      return toMs("A session's gap", gap as DurationLike, 1);
    } catch (error) {
      throw new Refusal(messageOf(error));
    }
  };
}

/**
 * A key's session ends once `gap` of event time passes without a record.
 *
 * @example
 * EventTimeSessionWindows.withGap('30m');
 */
export class EventTimeSessionWindows<T = unknown> extends SessionWindows<T> {
  static withGap(gap: DurationLike): EventTimeSessionWindows {
    return new EventTimeSessionWindows(gap, false);
  }

  static withDynamicGap<T>(extractor: GapExtractor<T>): EventTimeSessionWindows<T> {
    return new EventTimeSessionWindows(extractor, true);
  }
}

/** Sessions by the clock. */
export class ProcessingTimeSessionWindows<T = unknown> extends SessionWindows<T> {
  static withGap(gap: DurationLike): ProcessingTimeSessionWindows {
    return new ProcessingTimeSessionWindows(gap, false);
  }

  static withDynamicGap<T>(extractor: GapExtractor<T>): ProcessingTimeSessionWindows<T> {
    return new ProcessingTimeSessionWindows(extractor, true);
  }

  override isEventTime(): boolean {
    return false;
  }
}
