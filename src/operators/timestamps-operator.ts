import { describe } from '../base/errors.ts';
import { type Batch, endOfInput, lastWatermark } from '../batch/batch.ts';
import type { Column } from '../batch/column.ts';
import { Faults } from '../batch/faults.ts';
import { describeSelected, type Selector, select } from '../batch/selector.ts';
import type { TimestampsNode } from '../graph/nodes.ts';
import { raiseWatermarks } from '../kernel/watermarks.ts';
import { formatMs } from '../time/duration.ts';
import { lookalikeOf } from '../time/lookalikes.ts';
import { formatTime } from '../time/timestamp-style.ts';
import type { Operator, OperatorContext, OperatorReport } from './operator.ts';
import { TimestampReader } from './timestamp-reader.ts';

/**
 * Stamps records, and raises the watermark to the latest timestamp less the bound less 1. It does
 * so after every record, so the same input gives the same output at any speed.
 */
export class TimestampsOperator implements Operator {
  readonly #node: TimestampsNode;
  readonly #context: OperatorContext;
  readonly #reader: TimestampReader;
  #latest = -Infinity;
  #latestAtBegin = -Infinity;
  #isUnitInDoubt: boolean;

  constructor(node: TimestampsNode, context: OperatorContext) {
    this.#node = node;
    this.#context = context;
    this.#reader = new TimestampReader(context.kernel, node.style);
    this.#isUnitInDoubt = !node.style.options.unit && !node.style.options.format;
  }

  process(batch: Batch): void {
    const result = this.#stamp(batch);
    const watermark = lastWatermark(result);
    if (watermark !== undefined) this.#latest = watermark + this.#node.boundMs + 1;
    this.#context.emit(result);

    // Of the watermarks from upstream, only the end of input still means anything.
    const isWhole = !this.#context.stopsAtFault || result.records.length === batch.records.length;
    if (lastWatermark(batch) === Infinity && isWhole) {
      this.#latest = Infinity;
      this.#context.emit({ ...endOfInput(), timestamps: new Float64Array() });
    }
  }

  begin(): void {
    this.#latestAtBegin = this.#latest;
  }

  rollback(): void {
    this.#latest = this.#latestAtBegin;
  }

  report(): OperatorReport {
    if (this.#latest === -Infinity) return { eventTime: 'No record has arrived yet.' };
    if (this.#latest === Infinity) return { eventTime: 'The input has ended.' };
    return {
      eventTime:
        `The watermark stays ${formatMs(this.#node.boundMs)} behind the latest timestamp, ` +
        `${formatTime(this.#latest)}, until a later record arrives.`,
    };
  }

  /** The records that have a timestamp, with their timestamps and the marks that those raise. */
  #stamp(batch: Batch): Batch {
    const selector = this.#selectorFor(batch);
    if (selector === undefined) return this.#withMarks(batch) as Batch;
    const faults = new Faults();
    const column = select(batch.records, selector, faults, 'withTimestampAssigner()');
    if (this.#isUnitInDoubt) this.#checkUnit(column, selector);

    // Plain milliseconds go to the kernel as they are, and are read one by one only if it objects.
    if (this.#reader.arePlain(column) && column.values instanceof Float64Array) {
      const marked = this.#withMarks({ ...batch, timestamps: column.values });
      if (marked) return marked;
    }
    const stamped = {
      ...batch,
      timestamps: this.#reader.read(column, selector, batch.records, faults),
    };
    return this.#withMarks(
      faults.size > 0 ? this.#context.reject(stamped, faults).batch : stamped,
    ) as Batch;
  }

  /** Gives nothing if a timestamp is fractional or out of range. */
  #withMarks(batch: Batch): Batch | undefined {
    const { timestamps = new Float64Array(), positions } = batch;
    const lagMs = this.#node.boundMs + 1;
    const marks = raiseWatermarks(this.#context.kernel, timestamps, positions, this.#latest, lagMs);
    return marks && { ...batch, marks };
  }

  #selectorFor({ timestamps }: Batch): Selector | undefined {
    const { assigner } = this.#node;
    if (typeof assigner !== 'function') return assigner;
    let index = 0;
    return (record) => assigner(record, timestamps?.[index++] ?? -Infinity);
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
