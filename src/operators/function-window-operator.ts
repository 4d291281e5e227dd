import { refusePromise } from '../base/checks.ts';
import { deepCopy } from '../base/deep-copy.ts';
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
import { type TimeSource, WindowClock } from './window-clock.ts';

/** One key's share of one window. */
interface Pane {
  accumulator: unknown;
  /** The transaction in which it was last set aside for rollback. */
  epoch: number;
}

interface OpenWindow {
  readonly end: number;
  readonly panes: Map<unknown, Pane>;
}

/**
 * Tumbling and sliding windows with a user's `AggregateFunction`. Its accumulators are JavaScript
 * values that may not merge, so a record is added to every window that covers it.
 */
export class FunctionWindowOperator implements Operator {
  readonly #shape: WindowShape;
  readonly #function: AggregateFunction<unknown, unknown, unknown>;
  readonly #context: OperatorContext;
  readonly #clock: WindowClock;
  /** In order of end. */
  readonly #open: OpenWindow[] = [];
  /** Present within a transaction. */
  #undoLog: (() => void)[] | undefined;
  #epoch = 0;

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
      for (const { end, panes } of this.#takeDue()) {
        for (const { accumulator } of panes.values()) {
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
    this.#undoLog = [];
    this.#epoch++;
  }

  commit(): void {
    this.#undoLog = undefined;
  }

  rollback(): void {
    this.#clock.rollback();
    for (const undo of this.#undoLog?.reverse() ?? []) undo();
    this.#undoLog = undefined;
  }

  review(): void {
    this.#clock.warnOfLateRecords(this.#context);
  }

  report(): OperatorReport {
    return {
      late: this.#clock.late,
      stateKeys: new Set(this.#open.flatMap(({ panes }) => [...panes.keys()])).size,
      eventTime: this.#clock.explain(this.#open[0]?.end),
    };
  }

  #add(record: unknown, key: unknown, time: number): void {
    const { sizeMs, slideMs, offsetMs } = this.#shape;
    const { watermark } = this.#clock;
    const lastEnd = time - ((((time - offsetMs) % slideMs) + slideMs) % slideMs) + sizeMs;
    const deadline = Math.max(lastEnd - 1, time);
    if (deadline <= watermark) this.#clock.countLate(1, watermark - deadline + 1);
    for (let end = lastEnd; end > time && end - 1 > watermark; end -= slideMs) {
      const pane = this.#paneOf(this.#windowEnding(end), key);
      pane.accumulator = this.#call(() => this.#function.add(record, pane.accumulator));
      if (pane.accumulator === undefined) {
        throw new MillraceError(`${this.#context.name} failed: add() must return the accumulator.`);
      }
    }
  }

  #windowEnding(end: number): OpenWindow {
    const open = this.#open;
    let at = 0;
    for (let high = open.length; at < high; ) {
      const middle = (at + high) >> 1;
      if (open[middle].end < end) at = middle + 1;
      else high = middle;
    }
    if (open[at]?.end !== end) {
      open.splice(at, 0, { end, panes: new Map() });
      this.#undoLog?.push(() => open.splice(at, 1));
    }
    return open[at];
  }

  #paneOf({ panes }: OpenWindow, key: unknown): Pane {
    const pane = panes.get(key);
    if (!pane) {
      const accumulator = this.#call(() => this.#function.createAccumulator());
      panes.set(key, { accumulator, epoch: this.#epoch });
      this.#undoLog?.push(() => panes.delete(key));
    } else if (this.#undoLog && pane.epoch !== this.#epoch) {
      const copy = { ...pane, accumulator: deepCopy(pane.accumulator) };
      this.#undoLog.push(() => panes.set(key, copy));
      pane.epoch = this.#epoch;
    }
    return pane ?? (panes.get(key) as Pane);
  }

  #takeDue(): OpenWindow[] {
    const open = this.#open;
    let count = 0;
    while (count < open.length && open[count].end - 1 <= this.#clock.watermark) count++;
    const due = open.splice(0, count);
    for (const window of due) {
      this.#undoLog?.push(() => open.unshift(window));
      // A result may be the accumulator itself, which the next function is free to change.
      if (this.#undoLog) for (const key of window.panes.keys()) this.#paneOf(window, key);
    }
    return due;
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
