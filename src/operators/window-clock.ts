import { counted } from '../base/errors.ts';
import { formatMs, roundUpMs } from '../time/duration.ts';
import { formatTime } from '../time/timestamp-style.ts';
import type { OperatorContext } from './operator.ts';

/** Where a window's watermarks come from. */
export interface TimeSource {
  /** Words such as `input "orders"`. */
  readonly label: string;
  readonly boundMs: number;
}

/** What every window operator knows of event time: its watermark, and who came too late for it. */
export class WindowClock {
  watermark = -Infinity;
  late = 0;
  #shortfallMs = 0;
  #atBegin = [-Infinity, 0, 0];
  readonly #source: TimeSource;

  constructor(source: TimeSource) {
    this.#source = source;
  }

  /** `shortfallMs` is how much further behind the watermark had to be to save these records. */
  countLate(count: number, shortfallMs: number): void {
    this.late += count;
    this.#shortfallMs = Math.max(this.#shortfallMs, shortfallMs);
  }

  begin(): void {
    this.#atBegin = [this.watermark, this.late, this.#shortfallMs];
  }

  rollback(): void {
    [this.watermark, this.late, this.#shortfallMs] = this.#atBegin;
  }

  /** Warns again only when the advice changes, and rounding keeps that rare. */
  warnOfLateRecords(context: OperatorContext): void {
    if (this.late === 0) return;
    const bound = formatMs(roundUpMs(this.#source.boundMs + this.#shortfallMs));
    context.warn(
      `late ${bound}`,
      `${context.name} dropped ${counted(this.late, 'late record')}. A bound of ${bound} would have ` +
        `kept every one: forBoundedOutOfOrderness('${bound}'). Or sort the input by time.`,
    );
  }

  explain(nextEnd: number | undefined): string {
    if (this.watermark === Infinity) return 'The input has ended, and every window has fired.';
    const { label, boundMs } = this.#source;
    if (nextEnd === undefined) return `No window is open: it waits for records from ${label}.`;
    return (
      `The next window ends at ${formatTime(nextEnd)}. It fires when ${label} gives a record ` +
      `stamped ${formatTime(nextEnd + boundMs)} or later, or ends.`
    );
  }
}
