// The built-in aggregates in JavaScript, for the windows that the kernel does not take.

import { messageOf } from '../../base/errors.ts';
import { Refusal } from '../../batch/faults.ts';
import { callOn, describeSelected, selectFrom } from '../../batch/selector.ts';
import type { Summary } from '../../sketches/summary.ts';
import type { KeyedStore } from '../../state/keyed-store.ts';
import type { Window } from '../../windowing/windows.ts';
import { compare } from '../field-fold.ts';
import type { Fold } from '../folds.ts';
import { type BuiltInAggregate, measured, type Sketch } from './measures.ts';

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
export function builtInFold(
  aggregates: readonly BuiltInAggregate[],
  isAll: boolean,
  store: KeyedStore,
): Fold<unknown[], unknown[]> {
  const summaries = aggregates.map(
    ({ statistic, sketch }) => sketch?.summary ?? (summaryOf(statistic) as Sketch['summary']),
  );
  const create = (): unknown[] => summaries.map((summary) => summary.create());
  return {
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
  };
}
