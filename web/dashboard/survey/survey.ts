// Looks at the start of a file, and proposes what to do with it.

import type { InputOptions, TimestampOptions } from 'millrace';
import type { ByteFormat } from '../../../src/formats/byte-formats.ts';
import type { Metric, Path, Statistic } from '../job/plan.ts';
import {
  best,
  distinctIn,
  type Field,
  fieldsOf,
  hasUnits,
  holding,
  isAdditive,
  isNumeric,
  isQuoted,
  scoreAsKey,
  scoreAsValue,
} from './fields.ts';
import { type Sample, sampleOf } from './sample.ts';
import { type Problem, type Schedule, scheduleOf } from './schedule.ts';
import { isNamedAsTime, timeStylesOf } from './time-styles.ts';

const FEW_KEYS = 8;

/** What the user has settled. The rest is worked out. */
export interface Reading {
  readonly format?: ByteFormat | undefined;
  readonly input: InputOptions;
  readonly time?: Path | undefined;
  readonly timestamps: TimestampOptions;
}

export interface Survey {
  readonly format: ByteFormat;
  readonly unwrap: string | undefined;
  readonly warnings: readonly string[];
  readonly fields: readonly Path[];
  readonly numericFields: readonly Path[];
  readonly quotedFields: readonly Path[];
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
    warnings: [...sample.warnings, ...(value ? [] : others.filter(hasUnits).map(unitWarning))],
    fields: fields.map(({ path }) => path),
    numericFields: fields.filter((field) => isNumeric(field, sample)).map(({ path }) => path),
    quotedFields: fields.filter((field) => isQuoted(field, sample)).map(({ path }) => path),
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

function unitWarning(field: Field): string {
  return `${holding(field, field.values[0])}, which is text. To aggregate it, take the unit out of its cells.`;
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
