// What the built-in aggregates are, in the kernel and out of it.

import { describe } from '../../base/errors.ts';
import { Refusal } from '../../batch/faults.ts';
import { describeSelected, type Selector } from '../../batch/selector.ts';
import type { Summary } from '../../sketches/summary.ts';

export interface BuiltInAggregate {
  readonly name: string;
  readonly statistic: string;
  /** Absent for `count`. */
  readonly selector: Selector | undefined;
  /** For a statistic that the kernel does not have. */
  readonly sketch?: Sketch | undefined;
}

export interface Sketch {
  readonly summary: Summary<unknown, unknown>;
  /** Takes the place of `measured`. It throws the words for a value that will not do. */
  readonly check?: (value: unknown) => unknown;
}

/** A selected value as an aggregate takes it: a number, or null to skip it. */
export function measured(selector: Selector, value: unknown): number | null {
  if (typeof value === 'number' || value === null || value === undefined) return value ?? null;
  if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
  throw new Refusal(
    `${describeSelected(selector, describe(value))}, but an aggregate needs a number or null. ` +
      'Correct the value, or convert it in a selector such as (record) => Number(record.field).',
  );
}
