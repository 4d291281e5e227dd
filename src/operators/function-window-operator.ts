import { refusePromise } from '../base/checks.ts';
import { MillraceError } from '../base/errors.ts';
import type { Batch } from '../batch/batch.ts';
import type { Column } from '../batch/column.ts';
import { EncodedKey } from '../batch/encoded-key.ts';
import { thrownFault } from '../batch/faults.ts';
import { objectRecords } from '../batch/records.ts';
import type { AggregateFunction } from '../graph/nodes.ts';
import { MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../kernel/abi.ts';
import type { WindowShape } from '../kernel/sliced-windows.ts';
import type { Operator, OperatorContext, OperatorReport } from './operator.ts';
import { Panes } from './panes.ts';
import { type TimeSource, WindowClock } from './window-clock.ts';

/**
 * Tumbling and sliding windows with a user's `AggregateFunction`. Its accumulators are JavaScript
 * values that may not merge, so a record is added to every window that covers it.
 */
export class FunctionWindowOperator implements Operator {
  readonly #shape: WindowShape;
  readonly #function: AggregateFunction<unknown, unknown, unknown>;
  readonly #context: OperatorContext;
  readonly #clock: WindowClock;
  readonly #panes = new Panes();

  constructor(
    shape: WindowShape,
    aggregateFunction: AggregateFunction<unknown, unknown, unknown>,
    source: TimeSource,
    context: OperatorContext,
  ) {
    this.#shape = shape;
    this.#function = aggregateFunction;
    this.#context = context;
    this.#clock = new WindowClock(source);
  }

  process(batch: Batch): void {
    const objects = batch.records.objects();
    const marks = batch.marks.slice();
    const [results, positions, timestamps]: [unknown[], number[], number[]] = [[], [], []];
    let index = 0;
    const addUpTo = (end: number): void => {
      for (; index < end; index++) {
        this.#add(
          objects[index],
          identityAt(batch.keys as Column, index),
          (batch.timestamps as Float64Array)[index],
        );
      }
    };
    for (let mark = 0; mark < marks.length; mark += MARK_WIDTH) {
      addUpTo(marks[mark + MARK_INDEX]);
      this.#clock.watermark = marks[mark + MARK_TIME];
      while ((this.#panes.nextEnd ?? Number.NaN) - 1 <= this.#clock.watermark) {
        const end = this.#panes.nextEnd as number;
        for (const { accumulator } of this.#panes.takeNext()) {
          results.push(this.#call(() => this.#function.getResult(accumulator)));
          positions.push(marks[mark + MARK_POSITION]);
          timestamps.push(end - 1);
        }
      }
      marks[mark + MARK_INDEX] = results.length;
    }
    addUpTo(objects.length);
    this.#context.emit({
      records: objectRecords(results),
      positions: Int32Array.from(positions),
      timestamps: Float64Array.from(timestamps),
      marks,
    });
  }

  begin(): void {
    this.#clock.begin();
    this.#panes.begin();
  }

  commit(): void {
    this.#panes.commit();
  }

  rollback(): void {
    this.#clock.rollback();
    if (this.#panes.rollback()) return;
    throw new MillraceError(
      `A send failed, and ${this.#context.name} cannot be rolled back, because an accumulator has ` +
        'a function, a #private field or very deep nesting. Keep accumulators as plain data.',
    );
  }

  review(): void {
    this.#clock.warnOfLateRecords(this.#context);
  }

  report(): OperatorReport {
    return {
      late: this.#clock.late,
      stateKeys: this.#panes.keyCount,
      eventTime: this.#clock.explain(this.#panes.nextEnd),
    };
  }

  #add(record: unknown, key: unknown, time: number): void {
    const { sizeMs, slideMs, offsetMs } = this.#shape;
    const { watermark } = this.#clock;
    const lastEnd = time - ((((time - offsetMs) % slideMs) + slideMs) % slideMs) + sizeMs;
    const deadline = Math.max(lastEnd - 1, time);
    if (deadline <= watermark) this.#clock.countLate(1, watermark - deadline + 1);
    for (let end = lastEnd; end > time && end - 1 > watermark; end -= slideMs) {
      const pane = this.#panes.edit(end, key, () =>
        this.#call(() => this.#function.createAccumulator()),
      );
      pane.accumulator = this.#call(() => this.#function.add(record, pane.accumulator));
      if (pane.accumulator === undefined) {
        throw new MillraceError(`${this.#context.name} failed: add() must return the accumulator.`);
      }
    }
  }

  /** A throw from a window function is no one record's fault, so it fails the job. */
  #call(method: () => unknown): unknown {
    let result: unknown;
    try {
      result = method();
    } catch (cause) {
      throw new MillraceError(`${this.#context.name} failed: ${thrownFault(cause).reason}`, {
        cause,
      });
    }
    refusePromise('aggregate()', result);
    return result;
  }
}

/** A value that `Map` compares as keys are compared. The prefixes keep text from posing as JSON. */
function identityAt(keys: Column, index: number): unknown {
  const key = keys.valueAt(index);
  if (key instanceof EncodedKey) return `j${key.json}`;
  return typeof key === 'string' ? `t${key}` : key;
}
