// The built-in aggregates in JavaScript, for the windows that the kernel does not take.

import { describe, messageOf } from '../../base/errors.ts';
import { Refusal } from '../../batch/faults.ts';
import { describeSelected, type Selector, selectFrom } from '../../batch/selector.ts';
import type { Summary } from '../../sketches/summary.ts';
import type { Window } from '../../windowing/windows.ts';
import { compare } from '../field-fold.ts';
import { callOn, type Fold, type FoldMaker } from '../folds.ts';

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

type Totals = [count: number, value: number];

function summaryOf(statistic: string): Summary<Totals, number> {
  const merge = (a: Totals, [count, value]: Totals): Totals => {
    if (statistic !== 'min' && statistic !== 'max') a[1] += value;
    else if (count && (!a[0] || compare(value, a[1]) > 0 === (statistic === 'max'))) a[1] = value;
    a[0] += count;
    return a;
  };
  return {
    create: () => [0, 0],
    add: (totals, value) => merge(totals, [1, value]),
    merge,
    result([count, value]) {
      if (statistic === 'count') return count;
      return count === 0 ? null : statistic === 'avg' ? value / count : value;
    },
  };
}

function itemOf(record: unknown, { selector, sketch, statistic }: BuiltInAggregate): unknown {
  if (selector === undefined) return 0;
  const value = selectFrom(record, selector, 'an aggregate') ?? null;
  if (!sketch?.check || value === null) return measured(selector, value);
  try {
    sketch.check(value);
    return value;
  } catch (error) {
    throw new Refusal(
      `${describeSelected(selector, messageOf(error))}, but ${statistic}() takes only what can be a key.`,
    );
  }
}

/** Its results are `{ key, start, end, ...aggregates }` rows, without the key for `windowAll`. */
export function builtInFold(aggregates: readonly BuiltInAggregate[], isAll: boolean): FoldMaker {
  const summaries = aggregates.map(
    ({ statistic, sketch }) => sketch?.summary ?? (summaryOf(statistic) as Sketch['summary']),
  );
  const create = (): unknown[] => summaries.map((summary) => summary.create());
  return (_context, store): Fold<unknown[], unknown[]> => ({
    layout: aggregates.map(({ statistic, selector }) => callOn(statistic, selector)).join(', '),
    prepare: (record) => aggregates.map((aggregate) => itemOf(record, aggregate)),
    create,
    add(states = create(), items) {
      for (let at = 0; at < items.length; at++) {
        if (items[at] !== null) states[at] = summaries[at].add(states[at], items[at]);
      }
      return states;
    },
    merge: (a, b) => summaries.map((summary, at) => summary.merge(a[at], b[at])),
    result(states, window) {
      const { start, end } = window as Window;
      const row: Record<string, unknown> = isAll
        ? { start, end }
        : { key: store.currentKey, start, end };
      for (const [at, { name }] of aggregates.entries())
        row[name] = summaries[at].result(states[at]);
      return row;
    },
  });
}
