import type { UserFunction } from '../base/functions.ts';
import type { OutputTag, ProcessJoinContext } from '../functions/process-functions.ts';
import { EVENT_TIME } from '../kernel/abi.ts';
import type { Timer } from '../kernel/timers.ts';
import type { KeyedStore } from '../state/keyed-store.ts';
import type { StateColumn } from '../state/state-column.ts';
import { checkTimestamp, LateRecords } from './event-time.ts';
import { FunctionOperator } from './function-operator.ts';
import type { OwnState } from './happenings.ts';
import type { OperatorContext } from './operator.ts';

export interface Interval {
  /** How far a right record's timestamp may be from a left one's. Both bounds are inclusive. */
  readonly lowerMs: number;
  readonly upperMs: number;
  readonly lateTags: readonly (OutputTag | undefined)[];
}

type Stamped = readonly [timestamp: number, record: unknown];

/** Pairs each record, as it comes, with those of the other input that are near it in time. */
export class IntervalJoinOperator extends FunctionOperator {
  readonly late: LateRecords;
  readonly #interval: Interval;
  /** For each input, a key's records in order of time. */
  readonly #buffers: readonly StateColumn[];
  /** The timestamps of the current pair. */
  readonly #times = [0, 0];
  readonly #ctx: ProcessJoinContext = {
    getLeftTimestamp: () => this.#times[0],
    getRightTimestamp: () => this.#times[1],
    getTimestamp: () => this.out.timestamp,
    output: (tag, value) => this.out.addSide(tag, value),
  };

  constructor(context: OperatorContext, userFunction: UserFunction, interval: Interval) {
    super(context, userFunction, { where: 'process()', isKeyed: true });
    const store = this.store as KeyedStore;
    this.#interval = interval;
    this.#buffers = [0, 1].map(() =>
      store.catalog.addOwn(`a record in ${context.name}`, {
        copy: (held) => (held as Stamped[]).slice(),
        ownSteps: 2,
      }),
    );
    this.layout = 'the records of an interval join';
    this.late = new LateRecords(context.journal);
  }

  ownState(): OwnState {
    const [left, right] = this.#buffers.map((buffer) =>
      ((buffer.get() ?? []) as Stamped[]).map(([, record]) => record),
    );
    return { state: { left, right } };
  }

  protected onRecord(record: unknown, side: number): void {
    const { timestamp } = this.out;
    const { lowerMs, upperMs, lateTags } = this.#interval;
    checkTimestamp(timestamp);
    if (timestamp < this.watermark) {
      const tag = lateTags[side];
      this.late.add(1, tag ? 0 : this.watermark - timestamp);
      this.trace?.({ type: 'late', sideOutput: tag?.id });
      if (tag) this.out.addSide(tag, record);
      return;
    }
    const [from, to] = side === 0 ? [lowerMs, upperMs] : [-upperMs, -lowerMs];
    const own = (this.#buffers[side].get() ?? []) as Stamped[];
    own.splice(countUpTo(own, timestamp), 0, [timestamp, record]);
    this.#buffers[side].set(own);
    // The timer's span says which records it is for: those of this side and time.
    this.setTimer(EVENT_TIME, timestamp + Math.max(to, 0), { start: side, end: timestamp });

    const others = (this.#buffers[1 - side].get() ?? []) as Stamped[];
    const near = others.slice(
      countUpTo(others, timestamp + from - 1),
      countUpTo(others, timestamp + to),
    );
    for (const [otherTime, other] of near) {
      this.#times[side] = timestamp;
      this.#times[1 - side] = otherTime;
      this.out.timestamp = Math.max(timestamp, otherTime);
      const pair = side === 0 ? [record, other] : [other, record];
      this.out.checkReturned(
        'process()',
        this.function.processElement(...pair, this.#ctx, this.out.collector),
      );
    }
  }

  protected override onTimer({ start: side, end: timestamp }: Timer): void {
    const own = (this.#buffers[side].get() ?? []) as Stamped[];
    own.splice(0, countUpTo(own, timestamp));
    if (own.length === 0) this.#buffers[side].set(undefined);
  }
}

/** How many of the records are stamped `time` or earlier. */
function countUpTo(records: readonly Stamped[], time: number): number {
  let low = 0;
  for (let high = records.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (records[middle][0] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}
