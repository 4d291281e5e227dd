import type { AggregateFunction, Collector } from '../../base/functions.ts';
import {
  type KeyedProcessContext,
  KeyedProcessFunction,
} from '../../functions/process-functions.ts';
import { type ValueState, ValueStateDescriptor } from '../../state/value-states.ts';
import type { AggregateTerm } from '../expressions/term.ts';
import { type Accumulator, accumulatorFor } from './accumulators.ts';
import { type Fields, isRetraction, KIND, retained } from './changes.ts';

/** Rows have each call's argument in a column with the call's name, and results go by the same names. */
export type Calls = readonly (readonly [name: string, AggregateTerm])[];

/** All of a group's aggregates. As it is, it serves a window that the kernel cannot take. */
export class Totals implements AggregateFunction<Fields, unknown[], Fields> {
  readonly #names: readonly string[];
  readonly #accumulators: readonly Accumulator[];

  constructor(calls: Calls, retracts: boolean) {
    this.#names = calls.map(([name]) => name);
    this.#accumulators = calls.map(([, term]) => accumulatorFor(term, retracts));
  }

  createAccumulator(): unknown[] {
    return this.#accumulators.map((accumulator) => accumulator.create());
  }

  add(row: Fields, held: unknown[]): unknown[] {
    const times = isRetraction(row[KIND]) ? -1 : 1;
    const values = this.#names.map((name) => row[name]);
    for (const [at, value] of values.entries())
      if (value !== null) this.#accumulators[at].check?.(held[at], value);
    return values.map((value, at) =>
      value === null ? held[at] : this.#accumulators[at].add(held[at], value, times),
    );
  }

  /** Whether the row may have been added, as far as can be told. */
  mayHave(row: Fields, held: unknown[]): boolean {
    return this.#names.every(
      (name, at) =>
        row[name] === null || (this.#accumulators[at].has?.(held[at], row[name]) ?? true),
    );
  }

  merge(held: unknown[], others: unknown[]): unknown[] {
    return this.#accumulators.map((accumulator, at) => accumulator.merge?.(held[at], others[at]));
  }

  getResult(held: unknown[]): Fields {
    const results: Fields = {};
    for (const [at, name] of this.#names.entries())
      results[name] = this.#accumulators[at].result(held[at]);
    return results;
  }
}

/** Gives a group's row when it first has any, an update when that changes, and a deletion when it has none. */
export class GroupAggregate extends KeyedProcessFunction<unknown, Fields, Fields> {
  readonly #totals: Totals;
  readonly #retentionMs: number;
  #group!: ValueState<[rows: number, held: unknown[]]>;

  constructor(totals: Totals, retentionMs: number) {
    super();
    this.#totals = totals;
    this.#retentionMs = retentionMs;
  }

  override open(): void {
    this.#group = this.getRuntimeContext().getState(
      retained(new ValueStateDescriptor('group'), this.#retentionMs),
    );
  }

  processElement(row: Fields, ctx: KeyedProcessContext<unknown>, out: Collector<Fields>): void {
    const totals = this.#totals;
    const [count, held] = this.#group.value() ?? [0, totals.createAccumulator()];
    const left = count + (isRetraction(row[KIND]) ? -1 : 1);
    // The row has been forgotten, or was refused when it came.
    if (left < 0 || (left < count && !totals.mayHave(row, held))) return;
    const before = totals.getResult(held);
    const added = totals.add(row, held);
    const after = totals.getResult(added);
    const give = (kind: string, results: Fields): void =>
      out.collect({ ...results, key: ctx.getCurrentKey(), [KIND]: kind });
    this.#group.update(left > 0 ? [left, added] : null);
    const names = Object.keys(after);
    if (count === 0) give('+I', after);
    else if (left === 0) give('-D', before);
    // Where state expires, an update that changes nothing still keeps the state after it alive.
    else if (
      names.some((name) => !Object.is(before[name], after[name])) ||
      (this.#retentionMs > 0 && names.length > 0)
    ) {
      give('-U', before);
      give('+U', after);
    }
  }
}
