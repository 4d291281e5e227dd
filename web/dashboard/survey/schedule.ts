// How to read a time field, and the window and the wait that suit it; or else what must be settled first.

import type { TimestampOptions } from 'millrace';
import { formatMs, roundUpMs } from '../../../src/time/duration.ts';
import { valueAt } from '../job/plan.ts';
import { sizeFor } from '../job/sizes.ts';
import { type Field, holding } from './fields.ts';
import type { Sample } from './sample.ts';
import { timeStylesOf } from './time-styles.ts';
import { disorderMsOf, readTimes, spanMsOf, timingsOf } from './timing.ts';

/** Calendar windows run outside the kernel, where batch mode holds every record. */
const MOST_CALENDAR_BYTES = 20e6;

export interface Problem {
  readonly message: string;
  /** Date formats to choose from, each with what it makes of the same value. */
  readonly choices?: readonly { readonly format: string; readonly time: number }[];
}

export interface Schedule {
  readonly timestamps: TimestampOptions;
  readonly size: string;
  /** Absent if the sample is plainly unsorted. */
  readonly wait: string | undefined;
}

export async function scheduleOf(
  field: Field,
  stated: TimestampOptions,
  sample: Sample,
  fileBytes: number,
): Promise<Schedule | Problem> {
  const timings = await timingsOf(field, stated);
  const [{ options, times, error }] = timings;
  if (error && times.length * 2 < field.values.length) return { message: error };
  if (timings.length > 1) {
    const at = Math.max(
      0,
      times.findIndex((time, index) => time !== timings[1].times[index]),
    );
    const { values } = field;
    const example =
      values.length === times.length ? `${holding(field, values[at])}, which` : 'The dates';
    return {
      message: `${example} can be read in more than one way. Which is meant?`,
      choices: timings.map((timing) => ({
        format: timing.options.format ?? '',
        time: timing.times[at],
      })),
    };
  }
  if (!stated.unit && !stated.format && timeStylesOf(field).length === 0) {
    return {
      message: `${holding(field, field.values[0])}, which does not look like a date. Choose another time field, or give the unit or the date format.`,
    };
  }
  const last = await readTimes(
    { ...field, values: sample.tail.map((record) => valueAt(record, field.path)) },
    options,
  );
  const spanMs = spanMsOf(times, sample.share, last.times);
  const disorderMs = disorderMsOf(times);
  const wait = disorderMs === 0 ? '0s' : formatMs(roundUpMs(2 * disorderMs));
  return {
    timestamps: options,
    size: sizeFor(spanMs, fileBytes <= MOST_CALENDAR_BYTES),
    wait: disorderMs > spanMs / 4 ? undefined : wait,
  };
}
