/** A value, with its timestamp if it has one. */
export class StreamRecord<T> {
  /** @internal */
  value: T;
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

  /** As in Flink, it changes this record, which keeps its timestamp, and gives it back. */
  replace<U>(value: U): StreamRecord<U> {
    const record = this as StreamRecord<unknown>;
    record.value = value;
    return record as StreamRecord<U>;
  }
}
