/** A span of time. A key's windows with the same bounds are the same window. */
export abstract class Window {
  readonly start: number;
  /** Exclusive. */
  readonly end: number;

  protected constructor(start: number, end: number) {
    this.start = start;
    this.end = end;
  }

  /** The last millisecond that belongs to it, which its results are stamped with. */
  maxTimestamp(): number {
    return this.end - 1;
  }
}

export class TimeWindow extends Window {
  constructor(start: number, end: number) {
    super(start, end);
  }

  /** The start of the window of `size` that holds `timestamp`, counting from `offset`. */
  static getWindowStartWithOffset(timestamp: number, offset: number, size: number): number {
    return Math.floor((timestamp - offset) / size) * size + offset + 0;
  }

  getStart(): number {
    return this.start;
  }

  getEnd(): number {
    return this.end;
  }

  /** Windows that only touch do intersect. */
  intersects(other: TimeWindow): boolean {
    return this.start <= other.end && this.end >= other.start;
  }

  cover(other: TimeWindow): TimeWindow {
    return new TimeWindow(Math.min(this.start, other.start), Math.max(this.end, other.end));
  }

  override toString(): string {
    return `TimeWindow{start=${this.start}, end=${this.end}}`;
  }
}

/** The one window that holds all time. */
export class GlobalWindow extends Window {
  static get(): GlobalWindow {
    return new GlobalWindow(-Infinity, Infinity);
  }

  override toString(): string {
    return 'GlobalWindow';
  }
}
