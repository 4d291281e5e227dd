// The ways in which a field's values could be times.

import type { TimestampOptions } from 'millrace';
import { compileDateFormat } from '../../../src/time/date-format.ts';
import type { Field } from './fields.ts';

const TIME_NAMES = /(^| )(ts|t|time|timestamp|date|datetime|when|at|created|epoch|day|year)( |$)/;
/** From 1989 to 2096. */
const EPOCH_SECONDS = { least: 6e8, most: 4e9 };
const UNITS = ['s', 'ms', 'us', 'ns'] as const;
const PACKED_DATES = ['yyyyMMdd', 'yyyyMMddHHmm', 'yyyyMMddHHmmss'];

const DAYS = [
  ...['/', '.', '-'].flatMap((mark) =>
    ['d M yyyy', 'M d yyyy', 'd M yy', 'M d yy'].map((day) => day.replaceAll(' ', mark)),
  ),
  ...['yy-MM-dd', 'yyyy-MM', 'yyyy.M.d', 'yyyy-M-d', 'yyyy/M/d', 'MMM yyyy'],
  ...['MMM d yyyy', 'MMM d, yyyy', 'd MMM yyyy', 'd-MMM-yyyy', 'd-MMM-yy', 'd/MMM/yyyy'],
  ...['E, d MMM yyyy', 'E, MMM d, yyyy', 'E MMM d yyyy'],
];
const CLOCKS = ['H:mm', 'H:mm:ss', 'H:mm:ss.S', 'h:mm a', 'h:mm:ss a', 'H:mm:ss X'];
const FORMATS = DAYS.flatMap((day) => [
  day,
  ...[' ', ', ', ':'].flatMap((gap) => CLOCKS.map((clock) => day + gap + clock)),
]).map((format) => ({ format, read: compileDateFormat(format) }));

export function isNamedAsTime({ words }: Field): boolean {
  return TIME_NAMES.test(words);
}

/** Judged by a few of its values. The engine has the last word on each. */
export function timeStylesOf(field: Field): TimestampOptions[] {
  const { values } = field;
  const texts = [0, 0.25, 0.5, 0.75, 1].map(
    (at) => `${values[Math.floor(at * (values.length - 1))]}`,
  );
  const numerals = texts.filter((text) => /^\d+(\.\d+)?$/.test(text));
  if (numerals.length > texts.length / 2)
    return numberStyles(numerals[numerals.length >> 1], field);
  const formats = FORMATS.filter(({ read }) => texts.some(read)).map(({ format }) => ({ format }));
  return texts.some((text) => /^\s*\d{4}[-/]\d/.test(text)) ? [{}, ...formats] : formats;
}

function numberStyles(digits: string, { words }: Field): TimestampOptions[] {
  if (/^(1[5-9]|20)\d\d$/.test(digits) && /year|date/.test(words)) return [{ format: 'yyyy' }];
  const packed = PACKED_DATES.find((format) => compileDateFormat(format)(digits));
  if (packed && /^(19|20)/.test(digits)) return [{ format: packed }];
  const unit = UNITS.find((_, power) => {
    const seconds = Number(digits) / 1000 ** power;
    return seconds >= EPOCH_SECONDS.least && seconds < EPOCH_SECONDS.most;
  });
  if (!unit) return [];
  return [unit === 'ms' ? {} : { unit }];
}
