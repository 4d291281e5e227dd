import { describe } from '../base/errors.ts';
import { type Batch, lastWatermark, markBatch } from '../batch/batch.ts';
import type { Column } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { describeSelected, type Selector, select } from '../batch/selector.ts';
import { MARK_POSITION, MARK_WIDTH } from '../kernel/abi.ts';
import { formatMs } from '../time/duration.ts';
import { lookalikeOf } from '../time/lookalikes.ts';
import { formatTime, type TimestampStyle } from '../time/timestamp-style.ts';
import type {
  Operator,
  OperatorContext,
  OperatorReport,
  Saved,
  WatermarkProgress,
} from './operator.ts';
import { TimestampReader } from './timestamp-reader.ts';
import { Watermarker, type WatermarkSettings } from './watermarker.ts';

export interface TimeSettings extends WatermarkSettings {
  /** Absent to keep the timestamps that records already have. */
  readonly assigner?: string | ((record: unknown, timestamp: number) => unknown) | undefined;
  readonly style: TimestampStyle;
  readonly maxFutureSkewMs?: number;
}

/** Stamps records, and puts its own watermarks among them in place of those from upstream. */
export class TimestampsOperator implements Operator {
  readonly #settings: TimeSettings;
  readonly #context: OperatorContext;
  readonly #reader: TimestampReader;
  readonly #watermarker: Watermarker;
  #isUnitInDoubt: boolean;

  constructor(settings: TimeSettings, context: OperatorContext) {
    const { style } = settings;
    this.#settings = settings;
    this.#context = context;
    this.#reader = new TimestampReader(context.kernel, style);
    this.#watermarker = new Watermarker(settings, context);
    this.#isUnitInDoubt = !style.options.unit && !style.options.format;
  }

  process(batch: Batch): void {
    const { records, marks } = batch;
    const result = records.length > 0 ? this.#stamp(batch) : undefined;
    if (result) this.#watermarker.emit(result);

    // Of the watermarks from upstream, only the last of all still means anything.
    const isWhole = !this.#context.stopsAtFault || (result?.records.length ?? 0) === records.length;
    if (lastWatermark(batch) === Infinity && isWhole) {
      this.#watermarker.emit(markBatch(Infinity, marks[marks.length - MARK_WIDTH + MARK_POSITION]));
    }
  }

  get alarm(): number {
    return this.#watermarker.alarm;
  }

  advanceClock(): void {
    this.#watermarker.advanceClock();
  }

  begin(): void {
    this.#watermarker.begin();
  }

  save(): Saved {
    return this.#watermarker.save();
  }

  restore(saved: Saved): void {
    this.#watermarker.restore(saved);
  }

  get progress(): WatermarkProgress {
    return this.#watermarker.progress;
  }

  report(): OperatorReport {
    return { watermarks: this.progress };
  }

  /** The records that have a timestamp, with their timestamps and the marks that those raise. */
  #stamp(batch: Batch): Batch {
    const { assigner, maxFutureSkewMs, boundMs } = this.#settings;
    // Only a bound needs timestamps. A stream of rules may have just a generator, or not even that.
    if (assigner === undefined && boundMs === undefined) return this.#watermarker.mark(batch);
    const faults = new Faults();
    const selector = this.#selectorFor(batch);
    const column = select(batch.records, selector, faults, 'withTimestampAssigner()');
    if (this.#isUnitInDoubt && assigner) this.#checkUnit(column, selector);
    const sound = { ...batch, hasOddTimes: false };

    // Plain milliseconds go to the kernel as they are, and are read one by one only if it objects.
    const { values } = column;
    if (
      this.#reader.arePlain(column) &&
      values instanceof Float64Array &&
      maxFutureSkewMs === undefined
    ) {
      const marked = this.#watermarker.markInKernel({ ...sound, timestamps: values });
      if (marked) return marked;
    }
    const timestamps = this.#reader.read(column, selector, batch.records, faults);
    if (maxFutureSkewMs !== undefined) this.#checkSkew(timestamps, maxFutureSkewMs, faults);
    const stamped = { ...sound, timestamps };
    return this.#watermarker.mark(
      faults.size > 0 ? this.#context.reject(stamped, faults).batch : stamped,
    );
  }

  #selectorFor({ timestamps }: Batch): Selector {
    const { assigner } = this.#settings;
    if (typeof assigner === 'string') return assigner;
    if (this.#settings.isIngestion) return this.#context.now;
    let index = 0;
    return (record) => {
      const time = timestamps?.[index++] ?? Number.NaN;
      if (assigner) return assigner(record, Number.isNaN(time) ? -Infinity : time);
      return Number.isNaN(time) ? null : time;
    };
  }

  #checkSkew(timestamps: Float64Array, skewMs: number, faults: Faults): void {
    const now = this.#context.now();
    timestamps.forEach((time, index) => {
      if (!(time > now + skewMs)) return;
      faults.add(index, {
        reason:
          `The timestamp ${formatTime(time)} is more than ${formatMs(skewMs)} ahead of the clock, ` +
          `${formatTime(now)}, and would make other records late. Correct it or its sender's ` +
          'clock, or raise withMaxFutureSkew().',
      });
    });
  }

  /** Judges by the first value that is not 0, which often stands for no time at all. */
  #checkUnit({ values, valueAt }: Column, selector: Selector): void {
    const index = values.findIndex((_, at) => Boolean(valueAt(at)) && valueAt(at) !== '0');
    if (index < 0) return;
    this.#isUnitInDoubt = false;
    const value = valueAt(index);
    const [looksLike, remedy] = (typeof value !== 'object' && lookalikeOf(String(value))) || [];
    if (!looksLike) return;
    this.#context.warn(
      'unit',
      `${describeSelected(selector, describe(value))}, which looks like ${looksLike} but is read ` +
        `as milliseconds. Give withTimestampAssigner() ${remedy}, or { unit: 'ms' } if this is right.`,
    );
  }
}
