import { describe } from '../base/errors.ts';
import { type Batch, lastWatermark, pickBatch } from '../batch/batch.ts';
import { Faults } from '../batch/faults.ts';
import { describeSelected, type Selector, select } from '../batch/selector.ts';
import type { TimestampsNode } from '../graph/nodes.ts';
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
    const { positions } = stamped;
    const timestamps = stamped.timestamps as Float64Array;
    const lagMs = this.#node.boundMs + 1;
    const marks: number[] = [];
    let latest = this.#latest;
    for (let index = 0; index < timestamps.length; index++) {
      if (timestamps[index] <= latest) continue;
      latest = timestamps[index];
      marks.push(index + 1, latest - lagMs, positions[index]);
    }
    // Of the watermarks from upstream, only the end of input still means anything.
    if (lastWatermark(batch) === Infinity) {
      latest = Infinity;
      marks.push(timestamps.length, Infinity, 0);
    }
    this.#latest = latest;
    this.#context.emit({ ...stamped, marks: new Float64Array(marks) });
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

  #stamp(batch: Batch): Batch {
    const selector = this.#selectorFor(batch);
    if (selector === undefined) return batch;
    const faults = new Faults();
    const column = select(batch.records, selector, faults, 'withTimestampAssigner()');
    const timestamps = this.#reader.read(column, selector, batch.records, faults);
    if (this.#latest === -Infinity) {
      const first = timestamps.findIndex((_, index) => !faults.has(index));
      if (first >= 0) this.#checkUnit(column.valueAt(first), selector);
    }
    const stamped = { ...batch, timestamps };
    return faults.size > 0 ? pickBatch(stamped, this.#context.reject(batch, faults)) : stamped;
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
