// The aggregates, with retraction. What they hold is plain data, and part of the stored format.

import { identityOf } from '../../batch/encoded-key.ts';
import { toKey } from '../expressions/keys.ts';
import type { AggregateTerm } from '../expressions/term.ts';
import { order, refuse, unboxed } from '../expressions/values.ts';
import { firstWhere, insertAt, itemAt, removeAt, type SortedList } from './sorted-list.ts';

/** It is never given null. `times` is negative for a value that is taken back. */
export interface Accumulator<Held = unknown> {
  create(): Held;
  /** Throws if `add` would, so that a row is in all of a group's aggregates or in none. */
  check?(held: Held, value: unknown): void;
  /** Only for those that keep each value. */
  has?(held: Held, value: unknown): boolean;
  add(held: Held, value: unknown, times: number): Held;
  /** Only for those that take nothing back. */
  merge?(held: Held, other: Held): Held;
  result(held: Held): unknown;
}

export function accumulatorFor(
  { statistic, isDistinct }: AggregateTerm,
  retracts: boolean,
): Accumulator {
  if (statistic === 'min' || statistic === 'max')
    return (retracts ? sortedValues : extreme)(statistic === 'max');
  const plain =
    statistic === 'count' ? COUNT : (retracts ? revocableSum : sum)(statistic === 'avg');
  return isDistinct ? distinct(plain) : plain;
}

const COUNT: Accumulator<number> = {
  create: () => 0,
  add: (count, _value, times) => count + times,
  merge: (count, other) => count + other,
  result: (count) => count,
};

function sum(isMean: boolean): Accumulator<[count: number, total: number]> {
  return {
    create: () => [0, 0],
    add: ([count, total], value) => [count + 1, total + (value as number)],
    merge: (a, b) => [a[0] + b[0], a[1] + b[1]],
    result: ([count, total]) => (count === 0 ? null : isMean ? total / count : total),
  };
}

/** Numbers above this are totalled as multiples of it, since a total that overflowed could never come back. */
const HUGE = 2 ** 900;

/**
 * Taking a number back must leave no trace of it, however large it was. So the total is kept exactly, as
 * parts that do not overlap, and infinities and NaN are only counted.
 */
function revocableSum(
  isMean: boolean,
): Accumulator<[count: number, parts: number[], huge: number[], above: number, below: number]> {
  const totalOf = (parts: readonly number[]): number => parts.reduce((a, b) => a + b, 0);
  return {
    create: () => [0, [], [], 0, 0],
    add([count, parts, huge, above, below], given, times) {
      const value = given as number;
      if (Math.abs(value) < HUGE) parts = withPart(parts, value * times);
      else if (Number.isFinite(value)) huge = withPart(huge, (value / HUGE) * times);
      else [above, below] = [above + (value < 0 ? 0 : times), below + (value > 0 ? 0 : times)];
      return [count + times, parts, huge, above, below];
    },
    result([count, parts, huge, above, below]) {
      const total =
        totalOf(parts) + totalOf(huge) * HUGE + (above ? Infinity : 0) - (below ? Infinity : 0);
      return count <= 0 ? null : isMean ? total / count : total;
    },
  };
}

/** Each addition's rounding error is kept as a smaller part. */
function withPart(parts: readonly number[], value: number): number[] {
  const grown: number[] = [];
  for (const part of parts) {
    const total = value + part;
    const error =
      Math.abs(value) < Math.abs(part) ? value - (total - part) : part - (total - value);
    if (error !== 0) grown.push(error);
    value = total;
  }
  return value === 0 ? grown : [...grown, value];
}

function extreme(isMax: boolean): Accumulator {
  const better = (held: unknown, value: unknown): unknown =>
    held === null || (value !== null && order(value, held) * (isMax ? 1 : -1) > 0) ? value : held;
  return {
    create: () => null,
    check: (held, value) => order(value, held ?? value),
    add: better,
    merge: better,
    result: (held) => held,
  };
}

type Counted = [value: unknown, count: number];

/** When the least is taken back, the next must be known, so it keeps them all. */
function sortedValues(isMax: boolean): Accumulator<SortedList<Counted>> {
  const find = (held: SortedList<Counted>, value: unknown): [at: number, Counted | undefined] => {
    const at = firstWhere(held, ([other]) => order(other, value) >= 0);
    const next = itemAt(held, at);
    return [at, next && order(next[0], value) === 0 ? next : undefined];
  };
  const end = isMax ? -1 : 0;
  return {
    create: () => [],
    check: (held, value) => order(value, itemAt(held, 0)?.[0] ?? value),
    has: (held, value) => find(held, value)[1] !== undefined,
    add(held, value, times) {
      const [at, found] = find(held, value);
      if (found) found[1] += times;
      else insertAt(held, at, [value, times]);
      if (found?.[1] === 0) removeAt(held, at);
      return held;
    },
    result: (held) => held.at(end)?.at(end)?.[0] ?? null,
  };
}

function distinct(inner: Accumulator): Accumulator<[inner: unknown, counts: Map<unknown, number>]> {
  const add: Accumulator<[unknown, Map<unknown, number>]>['add'] = (
    [held, counts],
    value,
    times,
  ) => {
    const identity = identify(value);
    const before = counts.get(identity) ?? 0;
    const isPresent = before + times > 0;
    if (isPresent) counts.set(identity, before + times);
    else counts.delete(identity);
    return [isPresent === before > 0 ? held : inner.add(held, value, isPresent ? 1 : -1), counts];
  };
  return {
    create: () => [inner.create(), new Map()],
    check: (_held, value) => identify(value),
    has: ([, counts], value) => counts.has(identify(value)),
    add,
    merge(held, [, counts]) {
      // A number is its own identity, and a count does not look at the value.
      for (const [identity, count] of counts) {
        const isNew = !held[1].has(identity);
        held[1].set(identity, (held[1].get(identity) ?? 0) + count);
        if (isNew) held[0] = inner.add(held[0], identity, 1);
      }
      return held;
    },
    result: ([held]) => inner.result(held),
  };
}

function identify(value: unknown): unknown {
  try {
    return identityOf(toKey(unboxed(value)));
  } catch {
    return refuse(value, 'a value that distinct() can compare');
  }
}
