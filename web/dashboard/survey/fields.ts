// The fields of sampled records, and how well each would do as a key or a value.

import { describe, isPlainObject } from '../../../src/base/errors.ts';
import { isNumber, looksLikeId } from '../../../src/formats/csv/numbers.ts';
import { labelOf, type Path } from '../job/plan.ts';
import type { Sample } from './sample.ts';

const MOST_FIELDS = 200;
const MOST_DEPTH = 4;
const JSON_NUMBER = /^-?\d+(\.\d+)?([eE][+-]?\d+)?$/;
const WITH_UNIT = /^-?(\p{Sc} ?-?\d[\d.,]*|\d[\d.,]* ?[\p{Sc}\p{L}%°]{1,3})$/u;

const named = (words: string): RegExp => new RegExp(`(^| )(${words})s?( |$)`);
const ID_NAMES = named('id|uuid|key|code|zip|postcode|phone|index|no|nr|port|status|seq|row');
const PLACE_NAMES = named('lat|latitude|lon|lng|longitude|year|month|day|hour|tz');
const ADDITIVE_NAMES = named('amount|money|total|cost|revenue|sale|spend|byte|count|quantity|qty');
const VALUE_NAMES = named('value|price|mag|magnitude|temp|temperature|duration|latency|delay');
const KEY_NAMES = named('key|user|customer|region|city|country|location|origin|symbol|sensor|host');

export interface Field {
  readonly path: Path;
  /** Its name in lower case, with spaces between the words. */
  readonly words: string;
  /** Those that are not null or empty. */
  readonly values: unknown[];
}

export function fieldsOf({ records }: Sample): Field[] {
  const fields = new Map<string, Field>();
  const visit = (holder: object, above: Path): void => {
    for (const [name, value] of Object.entries(holder)) {
      const path = [...above, name];
      if (isPlainObject(value) && path.length < MOST_DEPTH) visit(value, path);
      if (typeof value === 'object' || value === '') continue;
      const id = JSON.stringify(path);
      if (!fields.has(id) && fields.size < MOST_FIELDS) {
        fields.set(id, { path, words: wordsIn(name), values: [] });
      }
      fields.get(id)?.values.push(value);
    }
  };
  for (const record of records) if (typeof record === 'object' && record) visit(record, []);
  return [...fields.values()];
}

/** A CSV column with a stray word in it is sampled as text, but aggregated as numbers. */
export function isNumeric({ values }: Field, { format }: Sample): boolean {
  const isNumeral = (value: unknown): boolean =>
    typeof value === 'string' &&
    !looksLikeId(value) &&
    (format === 'csv' ? isNumber(value) : JSON_NUMBER.test(value));
  const numbers = values.filter((value) => typeof value === 'number' || isNumeral(value));
  return numbers.length * 2 > values.length;
}

export function isQuoted({ values }: Field, { format }: Sample): boolean {
  return (
    format !== 'csv' && values.some((value) => typeof value === 'string' && JSON_NUMBER.test(value))
  );
}

/** Such as `$12.50` or `3 kg`. */
export function hasUnits({ values }: Field): boolean {
  return values.every((value) => WITH_UNIT.test(`${value}`));
}

/** Whether a sum of it means something. */
export function isAdditive({ words }: Field): boolean {
  return ADDITIVE_NAMES.test(words);
}

export function distinctIn({ values }: Field): number {
  return new Set(values).size;
}

/** Above 0 for a field that is worth proposing. */
export function scoreAsValue(field: Field, sample: Sample): number {
  const { words, values } = field;
  if (!isNumeric(field, sample)) return 0;
  const isNamed = isAdditive(field) || VALUE_NAMES.test(words);
  const isSerial =
    values.length > 4 && values.every((value, at) => value === Number(values[0]) + at);
  if (ID_NAMES.test(words) || (!isNamed && (isSerial || PLACE_NAMES.test(words)))) return 0;
  const hasFractions = values.some((value) => !Number.isInteger(Number(value)));
  const merit = 1 + (isNamed ? 2 : 0) + (hasFractions ? 1 : 0);
  return (merit * values.length) / sample.records.length / (distinctIn(field) > 1 ? 1 : 10);
}

/** Above 0 for a field that is worth proposing. A record without its key is dead, so few may lack it. */
export function scoreAsKey(field: Field, sample: Sample): number {
  const { words, values } = field;
  const distinct = distinctIn(field);
  const isNamed = KEY_NAMES.test(words);
  const coverage = values.length / sample.records.length;
  if (coverage < 0.9 || distinct < 2) return 0;
  if (distinct > values.length * (isNamed ? 0.95 : 0.6)) return 0;
  if (isNumeric(field, sample) && !isNamed && !ID_NAMES.test(words)) return 0;
  const handiness = 1 / (1 + Math.abs(Math.log(distinct / 8)));
  return (handiness + (isNamed ? 1 : 0)) * (coverage === 1 ? 1 : 0.3);
}

/** The first of those that score highest, if any is above 0. */
export function best<T>(
  candidates: readonly T[],
  scoreOf: (candidate: T) => number,
): T | undefined {
  const scores = candidates.map(scoreOf);
  const highest = Math.max(0, ...scores);
  return highest > 0 ? candidates[scores.indexOf(highest)] : undefined;
}

/** How a message about one of its values begins. */
export function holding({ path }: Field, value: unknown): string {
  return `Field ${describe(labelOf(path))} holds ${describe(value)}`;
}

function wordsIn(name: string): string {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
    .replace(/[^\p{L}]+/gu, ' ')
    .trim()
    .toLowerCase();
}
