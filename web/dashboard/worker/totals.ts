// Each key's figures over all time, from windows that do not overlap.

import { identityOf } from '../../../src/batch/encoded-key.ts';
import { cellText } from '../../../src/formats/cells.ts';
import type { Metric } from '../job/plan.ts';
import type { Figures } from '../messages.ts';

export interface WindowRow extends Partial<Figures> {
  readonly key?: unknown;
  readonly start: number;
  readonly end: number;
  readonly count: number;
  readonly values?: number;
}

export class Total {
  count = 0;
  #values = 0;
  #sum: number | null = null;
  #min: number | null = null;
  #max: number | null = null;

  add(row: WindowRow): void {
    const { sum = null, min = null, max = null } = row;
    this.count += row.count;
    this.#values += valuesIn(row) ?? row.count;
    if (sum !== null) this.#sum = (this.#sum ?? 0) + sum;
    if (min !== null) this.#min = Math.min(this.#min ?? min, min);
    if (max !== null) this.#max = Math.max(this.#max ?? max, max);
  }

  of(metric: Metric): number | null {
    if (metric === 'count') return this.count;
    if (metric === 'avg') return this.#values > 0 ? (this.#sum ?? 0) / this.#values : null;
    return metric === 'sum' ? this.#sum : metric === 'min' ? this.#min : this.#max;
  }

  get figures(): Figures {
    return {
      count: this.count,
      sum: this.#sum,
      avg: this.of('avg'),
      min: this.#min,
      max: this.#max,
    };
  }
}

/** How many values are behind a row's average, which skips nulls. An average of 0 does not tell. */
export function valuesIn({ values, count, sum, avg }: WindowRow): number | undefined {
  if (values !== undefined) return values;
  if (typeof avg !== 'number') return 0;
  if (count === 1 || !Number.isFinite(avg)) return count;
  return avg === 0 ? undefined : Math.round((sum as number) / avg);
}

export class KeyTotal extends Total {
  readonly key: unknown;
  /** Keys are numbered from 0, in the order that they came. */
  readonly id: number;

  constructor(key: unknown, id: number) {
    super();
    this.key = key;
    this.id = id;
  }

  get label(): string {
    return this.key === undefined ? 'All records' : cellText(this.key).slice(0, 200) || '(empty)';
  }
}

export class Totals {
  readonly all = new Total();
  readonly keys: KeyTotal[] = [];
  readonly #byKey = new Map<unknown, KeyTotal>();

  of(key: unknown): KeyTotal {
    const name = key === undefined ? key : identityOf(key);
    let total = this.#byKey.get(name);
    if (!total) {
      total = new KeyTotal(key, this.keys.length);
      this.#byKey.set(name, total);
      this.keys.push(total);
    }
    return total;
  }

  add(row: WindowRow): void {
    this.all.add(row);
    this.of(row.key).add(row);
  }

  /** The highest, or for `min` the lowest. It does not sort them all, since there may be millions. */
  top(metric: Metric, most: number): KeyTotal[] {
    const rankOf = (total: KeyTotal): number => {
      const value = total.of(metric) ?? Number.NaN;
      return Number.isNaN(value) ? -Infinity : metric === 'min' ? -value : value;
    };
    const top: KeyTotal[] = [];
    for (const total of this.keys) {
      const rank = rankOf(total);
      let at = top.length;
      while (at > 0 && rankOf(top[at - 1]) < rank) at--;
      if (at === most) continue;
      top.splice(at, 0, total);
      if (top.length > most) top.pop();
    }
    return top;
  }
}
