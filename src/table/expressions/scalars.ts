// What each scalar function does with single values. The kernel must agree with these.

import { round } from '../../base/round.ts';
import { cast, tryCast } from './casts.ts';
import { fromKey, toKey } from './keys.ts';
import { like, position, substring, trim } from './strings.ts';
import {
  asTime,
  dateFormat,
  extract,
  floorTime,
  type TimeIntervalUnit,
  timestampDiff,
} from './times.ts';
import { asNumber, asText, asTruth, compare, unboxed } from './values.ts';

type Scalar = (...values: never[]) => unknown;
type Value = unknown;

const onNumbers =
  (apply: (a: number, b: number) => number): Scalar =>
  (a: Value, b: Value = 0) =>
    apply(asNumber(a), asNumber(b));
const onTexts =
  (apply: (...texts: string[]) => unknown): Scalar =>
  (...values: Value[]) =>
    apply(...values.map(asText));
const comparing =
  (holds: (order: number) => boolean): Scalar =>
  (a: Value, b: Value) =>
    holds(compare(a, b));

/** These take numbers, and give one. */
export const ARITHMETIC = {
  plus: onNumbers((a, b) => a + b),
  minus: onNumbers((a, b) => a - b),
  times: onNumbers((a, b) => a * b),
  dividedBy: onNumbers((a, b) => a / b),
  mod: onNumbers((a, b) => a % b),
  power: onNumbers(Math.pow),
  abs: onNumbers(Math.abs),
  floor: onNumbers(Math.floor),
  ceil: onNumbers(Math.ceil),
  sqrt: onNumbers(Math.sqrt),
  exp: onNumbers(Math.exp),
  ln: onNumbers(Math.log),
  log10: onNumbers(Math.log10),
  sign: onNumbers(Math.sign),
  round: onNumbers(round),
};

/** These give null if any argument is null, and are then not called. */
export const STRICT = {
  ...ARITHMETIC,

  isEqual: comparing((order) => order === 0),
  isNotEqual: comparing((order) => order !== 0),
  isLess: comparing((order) => order < 0),
  isLessOrEqual: comparing((order) => order <= 0),
  isGreater: comparing((order) => order > 0),
  isGreaterOrEqual: comparing((order) => order >= 0),
  not: (value: Value) => !asTruth(value),

  upperCase: onTexts((text) => text.toUpperCase()),
  lowerCase: onTexts((text) => text.toLowerCase()),
  charLength: onTexts((text) => [...text].length),
  concat: onTexts((...texts) => texts.join('')),
  startsWith: onTexts((text, start) => text.startsWith(start)),
  endsWith: onTexts((text, end) => text.endsWith(end)),
  replace: onTexts((text, old, fresh) => text.replaceAll(old, () => fresh)),
  trim: onTexts(trim),
  like: onTexts(like),
  position: onTexts(position),
  substring: (text: Value, start: Value, length: Value = Infinity) =>
    substring(asText(text), asNumber(start), asNumber(length)),

  extract: (time: Value, unit: TimeIntervalUnit) => extract(asTime(time), unit),
  floorTime: (time: Value, unit: TimeIntervalUnit) => floorTime(asTime(time), unit),
  dateFormat: (time: Value, format: Value) => dateFormat(asTime(time), asText(format)),
  timestampDiff: (unit: TimeIntervalUnit, from: Value, to: Value) =>
    timestampDiff(unit, asTime(from), asTime(to)),
  cast,
  tryCast,

  // The planner's own.
  joinKey: (value: Value) => (value instanceof Date ? value.getTime() : unboxed(value)),
  measure: (value: Value) =>
    asNumber(
      value,
      'Convert it with cast(). For the least or greatest text in a window, cast it to a STRING first.',
    ),
  keyPart(key: Value, index?: number) {
    return fromKey(index === undefined ? key : (key as Value[])[index]);
  },
} satisfies Record<string, Scalar>;

/** These are given nulls too. */
export const LENIENT = {
  isNull: (value: Value) => value === null,
  isTrue: (value: Value) => asTruth(value) === true,
  isFalse: (value: Value) => asTruth(value) === false,
  // The planner's own.
  presence: (value: Value) => (value === null ? 0 : 1),
  key(...values: Value[]) {
    const parts = values.map(toKey);
    return parts.length > 1 ? parts : (parts[0] ?? 0);
  },
} satisfies Record<string, Scalar>;

/** The last four work out only the arguments that they need. */
export type ScalarName =
  keyof typeof STRICT | keyof typeof LENIENT | 'and' | 'or' | 'ifThenElse' | 'coalesce';
