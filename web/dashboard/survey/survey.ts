// Looks at the start of a file, and proposes what to do with it.

import type { InputOptions, TimestampOptions } from 'millrace';
import { describe } from '../../../src/base/errors.ts';
import type { ByteFormat } from '../../../src/formats/byte-formats.ts';
import { formatMs, roundUpMs } from '../../../src/time/duration.ts';
import { labelOf, type Metric, type Path, type Statistic, valueAt } from '../job/plan.ts';
import { sizeFor } from '../job/sizes.ts';
import {
  best,
  distinctIn,
  type Field,
  fieldsOf,
  isAdditive,
  isNumeric,
  scoreAsKey,
  scoreAsValue,
} from './fields.ts';
import { type Sample, sampleOf } from './sample.ts';
import { isNamedAsTime, timeStylesOf } from './time-styles.ts';
import { disorderMsOf, readTimes, spanMsOf, timingsOf } from './timing.ts';

/** Calendar windows run outside the kernel, where batch mode holds every record. */
const MOST_CALENDAR_BYTES = 20e6;
const FEW_KEYS = 8;

/** What the user has settled. The rest is worked out. */
export interface Reading {
  readonly format?: ByteFormat | undefined;
  readonly input: InputOptions;
  readonly time?: Path | undefined;
  readonly timestamps: TimestampOptions;
}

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

export interface Survey {
  readonly format: ByteFormat;
  readonly unwrap: string | undefined;
  readonly warnings: readonly string[];
  readonly fields: readonly Path[];
  readonly numericFields: readonly Path[];
  readonly time: Path | undefined;
  readonly key: Path | undefined;
  readonly value: Path | undefined;
  readonly statistics: readonly Statistic[];
  readonly metric: Metric;
  readonly schedule: Schedule | Problem;
}

export async function surveyOf(file: File, reading: Reading): Promise<Survey> {
  const sample = await sampleOf(file, reading.format, reading.input);
  const fields = fieldsOf(sample);
  if (fields.length === 0)
    throw new Error('The records have no fields. Each must be a row or an object.');
  const dated = fields.filter((field) => timeStylesOf(field).length > 0);
  const time =
    fields.find(({ path }) => JSON.stringify(path) === JSON.stringify(reading.time)) ??
    best(dated, (field) => scoreAsTime(field, sample)) ??
    fields.find(isNamedAsTime);
  const others = fields.filter((field) => field !== time && !dated.includes(field));
  const key = best(others, (field) => scoreAsKey(field, sample));
  const value = best(
    fields.filter(
      (field) => field !== time && field !== key && (others.includes(field) || isAdditive(field)),
    ),
    (field) => scoreAsValue(field, sample),
  );
  const main = value && isAdditive(value) ? 'sum' : 'avg';
  // Among many keys, the highest averages belong to those with hardly any records.
  const isTelling = value && (main === 'sum' || !key || distinctIn(key) <= FEW_KEYS);
  return {
    format: sample.format,
    unwrap: sample.unwrap,
    warnings: sample.warnings,
    fields: fields.map(({ path }) => path),
    numericFields: fields.filter((field) => isNumeric(field, sample)).map(({ path }) => path),
    time: time?.path,
    key: key?.path,
    value: value?.path,
    statistics: [main, 'max'],
    metric: isTelling ? main : 'count',
    schedule: time
      ? await scheduleOf(time, reading.timestamps, sample, file.size)
      : { message: 'No field looks like a time. Choose one, or check how the file is read.' },
  };
}

/** Large numbers may be ids or amounts, so they need a name that says otherwise. */
function scoreAsTime(field: Field, sample: Sample): number {
  const isNamed = isNamedAsTime(field);
  const merit = isNumeric(field, sample)
    ? isNamed
      ? 3
      : /\bid\b/.test(field.words)
        ? 0
        : 1
    : isNamed
      ? 3
      : 2;
  const isCoarse = timeStylesOf(field)[0].format === 'yyyy';
  return ((isCoarse ? 0.5 : merit) * field.values.length) / sample.records.length;
}

async function scheduleOf(
  field: Field,
  stated: TimestampOptions,
  sample: Sample,
  fileBytes: number,
): Promise<Schedule | Problem> {
  const timings = await timingsOf(field, stated);
  const [{ options, times, error }] = timings;
  const holds = (value: unknown): string =>
    `Field ${describe(labelOf(field.path))} holds ${describe(value)}`;
  if (error && times.length * 2 < field.values.length) return { message: error };
  if (timings.length > 1) {
    const at = Math.max(
      0,
      times.findIndex((time, index) => time !== timings[1].times[index]),
    );
    const { values } = field;
    const example = values.length === times.length ? `${holds(values[at])}, which` : 'The dates';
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
      message: `${holds(field.values[0])}, which does not look like a date. Choose another time field, or give the unit or the date format.`,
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
