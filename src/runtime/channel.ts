import type { Batch } from '../batch/batch.ts';
import { MARK_INDEX, MARK_POSITION, MARK_TIME, MARK_WIDTH } from '../kernel/abi.ts';
import type { Stage } from './stage.ts';

/** Into an exchange from one upstream subtask, along one edge. */
export interface Channel {
  readonly sender: Stage;
  readonly edge: number;
  readonly side: number;
  /** Its number among the channels of its side. */
  readonly lane: number;
  sent: number;
  isIdle: boolean;
}

export interface Arrival {
  readonly batch: Batch;
  /** The receiver of each record. Empty if there is only one. */
  readonly routes: ArrayLike<number>;
}

/** What one channel has brought in one round, and a cursor over its records and watermarks. */
export class Delivery {
  readonly channel: Channel;
  readonly arrivals: Arrival[] = [];
  /** Whether the channel ends its idleness before the arrivals, and whether it goes idle after them. */
  wakes = false;
  fallsIdle = false;

  // Where the cursor is: at a watermark, or at the record `index` of `arrival`.
  arrival!: Arrival;
  index = -1;
  isAtMark = false;
  /** `Infinity` once it is past the last. */
  position = 0;
  rank = 0;
  /** A record's timestamp, or the watermark. */
  time = Number.NaN;
  #arrivalsDone = 0;
  #mark = 0;

  constructor(channel: Channel) {
    this.channel = channel;
  }

  /** The first call puts the cursor at the start. */
  moveOn(): void {
    if (this.isAtMark) this.#mark += MARK_WIDTH;
    else this.index++;
    for (; this.#arrivalsDone < this.arrivals.length; this.#arrivalsDone++) {
      this.arrival = this.arrivals[this.#arrivalsDone];
      if (this.#look(this.arrival.batch)) return;
      this.index = this.#mark = 0;
    }
    this.position = Infinity;
  }

  /** Says whether the batch has anything left. */
  #look({ marks, positions, timestamps }: Batch): boolean {
    const [index, mark] = [this.index, this.#mark];
    this.isAtMark = mark < marks.length && marks[mark + MARK_INDEX] <= index;
    if (!this.isAtMark && index >= positions.length) return false;
    this.rank = this.isAtMark ? marks[mark + MARK_POSITION] : positions[index];
    this.time = this.isAtMark ? marks[mark + MARK_TIME] : (timestamps?.[index] ?? Number.NaN);
    this.position = this.channel.sender.sourcePosition(this.rank);
    return true;
  }
}

/** The one whose cursor comes first, or nothing if all are past their last. */
export function firstOf(deliveries: readonly Delivery[]): Delivery | undefined {
  let first = deliveries[0];
  for (let at = 1; at < deliveries.length; at++) {
    if (precedes(deliveries[at], first)) first = deliveries[at];
  }
  return first.position < Infinity ? first : undefined;
}

/** Of results that one watermark fires in different subtasks, the earliest goes first. */
function precedes(a: Delivery, b: Delivery): boolean {
  const order =
    a.position - b.position ||
    a.channel.edge - b.channel.edge ||
    a.rank - b.rank ||
    a.time - b.time;
  return order < 0;
}
