import { describe } from '../base/errors.ts';
import { type Batch, lastWatermark, pickBatch } from '../batch/batch.ts';
import { Faults } from '../batch/faults.ts';
import { describeSelected, type Selector, select } from '../batch/selector.ts';
import type { TimestampsNode } from '../graph/nodes.ts';
import { MARK_POSITION, MARK_WIDTH } from '../kernel/abi.ts';
import { raiseWatermarks } from '../kernel/watermarks.ts';
import { formatMs } from '../time/duration.ts';
import { formatTime } from '../time/timestamp-style.ts';
import type { Operator, OperatorContext, OperatorReport } from './operator.ts';
import { isNumeral, TimestampReader } from './timestamp-reader.ts';

/** Numbers that are a likely date in another unit, and an unlikely one in milliseconds. */
const LOOKALIKES = [
  { from: 6e8, to: 4.2e9, looksLike: 'epoch seconds', option: "unit: 's'" },
  { from: 6e14, to: 4.2e15, looksLike: 'epoch microseconds', option: "unit: 'us'" },
];
const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])$/;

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

  constructor(node: TimestampsNode, context: OperatorContext) {
    this.#node = node;
    this.#context = context;
    this.#reader = new TimestampReader(context.kernel, node.style);
  }

  process(batch: Batch): void {
    const stamped = this.#stamp(batch);
    const { positions, records } = stamped;
    let { marks } = stamped;
    for (let at = MARK_POSITION; at < marks.length; at += MARK_WIDTH)
      marks[at] = positions[marks[at]];
    // Of the watermarks from upstream, only the end of input still means anything.
    if (lastWatermark(batch) === Infinity)
      marks = new Float64Array([...marks, records.length, Infinity, 0]);

    const result = { ...stamped, marks };
    const watermark = lastWatermark(result);
    if (watermark !== undefined) this.#latest = watermark + this.#node.boundMs + 1;
    this.#context.emit(result);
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
    if (selector === undefined) return this.#raise(batch) as Batch;
    const faults = new Faults();
    const column = select(batch.records, selector, faults, 'withTimestampAssigner()');
    const { values } = column;
    const isReady = this.#reader.arePlain(column) && values instanceof Float64Array;
    let stamped = isReady ? this.#raise({ ...batch, timestamps: values }) : undefined;
    if (!stamped) {
      stamped = {
        ...batch,
        timestamps: this.#reader.read(column, selector, batch.records, faults),
      };
      if (faults.size > 0) stamped = pickBatch(stamped, this.#context.reject(batch, faults));
      stamped = this.#raise(stamped) as Batch;
    }
    if (this.#latest === -Infinity && stamped.records.length > 0) {
      this.#checkUnit(column.valueAt(values.findIndex((_, index) => !faults.has(index))), selector);
    }
    return stamped;
  }

  /** Gives nothing if a timestamp is fractional or out of range. */
  #raise(batch: Batch): Batch | undefined {
    const timestamps = batch.timestamps ?? new Float64Array();
    const marks = raiseWatermarks(
      this.#context.kernel,
      timestamps,
      this.#latest,
      this.#node.boundMs + 1,
    );
    return marks && { ...batch, marks };
  }

  #selectorFor({ timestamps }: Batch): Selector | undefined {
    const { assigner } = this.#node;
    if (typeof assigner !== 'function') return assigner;
    let index = 0;
    return (record) => assigner(record, timestamps?.[index++] ?? -Infinity);
  }

  #checkUnit(value: unknown, selector: Selector): void {
    const { unit, format } = this.#node.style.options;
    if (
      unit ||
      format ||
      !(typeof value === 'number' || typeof value === 'bigint' || isNumeral(value))
    )
      return;
    const suspect = COMPACT_DATE.test(`${value}`)
      ? { looksLike: 'a date', option: "format: 'yyyyMMdd'" }
      : LOOKALIKES.find(({ from, to }) => Number(value) >= from && Number(value) < to);
    if (!suspect) return;
    this.#context.warn(
      'unit',
      `${describeSelected(selector, describe(value))}, which looks like ${suspect.looksLike} but is ` +
        `read as milliseconds. Pass { ${suspect.option} } as the second argument of ` +
        "withTimestampAssigner(), or { unit: 'ms' } if this is right.",
    );
  }
}
