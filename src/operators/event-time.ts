// What windows and interval joins share: they need timestamps, and records can be late for them.

import { counted } from '../base/errors.ts';
import { Refusal } from '../batch/faults.ts';
import { formatMs, roundUpMs } from '../time/duration.ts';
import type { OperatorContext } from './operator.ts';

export function checkTimestamp(timestamp: number): void {
  if (Number.isFinite(timestamp)) return;
  throw new Refusal(
    'The record has no timestamp, as when it comes from a processing-time timer, a count window ' +
      'or a rolling result in batch mode. Call assignTimestampsAndWatermarks() before this step.',
  );
}

export class LateRecords {
  count = 0;
  #shortfallMs = 0;
  readonly #context: OperatorContext;

  constructor(context: OperatorContext) {
    this.#context = context;
  }

  /**
   * `shortfallMs` is how much further behind the watermark had to be to save these records. It is 0
   * if they went to a side output, and so were not lost.
   */
  add(count: number, shortfallMs: number): void {
    if (count === 0) return;
    const before = [this.count, this.#shortfallMs];
    this.#context.journal.onRollback(() => {
      [this.count, this.#shortfallMs] = before;
    });
    this.count += count;
    this.#shortfallMs = Math.max(this.#shortfallMs, shortfallMs);
  }

  /** Warns again only when the advice changes, and rounding keeps that rare. */
  warn(): void {
    if (this.#shortfallMs === 0) return;
    const { name, boundMs, parallelism, subtask } = this.#context;
    const neededMs = (boundMs ?? 0) + this.#shortfallMs;
    const needed = formatMs(roundUpMs(neededMs));
    let remedy = `A bound of ${needed} would have kept every one: forBoundedOutOfOrderness('${needed}').`;
    if (boundMs === undefined)
      remedy = `Watermarks ${needed} further behind would have kept every one.`;
    if (neededMs === Infinity) remedy = 'The watermark was already Infinity.';
    this.#context.warn(
      `late ${needed}`,
      `${name}${parallelism > 1 ? `, subtask ${subtask + 1},` : ''} dropped ` +
        `${counted(this.count, 'late record')}. ${remedy} On input that ends, batch mode ` +
        '(--mode batch) loses none.',
    );
  }
}
