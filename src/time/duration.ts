import { describe, MillraceError } from '../base/errors.ts';

/** Milliseconds, a string such as `'250ms'`, `'5s'`, `'10m'`, `'1h'` or `'7d'`, or a `Duration`. */
export type DurationLike = number | string | Duration;

export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;
/** The longest that `setTimeout` takes. */
export const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** About 3,000 years: added to any valid timestamp, it still gives an exact double. */
const LONGEST_MS = 1e14;
const UNIT_MS = { d: DAY_MS, h: HOUR_MS, m: MINUTE_MS, s: SECOND_MS, ms: 1 };

/**
 * A length of time, as Java writes it.
 *
 * @example
 * WatermarkStrategy.forBoundedOutOfOrderness(Duration.ofSeconds(3));
 */
export class Duration {
  readonly #ms: number;

  private constructor(ms: number) {
    this.#ms = ms;
  }

  static ofMillis(milliseconds: number): Duration {
    return new Duration(milliseconds);
  }

  static ofSeconds(seconds: number): Duration {
    return new Duration(scaled(seconds, SECOND_MS));
  }

  static ofMinutes(minutes: number): Duration {
    return new Duration(scaled(minutes, MINUTE_MS));
  }

  static ofHours(hours: number): Duration {
    return new Duration(scaled(hours, HOUR_MS));
  }

  static ofDays(days: number): Duration {
    return new Duration(scaled(days, DAY_MS));
  }

  static get ZERO(): Duration {
    return new Duration(0);
  }

  toMillis(): number {
    return this.#ms;
  }

  /** The same, as `Time` has it. */
  toMilliseconds(): number {
    return this.#ms;
  }
}

/**
 * A length of time, as Flink's books write it.
 *
 * @example
 * TumblingEventTimeWindows.of(Time.seconds(5));
 */
export const Time = {
  milliseconds: (milliseconds: number): Duration => Duration.ofMillis(milliseconds),
  seconds: (seconds: number): Duration => Duration.ofSeconds(seconds),
  minutes: (minutes: number): Duration => Duration.ofMinutes(minutes),
  hours: (hours: number): Duration => Duration.ofHours(hours),
  days: (days: number): Duration => Duration.ofDays(days),
};

/** A duration in whole milliseconds, at least `leastMs`. `what` names it in errors. */
export function toMs(what: string, duration: DurationLike, leastMs = -Infinity): number {
  const ms = duration instanceof Duration ? duration.toMillis() : parse(duration);
  if (!Number.isInteger(ms) || Math.abs(ms) > LONGEST_MS) {
    throw new MillraceError(
      `${what} cannot be ${describe(duration instanceof Duration ? ms : duration)}. Give whole ` +
        "milliseconds, or a string such as '250ms', '5s', '10m', '1h' or '7d', up to 3,000 years.",
    );
  }
  if (ms < leastMs) {
    throw new MillraceError(`${what} must be at least ${formatMs(leastMs)}, not ${formatMs(ms)}.`);
  }
  return ms;
}

/** The duration in the largest unit that says it exactly. */
export function formatMs(ms: number): string {
  const [unit, unitMs] = Object.entries(UNIT_MS).find(([, size]) => ms && ms % size === 0) ?? [
    'ms',
    1,
  ];
  return `${ms / unitMs}${unit}`;
}

/** The next duration up that a person would choose: 1, 2, 5, 10, 20... of a fitting unit. */
export function roundUpMs(ms: number): number {
  const unitMs = Object.values(UNIT_MS).find((size) => size <= ms) ?? 1;
  const decade = unitMs * 10 ** Math.floor(Math.log10(Math.max(1, ms / unitMs)));
  return decade * ([1, 2, 5].find((step) => decade * step >= ms) ?? 10);
}

function parse(duration: unknown): number {
  if (typeof duration === 'number') return duration;
  const match = typeof duration === 'string' && /^(-?\d+(?:\.\d+)?) ?(ms|[smhd])$/.exec(duration);
  return match ? scaled(Number(match[1]), UNIT_MS[match[2] as keyof typeof UNIT_MS]) : Number.NaN;
}

/** Multiplies without the stray digits of binary fractions: 1.1 seconds are 1,100 ms. */
function scaled(amount: number, unitMs: number): number {
  return Number((amount * unitMs).toPrecision(15));
}
