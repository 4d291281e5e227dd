// Tumble.over(size).on(time).as(name), and its two relatives.

import { describe, MillraceError } from '../base/errors.ts';
import { type DurationLike, formatMs, toMs } from '../time/duration.ts';
import {
  SlidingEventTimeWindows,
  SlidingProcessingTimeWindows,
  TumblingEventTimeWindows,
  TumblingProcessingTimeWindows,
  type WindowAssigner,
} from '../windowing/assigners.ts';
import { EventTimeSessionWindows, ProcessingTimeSessionWindows } from '../windowing/sessions.ts';
import { checkedName, Expression } from './expressions/expression.ts';
import type { Using } from './expressions/typing.ts';
import type { TimeKind } from './plan/relation.ts';

/** A duration such as `'5s'`, or `lit(5).seconds()`. */
type Length = DurationLike | Using<never>;

interface Parts {
  readonly words: string;
  readonly assigners: Record<TimeKind, WindowAssigner<unknown>>;
  readonly time: string;
  readonly alias: string;
}

export class GroupWindow<out Time extends string = string, out Alias extends string = string> {
  /** Never set: it only carries the types. */
  declare readonly types?: { readonly time: Time; readonly alias: Alias };
  /** @internal */
  readonly parts: Parts;

  /** @internal */
  constructor(parts: Parts) {
    this.parts = parts;
  }
}

export interface UnplacedWindow {
  /** The column that has the stream's time. */
  on<Time extends string>(
    time: Using<Time>,
  ): {
    /** The name that `groupBy` and `select` know the window by. */
    as<const Alias extends string>(alias: Alias): GroupWindow<Time, Alias>;
  };
}

/** Windows of one size, end to end. */
export const Tumble = {
  over(size: Length): UnplacedWindow {
    const sizeMs = lengthOf("A window's size", size);
    return unplaced(
      `tumbling ${formatMs(sizeMs)}`,
      TumblingEventTimeWindows.of(sizeMs),
      TumblingProcessingTimeWindows.of(sizeMs),
    );
  },
};

/** Windows of one size that begin at regular times, and so may overlap. */
export const Slide = {
  over: (size: Length): { every(slide: Length): UnplacedWindow } => ({
    every(slide) {
      const lengths = [
        lengthOf("A window's size", size),
        lengthOf("A window's slide", slide),
      ] as const;
      const words = `sliding ${lengths.map((ms) => formatMs(ms)).join(' every ')}`;
      return unplaced(
        words,
        SlidingEventTimeWindows.of(...lengths),
        SlidingProcessingTimeWindows.of(...lengths),
      );
    },
  }),
};

/** Windows that end after a time with no rows. */
export const Session = {
  withGap(gap: Length): UnplacedWindow {
    const gapMs = lengthOf("A session's gap", gap);
    return unplaced(
      `sessions with a gap of ${formatMs(gapMs)}`,
      EventTimeSessionWindows.withGap(gapMs),
      ProcessingTimeSessionWindows.withGap(gapMs),
    );
  },
};

function unplaced(
  words: string,
  rowtime: WindowAssigner<unknown>,
  proctime: WindowAssigner<unknown>,
): UnplacedWindow {
  return {
    on(time) {
      const term = time instanceof Expression ? time.term : undefined;
      if (term?.kind !== 'column')
        throw new MillraceError(
          `on() takes a column, such as $('ts'), not ${describe(term ? `${time}` : time)}.`,
        );
      return {
        as: (alias) =>
          new GroupWindow({
            words,
            assigners: { rowtime, proctime },
            time: term.name,
            alias: checkedName('as()', alias),
          }),
      };
    },
  };
}

function lengthOf(what: string, length: Length): number {
  const given =
    length instanceof Expression && length.term.kind === 'literal' ? length.term.value : length;
  return toMs(what, given as DurationLike, 1);
}
