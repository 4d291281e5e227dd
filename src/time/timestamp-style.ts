import { checkChoice, checkOptions } from '../base/checks.ts';
import { LATEST_TIME_MS } from '../kernel/abi.ts';
import { compileDateFormat, type DateFormat } from './date-format.ts';
import { type TimeZone, timeZoneNamed } from './time-zone.ts';

/** How to read the values of a timestamp field. */
export interface TimestampOptions {
  /** What a number counts since 1970. The default is milliseconds. */
  readonly unit?: keyof typeof TICKS_PER_SECOND;
  /** The zone of dates that name none, such as `'Europe/Berlin'`. The default is UTC. */
  readonly timeZone?: string;
  /** The layout of dates that are not year-first, such as `'dd/MM/yyyy HH:mm'`. */
  readonly format?: string;
}

/** `TimestampOptions`, checked and made ready for use. */
export interface TimestampStyle {
  readonly options: TimestampOptions;
  readonly ticksPerSecond: number;
  readonly timeZone: TimeZone | undefined;
  readonly format: DateFormat | undefined;
}

const TICKS_PER_SECOND = {
  s: 1,
  ms: 1e3,
  us: 1e6,
  ns: 1e9,
  seconds: 1,
  milliseconds: 1e3,
  microseconds: 1e6,
  nanoseconds: 1e9,
};

export function timestampStyle(options: TimestampOptions): TimestampStyle {
  checkOptions('withTimestampAssigner()', options, ['unit', 'timeZone', 'format']);
  checkChoice('The unit of a timestamp', options.unit, Object.keys(TICKS_PER_SECOND));
  return {
    options,
    ticksPerSecond: TICKS_PER_SECOND[options.unit ?? 'ms'],
    timeZone: options.timeZone === undefined ? undefined : timeZoneNamed(options.timeZone),
    format: options.format === undefined ? undefined : compileDateFormat(options.format),
  };
}

/** A time for people to read. Small ones are plain numbers, as they are in examples and tests. */
export function formatTime(ms: number): string {
  const isDate = Math.abs(ms) >= 1e10 && Math.abs(ms) <= LATEST_TIME_MS;
  return isDate ? new Date(ms).toISOString() : `${ms}`;
}
