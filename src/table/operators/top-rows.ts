import type { Collector } from '../../base/functions.ts';
import { KeyedProcessFunction } from '../../functions/process-functions.ts';
import { type ValueState, ValueStateDescriptor } from '../../state/value-states.ts';
import { type Getter, getterOf } from '../expressions/evaluate.ts';
import { order } from '../expressions/values.ts';
import type { Ranking } from '../plan/relation.ts';
import { firstWhere } from './accumulators.ts';
import { changeOf, type Fields, identityOfRow, isRetraction, KIND, retained } from './changes.ts';

type Ranked = readonly [sortValues: readonly unknown[], row: Fields];

/**
 * Keeps rows in order, and gives those that enter and leave a range of places. Of equals, the first to
 * come is first. Rows beyond the range are kept only if a retraction could bring them into it.
 */
export class TopRows extends KeyedProcessFunction<unknown, Fields, Fields> {
  readonly #ranking: Ranking;
  readonly #getters: readonly Getter<Fields>[];
  readonly #keyColumn: string;
  readonly #retentionMs: number;
  #rows!: ValueState<Ranked[]>;

  constructor(ranking: Ranking, keyColumn: string, retentionMs: number) {
    super();
    this.#ranking = ranking;
    this.#getters = ranking.order.map(([term]) =>
      getterOf(term, (name) => (row: Fields) => row[name] ?? null),
    );
    this.#keyColumn = keyColumn;
    this.#retentionMs = retentionMs;
  }

  override open(): void {
    this.#rows = this.getRuntimeContext().getState(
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
    const rows = this.#rows.value() ?? [];
    const values = this.#getters.map((get) => get(row));
    // A value that cannot be sorted is refused even while there is nothing to compare it with.
    this.#compare(values, values);
    const after = firstWhere(rows, ([others]) => this.#compare(others, values) > 0);
    const at = isRetraction(kind) ? this.#placeOf(row, values, rows, after) : after;
    const end = offset + fetch;
    if (at < 0) return;

    // Within the range or before it, each place from here on gets its neighbour's row.
    const [first, last] = at < end && fetch > 0 ? [Math.max(at, offset), end - 1] : [-1, -1];
    const leaving = rows[isRetraction(kind) ? first : last];
    if (isRetraction(kind)) rows.splice(at, 1);
    else rows.splice(at, 0, [values, row]);
    const entering = rows[isRetraction(kind) ? last : first];
    if (!input.isUpdating) rows.splice(end);
    this.#rows.update(rows.length > 0 ? rows : null);
    if (leaving) out.collect({ ...leaving[1], [KIND]: '-D' });
    if (entering) out.collect({ ...entering[1], [KIND]: '+I' });
  }

  /** -1 if it has been forgotten. Its equals end just before `after`. */
  #placeOf(
    row: Fields,
    values: readonly unknown[],
    rows: readonly Ranked[],
    after: number,
  ): number {
    const entries = Object.entries(row);
    const isRow = (other: Fields): boolean =>
      entries.every(
        ([name, value]) =>
          typeof value === 'object' || Object.is(value, other[name]) || value === other[name],
      ) && identityOfRow(other) === identityOfRow(row);
    for (let at = after - 1; at >= 0 && this.#compare(rows[at][0], values) === 0; at--)
      if (isRow(rows[at][1])) return at;
    return -1;
  }

  #compare(a: readonly unknown[], b: readonly unknown[]): number {
    for (const [at, [, isDescending]] of this.#ranking.order.entries()) {
      const outcome = order(a[at], b[at]);
      if (outcome !== 0) return isDescending ? -outcome : outcome;
    }
    return 0;
  }
}
