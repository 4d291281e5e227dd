import { describe } from '../base/errors.ts';
import type { Column } from '../batch/column.ts';
import type { Faults } from '../batch/faults.ts';
import type { Records } from '../batch/records.ts';
import { describeAbsent, describeSelected, type Selector } from '../batch/selector.ts';
import { LATEST_TIME_MS, NUMBER, TEXT } from '../kernel/abi.ts';
import { type ParsedDates, parseDates } from '../kernel/dates.ts';
import type { Kernel } from '../kernel/kernel.ts';
import type { TimestampStyle } from '../time/timestamp-style.ts';

const OPTIONS = 'as the second argument of withTimestampAssigner()';

/** Turns selected values into whole epoch milliseconds. */
export class TimestampReader {
  readonly #kernel: Kernel;
  readonly #style: TimestampStyle;

  constructor(kernel: Kernel, style: TimestampStyle) {
    this.#kernel = kernel;
    this.#style = style;
  }

  /** Whether the values are plain milliseconds, which as a rule need no reading at all. */
  arePlain({ seen }: Column): boolean {
    return seen === NUMBER && !this.#style.format && this.#style.ticksPerSecond === 1000;
  }

  read(column: Column, selector: Selector, records: Records, faults: Faults): Float64Array {
    const { format } = this.#style;
    const times = new Float64Array(column.values);
    if (!this.arePlain(column)) {
      const dates = column.seen & TEXT && !format ? parseDates(this.#kernel, column) : undefined;
      for (let index = 0; index < times.length; index++)
        times[index] = this.#timeAt(column, index, dates);
    }
    for (let index = 0; index < times.length; index++) {
      // Adding zero turns -0 into 0.
      const time = Math.floor(times[index]) + 0;
      times[index] = time;
      if (!(Math.abs(time) <= LATEST_TIME_MS) && !faults.has(index)) {
        faults.add(index, {
          reason: this.#explain(column.valueAt(index), selector, records.at(index)),
        });
      }
    }
    return times;
  }

  /** NaN where the cell is not a time. */
  #timeAt(column: Column, index: number, dates: ParsedDates | undefined): number {
    if (dates && !Number.isNaN(dates.times[index])) {
      return this.#inZone(dates.times[index], dates.zoned[index] === 1);
    }
    const value = column.valueAt(index);
    if (value instanceof Date) return value.getTime();
    const { format } = this.#style;
    if (format) {
      const date = typeof value === 'object' ? undefined : format(String(value));
      return date ? this.#inZone(date.ms, date.isZoned) : Number.NaN;
    }
    if (typeof value === 'number' || typeof value === 'bigint') return this.#fromTicks(value);
    if (!isNumeral(value)) return Number.NaN;
    return this.#fromTicks(value.includes('.') ? Number(value) : BigInt(value));
  }

  #inZone(ms: number, isZoned: boolean): number {
    const { timeZone } = this.#style;
    return timeZone && !isZoned ? timeZone(ms) : ms;
  }

  #fromTicks(ticks: number | bigint): number {
    const { ticksPerSecond } = this.#style;
    if (typeof ticks === 'bigint') {
      const [scaled, divisor] = [ticks * 1000n, BigInt(ticksPerSecond)];
      return Number(scaled / divisor) - Number(scaled % divisor < 0n);
    }
    // The double nearest 1.001 seconds is a shade under it; half a microsecond makes up for that.
    return ticksPerSecond === 1 ? ticks * 1000 + 0.0005 : ticks / (ticksPerSecond / 1000);
  }

  #explain(value: unknown, selector: Selector, record: unknown): string {
    if (value === null || value === undefined) {
      return `${describeAbsent(selector, record)}, so there is no timestamp. Name the field that has one, or filter such records out first.`;
    }
    const holds = describeSelected(selector, describe(value));
    const { format } = this.#style.options;
    if (format !== undefined) {
      return `${holds}, which is not a date in the format ${describe(format)}. Correct the value or the format.`;
    }
    if (Number.isFinite(value) || typeof value === 'bigint' || isNumeral(value)) {
      return `${holds}, which is too large for a timestamp. Give its unit, such as { unit: 'ns' }, ${OPTIONS}.`;
    }
    if (typeof value !== 'string') {
      return `${holds}, which is not a timestamp. Use epoch milliseconds, a Date or a date string.`;
    }
    if (/^\s*\d\d?[-/.]\d\d?[-/.]\d\d/.test(value)) {
      return `${holds}, whose day or month could come first. Give its format, such as { format: 'dd/MM/yyyy' }, ${OPTIONS}.`;
    }
    return `${holds}, which is not a valid year-first date such as 2024-03-01 10:00:00. Correct it, or give its { format } ${OPTIONS}.`;
  }
}

function isNumeral(value: unknown): value is string {
  return typeof value === 'string' && /^-?\d{1,30}(\.\d+)?$/.test(value);
}
