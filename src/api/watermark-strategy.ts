import { describe, MillraceError } from '../base/errors.ts';
import { hasMethod, lambdaOf } from '../base/functions.ts';
import type { WatermarkGenerator } from '../functions/watermark-generator.ts';
import type { TimeSettings } from '../operators/timestamps-operator.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import { type TimestampOptions, timestampStyle } from '../time/timestamp-style.ts';
import { type FieldName, type FieldOf, selectorOf } from './selectors.ts';

/** Epoch milliseconds, a `Date`, or a date as text. */
export type TimeValue = number | bigint | string | Date;

export interface TimestampAssigner<T> {
  /** `recordTimestamp` is the timestamp that the record has so far, or `-Infinity`. */
  extractTimestamp(value: T, recordTimestamp: number): TimeValue;
}

type AssignerLike<T> = TimestampAssigner<T> | ((record: T, recordTimestamp: number) => TimeValue);

/** It is asked once for each subtask. It can stand for a whole strategy, too. */
export interface WatermarkGeneratorSupplier<T> {
  createWatermarkGenerator(): WatermarkGenerator<T>;
  createTimestampAssigner?(): AssignerLike<T>;
}

/**
 * Where records of type `T` get their event time, and how far out of order they may come. A field
 * name is carried as `F`, to be checked where the strategy meets a stream.
 *
 * @example
 * WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts');
 */
export class WatermarkStrategy<in T = unknown, out F = FieldOf<T, TimeValue>> {
  /** Never set: it only carries the types. */
  declare readonly types?: { record: (record: T) => void; field: F };
  #settings: TimeSettings = { style: timestampStyle({}) };

  /** A record may come up to `bound` behind the latest one seen, and never be late. */
  static forBoundedOutOfOrderness<T = unknown>(bound: DurationLike): WatermarkStrategy<T, never> {
    return new WatermarkStrategy<unknown, never>().#with({
      boundMs: toMs('The out-of-orderness bound', bound, 0),
    });
  }

  /** Timestamps never fall. */
  static forMonotonousTimestamps<T = unknown>(): WatermarkStrategy<T, never> {
    return WatermarkStrategy.forBoundedOutOfOrderness(0);
  }

  static forGenerator<T = unknown>(
    supplier: WatermarkGeneratorSupplier<T> | (() => WatermarkGenerator<T>),
  ): WatermarkStrategy<T, never> {
    const create = lambdaOf('forGenerator()', supplier, 'createWatermarkGenerator');
    const createGenerator = (): WatermarkGenerator<unknown> => {
      const generator = create();
      if (hasMethod(generator, 'onEvent')) return generator as WatermarkGenerator<unknown>;
      throw new MillraceError(
        `A watermark generator has the methods onEvent() and onPeriodicEmit(), unlike ${describe(generator)}.`,
      );
    };
    return new WatermarkStrategy<unknown, never>().#with({ createGenerator });
  }

  /** Event time stands still until the input ends. */
  static noWatermarks<T = unknown>(): WatermarkStrategy<T, never> {
    return new WatermarkStrategy<unknown, never>();
  }

  /** @internal Takes a strategy, or anything with Flink's `createWatermarkGenerator`. */
  static settingsOf(given: unknown): TimeSettings {
    if (given instanceof WatermarkStrategy) return given.#ownSettings();
    if (hasMethod(given, 'createWatermarkGenerator')) return WatermarkStrategy.#supplied(given);
    throw new MillraceError(
      `Watermarks take a WatermarkStrategy, not ${describe(given)}. Try ` +
        "WatermarkStrategy.forBoundedOutOfOrderness('3s').withTimestampAssigner('ts').",
    );
  }

  withTimestampAssigner<U extends T = T>(
    assigner: AssignerLike<U>,
    options?: TimestampOptions,
  ): WatermarkStrategy<U, never>;
  withTimestampAssigner<const Field extends FieldName>(
    field: Field,
    options?: TimestampOptions,
  ): WatermarkStrategy<T, Field>;
  withTimestampAssigner(
    assigner: unknown,
    options: TimestampOptions = {},
  ): WatermarkStrategy<unknown, never> {
    return this.#with({
      assigner: selectorOf('withTimestampAssigner()', assigner, 'extractTimestamp'),
      style: timestampStyle(options),
    });
  }

  /** Once this stream has been silent for longer than `timeout`, it holds no other back. */
  withIdleness(timeout: DurationLike): WatermarkStrategy<T, F> {
    return this.#with({ idleAfterMs: toMs('The idleness timeout', timeout, 1) });
  }

  /**
   * Once this stream has been silent for `silence`, its watermark goes on from where it stood at the
   * clock's pace, so that the last window closes when traffic stops.
   */
  withWallClockAdvance(silence: DurationLike): WatermarkStrategy<T, F> {
    return this.#with({
      followClockAfterMs: toMs('The silence before the watermark advances', silence, 0),
    });
  }

  /** A record more than `skew` ahead of the clock meets `onError`, and makes no other late. */
  withMaxFutureSkew(skew: DurationLike): WatermarkStrategy<T, F> {
    return this.#with({ maxFutureSkewMs: toMs('The future skew', skew, 0) });
  }

  /** A subclass brings its own generator. */
  #ownSettings(): TimeSettings {
    return hasMethod(this, 'createWatermarkGenerator')
      ? WatermarkStrategy.#supplied(this)
      : this.#settings;
  }

  static #supplied(given: unknown): TimeSettings {
    const supplier = given as WatermarkGeneratorSupplier<unknown>;
    const strategy = WatermarkStrategy.forGenerator(supplier);
    const assigner = supplier.createTimestampAssigner?.();
    return (assigner ? strategy.withTimestampAssigner(assigner) : strategy).#settings;
  }

  #with(changes: Partial<TimeSettings>): WatermarkStrategy<unknown, never> {
    const strategy = new WatermarkStrategy<unknown, never>();
    strategy.#settings = { ...this.#ownSettings(), ...changes };
    return strategy;
  }
}
