// Result rows as doubles, side by side: key id, start, end, then each metric. NaN stands for null.

import type { Metric } from '../job/plan.ts';
import type { WindowRow } from './totals.ts';

const [KEY, START, END, FIRST_METRIC] = [0, 1, 2, 3];
/** Blocks, so that growing copies nothing. */
const BLOCK_ROWS = 4096;

export class RowStore {
  readonly metrics: readonly Metric[];
  /** For each window's start, the records of all keys. */
  readonly counts = new Map<number, number>();
  length = 0;
  readonly #width: number;
  readonly #blocks: Float64Array[] = [];

  constructor(metrics: readonly Metric[]) {
    this.metrics = metrics;
    this.#width = FIRST_METRIC + metrics.length;
  }

  add(keyId: number, row: WindowRow): void {
    const at = (this.length++ % BLOCK_ROWS) * this.#width;
    if (at === 0) this.#blocks.push(new Float64Array(BLOCK_ROWS * this.#width));
    const block = this.#blocks[this.#blocks.length - 1];
    block[at + KEY] = keyId;
    block[at + START] = row.start;
    block[at + END] = row.end;
    for (const [index, metric] of this.metrics.entries()) {
      block[at + FIRST_METRIC + index] = row[metric] ?? Number.NaN;
    }
    this.counts.set(row.start, (this.counts.get(row.start) ?? 0) + row.count);
  }

  keyIdAt(row: number): number {
    return this.#cell(row, KEY);
  }

  startAt(row: number): number {
    return this.#cell(row, START);
  }

  endAt(row: number): number {
    return this.#cell(row, END);
  }

  valueAt(row: number, metric: Metric): number | null {
    const value = this.#cell(row, FIRST_METRIC + this.metrics.indexOf(metric));
    return Number.isNaN(value) ? null : value;
  }

  #cell(row: number, column: number): number {
    return this.#blocks[Math.floor(row / BLOCK_ROWS)][(row % BLOCK_ROWS) * this.#width + column];
  }
}
