import type { TimestampsNode } from '../graph/nodes.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import { type TimestampOptions, timestampStyle } from '../time/timestamp-style.ts';
import { type FieldName, selectorOf, type TimestampAssigner, type TimeValue } from './functions.ts';

type Settings = Omit<TimestampsNode, 'kind' | 'upstream'>;

/**
 * Where records of type `T` get their event time, and how far out of order they may come. A field
 * name is carried as `F`, to be checked where the strategy meets a stream.
 *
 * @example
 * WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts');
 */
export class WatermarkStrategy<in T = unknown, out F = never> {
  /** Never set: it only carries the types. */
  declare readonly types?: { record: (record: T) => void; field: F };
  /** @internal */
  readonly settings: Settings;

  private constructor(settings: Settings) {
    this.settings = settings;
  }

  /** A record may come up to `bound` behind the latest one seen, and never be late. */
  static forBoundedOutOfOrderness<T = unknown>(bound: DurationLike): WatermarkStrategy<T> {
    const boundMs = toMs('The out-of-orderness bound', bound, 0);
    return new WatermarkStrategy({ boundMs, assigner: undefined, style: timestampStyle({}) });
  }

  /** Timestamps never fall. */
  static forMonotonousTimestamps<T = unknown>(): WatermarkStrategy<T> {
    return WatermarkStrategy.forBoundedOutOfOrderness(0);
  }

  withTimestampAssigner<U extends T = T>(
    assigner: TimestampAssigner<U> | ((record: U, recordTimestamp: number) => TimeValue),
    options?: TimestampOptions,
  ): WatermarkStrategy<U>;
  withTimestampAssigner<const Field extends FieldName>(
    field: Field,
    options?: TimestampOptions,
  ): WatermarkStrategy<T, Field>;
  withTimestampAssigner(assigner: unknown, options: TimestampOptions = {}): WatermarkStrategy {
    return new WatermarkStrategy({
      ...this.settings,
      assigner: selectorOf('withTimestampAssigner()', assigner, 'extractTimestamp'),
      style: timestampStyle(options),
    });
  }
}
