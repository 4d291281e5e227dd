import type { Collector } from '../../base/functions.ts';
import { KeyedProcessFunction } from '../../functions/process-functions.ts';
import { type ValueState, ValueStateDescriptor } from '../../state/value-states.ts';
import { type Getter, getterOf } from '../expressions/evaluate.ts';
import { order } from '../expressions/values.ts';
import type { Ranking } from '../plan/relation.ts';
import {
  changeOf,
  type Fields,
  identityOfRow,
  isRetraction,
  KIND,
  ownField,
  retained,
} from './changes.ts';
import { firstWhere, insertAt, itemAt, removeAt, type SortedList } from './sorted-list.ts';

/** Among equals, a row that came later has a higher turn. */
type Ranked = readonly [sortValues: readonly unknown[], row: Fields, turn: number];
/** Turns are also kept by identity, so that a retraction need not search all of its row's equals. */
type Kept = [rows: SortedList<Ranked>, turns: Map<string, number[]>];

/**
 * Keeps rows in order, and gives those that enter and leave a range of places. Of equals, the first to
 * come is first. Rows beyond the range are kept only if a retraction could bring them into it.
 */
export class TopRows extends KeyedProcessFunction<unknown, Fields, Fields> {
  readonly #ranking: Ranking;
  readonly #getters: readonly Getter<Fields>[];
  readonly #keyColumn: string;
  readonly #retentionMs: number;
  #kept!: ValueState<Kept>;

  constructor(ranking: Ranking, keyColumn: string, retentionMs: number) {
    super();
    this.#ranking = ranking;
    this.#getters = ranking.order.map(([term]) =>
      getterOf(term, (name) => (row: Fields) => ownField(row, name)),
    );
    this.#keyColumn = keyColumn;
    this.#retentionMs = retentionMs;
  }

  override open(): void {
    this.#kept = this.getRuntimeContext().getState(
      retained(new ValueStateDescriptor('rows'), this.#retentionMs),
    );
  }

  processElement(
    { [this.#keyColumn]: _, ...record }: Fields,
    _ctx: unknown,
    out: Collector<Fields>,
  ): void {
    const { offset, fetch, input } = this.#ranking;
    const { kind, row } = changeOf(record);
    const [rows, turns]: Kept = this.#kept.value() ?? [[], new Map()];
    const values = this.#getters.map((get) => get(row));
    // A value that cannot be sorted is refused even while there is nothing to compare it with.
    this.#compare(values, values);
    const isLeaving = isRetraction(kind);
    const identity = input.isUpdating ? identityOfRow(row) : '';
    const own = turns.get(identity) ?? [];
    const turn = isLeaving ? own.at(-1) : Infinity;
    // The row has been forgotten.
    if (turn === undefined) return;
    const at = firstWhere(
      rows,
      (other) => (this.#compare(other[0], values) || other[2] - turn) >= 0,
    );

    // Within the range or before it, each place from here on gets its neighbour's row.
    const end = offset + fetch;
    const [first, last] = at < end && fetch > 0 ? [Math.max(at, offset), end - 1] : [-1, -1];
    const leaving = itemAt(rows, isLeaving ? first : last);
    if (isLeaving) {
      own.pop();
      removeAt(rows, at);
    } else {
      const next = (itemAt(rows, at - 1)?.[2] ?? 0) + 1;
      own.push(next);
      insertAt(rows, at, [values, row, next]);
    }
    const entering = itemAt(rows, isLeaving ? last : first);
    if (!input.isUpdating) removeAt(rows, end);
    else if (own.length > 0) turns.set(identity, own);
    else turns.delete(identity);
    this.#kept.update(rows.length > 0 ? [rows, turns] : null);
    if (leaving) out.collect({ ...leaving[1], [KIND]: '-D' });
    if (entering) out.collect({ ...entering[1], [KIND]: '+I' });
  }

  #compare(a: readonly unknown[], b: readonly unknown[]): number {
    for (const [at, [, isDescending]] of this.#ranking.order.entries()) {
      const outcome = order(a[at], b[at]);
      if (outcome !== 0) return isDescending ? -outcome : outcome;
    }
    return 0;
  }
}
