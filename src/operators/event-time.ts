// What windows and interval joins share: they need timestamps, and records can be late for them.

import { Refusal } from '../batch/faults.ts';
import type { Journal } from '../state/journal.ts';

export function checkTimestamp(timestamp: number): void {
  if (Number.isFinite(timestamp)) return;
  throw new Refusal(
    'The record has no timestamp, as when it comes from a processing-time timer, a count window ' +
      'or a rolling result in batch mode. Call assignTimestampsAndWatermarks() before this step.',
  );
}

export class LateRecords {
  count = 0;
  /** How much further behind the watermark had to be for none to be lost. 0 if none was. */
  shortfallMs = 0;
  readonly #journal: Journal;

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  add(count: number, shortfallMs: number): void {
    if (count === 0) return;
    const before = { ...this };
    this.#journal.onRollback(() => Object.assign(this, before));
    this.count += count;
    this.shortfallMs = Math.max(this.shortfallMs, shortfallMs);
  }
}
