import { checkCount } from '../base/checks.ts';
import { lambdaOf } from '../base/functions.ts';
import type { StreamRecord } from '../functions/stream-record.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import type { Delta } from './count-triggers.ts';
import type { Window } from './windows.ts';

/** A record in a window that has an evictor. */
export type TimestampedValue<T> = StreamRecord<T>;

export interface EvictorContext {
  getCurrentWatermark(): number;
  getCurrentProcessingTime(): number;
}

type Evict<T, W> = (
  elements: TimestampedValue<T>[],
  size: number,
  window: W,
  ctx: EvictorContext,
) => unknown;

/**
 * Takes records out of a window for good, each time it fires: before its function or after. A method
 * either removes them from the array, or returns a new array of those to keep.
 */
export interface Evictor<T = unknown, W extends Window = Window> {
  evictBefore?: Evict<T, W>;
  evictAfter?: Evict<T, W>;
}

function evictor<T>(
  isAfter: boolean,
  keep: (elements: TimestampedValue<T>[]) => TimestampedValue<T>[],
): Evictor<T> {
  return isAfter ? { evictAfter: keep } : { evictBefore: keep };
}

export const CountEvictor = {
  /** Keeps the last `count` records to arrive. */
  of(count: number, doEvictAfter = false): Evictor {
    checkCount("An evictor's count", count ?? null, 0);
    return evictor(doEvictAfter, (all) => all.slice(Math.max(0, all.length - count)));
  },
};

export const TimeEvictor = {
  /** Keeps the records that are less than `span` behind the window's latest. */
  of(span: DurationLike, doEvictAfter = false): Evictor {
    const spanMs = toMs("An evictor's span", span, 0);
    return evictor(doEvictAfter, (all) => {
      if (!all[0]?.hasTimestamp()) return all;
      const timeOf = (one: TimestampedValue<unknown>): number => one.getTimestamp() ?? -Infinity;
      const cutoff = all.reduce((latest, one) => Math.max(latest, timeOf(one)), -Infinity) - spanMs;
      return all.filter((one) => timeOf(one) > cutoff);
    });
  },
};

export const DeltaEvictor = {
  /** Keeps the records that are less than `threshold` from the last to arrive. */
  of<T>(threshold: number, delta: Delta<T>, doEvictAfter = false): Evictor<T> {
    const getDelta = lambdaOf('DeltaEvictor.of()', delta, 'getDelta');
    return evictor(doEvictAfter, (all) => {
      const last = all.at(-1)?.getValue();
      return all.filter((one) => !((getDelta(one.getValue(), last) as number) >= threshold));
    });
  },
};
