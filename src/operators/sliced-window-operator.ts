import { counted, describe } from '../base/errors.ts';
import { type Batch, lastWatermark } from '../batch/batch.ts';
import { type Column, mapColumn, pickColumn } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { objectRecords } from '../batch/records.ts';
import { describeSelected, type Selector, select } from '../batch/selector.ts';
import type { BuiltInAggregate } from '../graph/nodes.ts';
import { CELL_TIME, NULL, NUMBER } from '../kernel/abi.ts';
import { type Firing, SlicedWindows, type WindowShape } from '../kernel/sliced-windows.ts';
import type { Operator, OperatorContext, OperatorReport } from './operator.ts';
import { type TimeSource, WindowClock } from './window-clock.ts';
import { type PlacedAggregate, windowRows } from './window-rows.ts';

/** A value that is aggregated. `sum('x')` and `avg('x')` share one. */
interface Measure {
  readonly selector: Selector;
  readonly hasExtremes: boolean;
  hasHeldNumber: boolean;
}

/** Tumbling and sliding windows with built-in aggregates, in the kernel. */
export class SlicedWindowOperator implements Operator {
  readonly #context: OperatorContext;
  readonly #sizeMs: number;
  readonly #measures: readonly Measure[];
  readonly #aggregates: readonly PlacedAggregate[];
  readonly #windows: SlicedWindows;
  readonly #clock: WindowClock;
  #recordCount = 0;

  constructor(
    shape: WindowShape,
    aggregates: readonly BuiltInAggregate[],
    source: TimeSource,
    context: OperatorContext,
  ) {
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
    this.#windows = new SlicedWindows(context.kernel, shape, extremes);
    this.#aggregates = aggregates.map((aggregate) => ({
      ...aggregate,
      offset: this.#windows.measureOffsets[selectors.indexOf(aggregate.selector as Selector)] ?? 0,
    }));
    this.#context = context;
    this.#sizeMs = shape.sizeMs;
    this.#clock = new WindowClock(source);
  }

  process(batch: Batch): void {
    const faults = new Faults();
    let measures = this.#measures.map((measure) => this.#read(measure, batch, faults));
    if (faults.size > 0) {
      const sifted = this.#context.reject(batch, faults);
      batch = sifted.batch;
      measures = measures.map((column) => pickColumn(column, sifted.kept));
    }
    const { keys, timestamps, marks } = batch;
    const late = this.#windows.process(
      { keys: keys as Column, timestamps: timestamps as Float64Array, measures, marks },
      this.#context.batchSize,
      (firing) => this.#emit(firing),
    );
    this.#recordCount += batch.records.length;
    this.#clock.countLate(late.count, late.shortfallMs);
    this.#clock.watermark = lastWatermark(batch) ?? this.#clock.watermark;
  }

  begin(): void {
    this.#clock.begin();
    this.#windows.begin();
  }

  commit(): void {
    this.#windows.commit();
  }

  rollback(): void {
    this.#clock.rollback();
    this.#windows.rollback(this.#clock.watermark);
  }

  review(): void {
    this.#clock.warnOfLateRecords(this.#context);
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
    return {
      late: this.#clock.late,
      stateKeys: this.#windows.keys.size,
      stateBytes: this.#windows.bytes,
      eventTime: this.#clock.explain(this.#windows.nextEnd),
    };
  }

  #read(measure: Measure, batch: Batch, faults: Faults): Column {
    let column = select(batch.records, measure.selector, faults, 'an aggregate');
    if (column.seen & ~(NUMBER | NULL)) {
      column = mapColumn(column, (value, index) => {
        if (typeof value === 'number' || value === null || value === undefined) return value;
        if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value);
        const holds = describeSelected(measure.selector, describe(value));
        return faults.add(index, {
          reason:
            `${holds}, but an aggregate needs a number or null. Correct the value, or convert it ` +
            'in a selector such as (record) => Number(record.field).',
        });
      });
    }
    measure.hasHeldNumber ||= batch.records.length > 0 && (column.seen & NUMBER) !== 0;
    return column;
  }

  #emit(firing: Firing): void {
    const { cells, positions, marks } = firing;
    const { cellWidth } = this.#windows;
    const timestamps = new Float64Array(positions.length);
    for (let row = 0; row < timestamps.length; row++)
      timestamps[row] = cells[row * cellWidth + CELL_TIME] - 1;
    this.#context.emit({
      records: objectRecords(windowRows(firing, cellWidth, this.#sizeMs, this.#aggregates)),
      positions: positions.slice(),
      marks: marks.slice(),
      timestamps,
    });
  }
}
