/** A value, with its timestamp if it has one. */
export class StreamRecord<T> {
  /** @internal */
  readonly value: T;
  /** @internal */
  readonly timestamp: number | null;

  constructor(value: T, timestamp: number | null = null) {
    this.value = value;
    this.timestamp = Number.isNaN(timestamp) ? null : timestamp;
  }

  getValue(): T {
    return this.value;
  }

  getTimestamp(): number | null {
    return this.timestamp;
  }

  hasTimestamp(): boolean {
    return this.timestamp !== null;
  }

  /** A record of another value, with this one's timestamp. */
  replace<U>(value: U): StreamRecord<U> {
    return new StreamRecord(value, this.timestamp);
  }
}
