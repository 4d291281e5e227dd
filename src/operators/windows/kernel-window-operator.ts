import { counted, describe } from '../../base/errors.ts';
import { type Batch, lastWatermark, markBatch } from '../../batch/batch.ts';
import {
  type Column,
  mapColumn,
  numberColumn,
  pickColumn,
  pickNumbers,
} from '../../batch/column.ts';
import { Faults } from '../../batch/faults.ts';
import { objectRecords } from '../../batch/records.ts';
import { callOn, type Selector, select } from '../../batch/selector.ts';
import { CELL_TIME, NULL, NUMBER } from '../../kernel/abi.ts';
import type { NumberArray } from '../../kernel/instance.ts';
import { type Firing, KernelWindows, type WindowShape } from '../../kernel/windows.ts';
import { checkTimestamp, LateRecords } from '../event-time.ts';
import type { Keyed, Operator, OperatorContext, OperatorReport, Saved } from '../operator.ts';
import { type BuiltInAggregate, measured } from './measures.ts';
import { firedRecords, type PlacedAggregate, windowRows } from './window-rows.ts';

export interface KernelWindowOptions {
  /** One of these two. A gap is milliseconds, or gives a record's. */
  readonly shape: WindowShape | undefined;
  readonly gap: number | ((record: unknown) => number) | undefined;
  readonly aggregates: readonly BuiltInAggregate[];
  /** For `windowAll`, whose rows have no key. */
  readonly isAll: boolean;
}

/** A value that is aggregated. `sum('x')` and `avg('x')` share one. */
interface Measure {
  readonly selector: Selector;
  readonly hasExtremes: boolean;
  hasHeldNumber: boolean;
}

/** Tumbling, sliding and session windows of event time with built-in aggregates, in the kernel. */
export class KernelWindowOperator implements Operator {
  readonly late: LateRecords;
  readonly #options: KernelWindowOptions;
  readonly #context: OperatorContext;
  readonly #measures: readonly Measure[];
  readonly #aggregates: readonly PlacedAggregate[];
  readonly #windows: KernelWindows;
  #watermark = -Infinity;
  #watermarkAtBegin = -Infinity;
  #recordCount = 0;

  constructor(options: KernelWindowOptions, context: OperatorContext) {
    const { shape, aggregates } = options;
    const selectors = [...new Set(aggregates.flatMap(({ selector }) => selector ?? []))];
    this.#measures = selectors.map((selector) => ({
      selector,
      hasExtremes: aggregates.some(
        (other) =>
          other.selector === selector && (other.statistic === 'min' || other.statistic === 'max'),
      ),
      hasHeldNumber: false,
    }));
    const extremes = this.#measures.map(({ hasExtremes }) => hasExtremes);
    this.#windows = new KernelWindows(context.kernel, context.maxParallelism, shape, extremes);
    this.#aggregates = aggregates.map(({ name, statistic, selector }) => ({
      name,
      statistic: statistic as PlacedAggregate['statistic'],
      offset: this.#windows.measureOffsets[selectors.indexOf(selector as Selector)] ?? 0,
    }));
    this.#options = options;
    this.#context = context;
    this.late = new LateRecords(context.journal);
  }

  process(batch: Batch): void {
    const faults = new Faults();
    if (batch.hasOddTimes || !batch.timestamps) this.#checkTimestamps(batch, faults);
    let gaps = this.#gapsOf(batch, faults);
    let measures = this.#measures.map((measure) => this.#read(measure, batch, faults));
    if (faults.size > 0) {
      const sifted = this.#context.reject(batch, faults);
      batch = sifted.batch;
      gaps &&= pickNumbers(gaps, sifted.kept);
      measures = measures.map((column) => pickColumn(column, sifted.kept));
    }
    const { keys, timestamps = new Float64Array(), marks } = batch;
    const late = this.#windows.process(
      { keys: keys as Column, timestamps, measures, gaps, marks, watermark: this.#watermark },
      this.#context.batchSize,
      (firing) => this.#emit(firing),
    );
    this.#recordCount += batch.records.length;
    this.late.add(late.count, late.shortfallMs);
    this.#watermark = lastWatermark(batch) ?? this.#watermark;
  }

  get due(): number {
    return this.#windows.due;
  }

  get keyed(): Keyed {
    const { shape } = this.#options;
    const windows = shape
      ? `windows of ${shape.sizeMs} ms every ${shape.slideMs} ms from ${shape.offsetMs}`
      : 'sessions';
    const cells = this.#measures.map(({ selector, hasExtremes }) =>
      callOn(hasExtremes ? 'sum, min and max' : 'sum', selector),
    );
    const layout = `${windows}, in a kernel: ${['count()', ...cells].join(', ')}`;
    return { keys: this.#windows.keys, layout, fireAhead: this.#fireAhead };
  }

  save(): Saved {
    return { fields: { watermark: this.#watermark } };
  }

  restore({ fields }: Saved): void {
    this.#watermark = (fields.watermark as number | undefined) ?? -Infinity;
  }

  begin(): void {
    this.#watermarkAtBegin = this.#watermark;
    this.#windows.begin();
  }

  commit(): void {
    this.#windows.commit();
  }

  rollback(): void {
    this.#watermark = this.#watermarkAtBegin;
    this.#windows.rollback();
  }

  review(): void {
    for (const [index, { selector, hasHeldNumber }] of this.#measures.entries()) {
      if (hasHeldNumber || this.#recordCount === 0) continue;
      const where =
        typeof selector === 'string' ? `field ${describe(selector)}` : "a selector's results";
      this.#context.warn(
        `empty ${index}`,
        `${this.#context.name} has found no number in ${where} in ` +
          `${counted(this.#recordCount, 'record')}, so its aggregates are null. Is the name right?`,
      );
    }
  }

  report(): OperatorReport {
    const { keys, bytes } = this.#windows;
    return { stateKeys: keys.size, stateBytes: bytes, nextWindow: this.due };
  }

  readonly #fireAhead = (watermark: number, position: number): void => {
    const none = new Float64Array();
    const input = {
      keys: numberColumn(none),
      timestamps: none,
      measures: [],
      gaps: this.#options.shape ? undefined : none,
      marks: markBatch(watermark, position).marks,
      watermark: this.#watermark,
    };
    this.#windows.process(input, this.#context.batchSize, (firing) =>
      this.#emit({ ...firing, marks: none }),
    );
  };

  #checkTimestamps({ positions, timestamps }: Batch, faults: Faults): void {
    positions.forEach((_, index) => {
      faults.attempt(index, () => checkTimestamp(timestamps?.[index] ?? Number.NaN));
    });
  }

  #gapsOf({ records }: Batch, faults: Faults): NumberArray | undefined {
    const { gap } = this.#options;
    if (typeof gap === 'number') return new Float64Array(records.length).fill(gap);
    return gap && select(records, gap, faults, 'withDynamicGap()').values;
  }

  #read(measure: Measure, batch: Batch, faults: Faults): Column {
    let column = select(batch.records, measure.selector, faults, 'an aggregate');
    if (column.seen & ~(NUMBER | NULL)) {
      column = mapColumn(column, (value, index) =>
        faults.attempt(index, () => measured(measure.selector, value)),
      );
    }
    measure.hasHeldNumber ||= batch.records.length > 0 && (column.seen & NUMBER) !== 0;
    return column;
  }

  #emit({ keys, cells, positions, marks }: Firing): void {
    const { cellWidth } = this.#windows;
    const timestamps = new Float64Array(positions.length);
    for (let row = 0; row < timestamps.length; row++)
      timestamps[row] = cells[row * cellWidth + CELL_TIME] - 1;
    const { shape, isAll } = this.#options;
    const aggregates = this.#aggregates;
    const fired = {
      keys,
      hasComposites: this.#windows.keys.hasComposites,
      cells: cells.slice(),
      cellWidth,
      sizeMs: shape?.sizeMs,
      aggregates,
    };
    this.#context.emit({
      records: isAll
        ? objectRecords(windowRows(fired).map(({ key: _, ...row }) => row))
        : firedRecords(fired),
      positions: positions.slice(),
      marks: marks.slice(),
      timestamps,
    });
  }
}
