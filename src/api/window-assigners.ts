import { grouped, MillraceError } from '../base/errors.ts';
import type { WindowShape } from '../kernel/sliced-windows.ts';
import { type DurationLike, formatMs, toMs } from '../time/duration.ts';

const MAX_WINDOWS_PER_RECORD = 100_000;

/** Says which windows a record belongs to. */
export abstract class WindowAssigner {
  readonly #shape: WindowShape;

  /** @internal */
  protected constructor(sizeMs: number, slideMs: number, offset: DurationLike) {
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
  }

  /** @internal */
  get shape(): WindowShape {
    return this.#shape;
  }
}

/**
 * Windows that follow each other without overlap, counted from 1970 in UTC plus `offset`.
 *
 * @example
 * TumblingEventTimeWindows.of('1d', '-8h'); // days in China
 */
export class TumblingEventTimeWindows extends WindowAssigner {
  static of(size: DurationLike, offset: DurationLike = 0): TumblingEventTimeWindows {
    const sizeMs = toMs("A window's size", size, 1);
    return new TumblingEventTimeWindows(sizeMs, sizeMs, offset);
  }
}

/**
 * Windows of one size that start every `slide`, counted from 1970 in UTC plus `offset`.
 *
 * @example
 * SlidingEventTimeWindows.of('10m', '1m'); // the last ten minutes, every minute
 */
export class SlidingEventTimeWindows extends WindowAssigner {
  static of(
    size: DurationLike,
    slide: DurationLike,
    offset: DurationLike = 0,
  ): SlidingEventTimeWindows {
    return new SlidingEventTimeWindows(
      toMs("A window's size", size, 1),
      toMs("A window's slide", slide, 1),
      offset,
    );
  }
}
