// `sum`, `min`, `max`, `minBy` and `maxBy`, which give records and not rows.

import { shallowCopy } from '../base/deep-copy.ts';
import { describe } from '../base/errors.ts';
import { Refusal } from '../batch/faults.ts';
import {
  callOn,
  describeAbsent,
  describeSelected,
  type Selector,
  selectFrom,
} from '../batch/selector.ts';
import { ROLL_MAX, ROLL_SUM } from '../kernel/abi.ts';
import type { Fold } from './folds.ts';

export interface FieldRule {
  readonly name: string;
  /** `ROLL_SUM`, `ROLL_MIN` or `ROLL_MAX`. */
  readonly rule: number;
  readonly selector: Selector;
  /** Whether the result is the whole leading record, not the first with one field changed. */
  readonly isBy: boolean;
  readonly takesTies: boolean;
}

/** A record, and its value. As an accumulator, the value is the result so far. */
export interface Valued {
  readonly record: unknown;
  readonly value: number;
}

/** Java's order: -0 is below 0, and NaN above all. It serves for text, bigints and Dates too. */
export function compare(a: number, b: number): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a) || Object.is(b, -0)) - Number(Number.isNaN(b) || Object.is(a, -0));
}

export class FieldFold implements Fold<Valued, Valued> {
  readonly rule: FieldRule;
  readonly layout: string;

  constructor(rule: FieldRule) {
    this.rule = rule;
    this.layout = callOn(rule.name, rule.selector);
  }

  prepare(record: unknown): Valued {
    const { name, rule, selector, isBy } = this.rule;
    const isItself = selector === '0' && !hasFields(record);
    const value = isItself ? record : selectFrom(record, selector, `${name}()`);
    const isNumeric = typeof value === 'number' || typeof value === 'bigint';
    const isOrdered =
      typeof value === 'string' || typeof value === 'boolean' || value instanceof Date;
    if (!isNumeric && (rule === ROLL_SUM || !isOrdered)) {
      const isAbsent = value === null || value === undefined;
      throw new Refusal(
        `${isAbsent ? describeAbsent(selector, record) : describeSelected(selector, describe(value))}, ` +
          `but ${name}() needs ${rule === ROLL_SUM ? 'a number' : 'a number, text or a Date'}. ` +
          'Convert it, or filter such records out first.',
      );
    }
    if (
      !isBy &&
      !isItself &&
      Object.getPrototypeOf(record) !== Object.prototype &&
      shallowCopy(record) === record
    ) {
      throw new Refusal(
        `${name}() changes a copy of the record, and ${describe(record)} cannot be copied. Use ` +
          'plain fields, or reduce().',
      );
    }
    return { record, value: value as number };
  }

  add(held: Valued | undefined, item: Valued): Valued {
    if (!held) return this.lead(item);
    this.checkType(held, item);
    const { rule, isBy, takesTies } = this.rule;
    if (rule === ROLL_SUM) return { record: held.record, value: held.value + item.value };
    const order = compare(item.value, held.value) * (rule === ROLL_MAX ? 1 : -1);
    if (order < 0 || (order === 0 && !takesTies)) return held;
    return isBy ? this.lead(item) : { record: held.record, value: item.value };
  }

  merge(a: Valued, b: Valued): Valued {
    return this.add(a, b);
  }

  result({ record, value }: Valued): unknown {
    const copy = shallowCopy(record);
    if (this.rule.isBy) return copy;
    if (!hasFields(record)) return value;
    (copy as Record<string, unknown>)[this.rule.selector as string] = value;
    return copy;
  }

  /** A copy, because whoever else has the record may change it. */
  lead({ record, value }: Valued): Valued {
    return { record: shallowCopy(record), value };
  }

  checkType(held: Valued, item: Valued): void {
    if (typeof held.value === typeof item.value) return;
    throw new Refusal(
      `${describeSelected(this.rule.selector, describe(item.value))}, but its key has had ` +
        `${describe(held.value)}. Convert them to one type first.`,
    );
  }
}

function hasFields(record: unknown): boolean {
  return typeof record === 'object' && !(record instanceof Date);
}
