import type { Batch } from './batch.ts';
import { objectRecords } from './records.ts';

/** Gathers records and watermarks one at a time. */
export class BatchBuilder {
  #values: unknown[] = [];
  #marks: number[] = [];
  #positions = new Int32Array(16);
  #timestamps = new Float64Array(16);
  #hasOddTimes = false;

  get length(): number {
    return this.#values.length;
  }

  get isEmpty(): boolean {
    return this.#values.length + this.#marks.length === 0;
  }

  add(value: unknown, timestamp: number, position: number): void {
    const index = this.#values.push(value) - 1;
    if (index === this.#positions.length) this.#grow();
    this.#positions[index] = position;
    this.#timestamps[index] = timestamp;
    if (!Number.isFinite(timestamp)) this.#hasOddTimes = true;
  }

  /** Replaces each value from index `from` on. */
  replaceFrom(from: number, replace: (value: unknown) => unknown): void {
    for (let at = from; at < this.length; at++) this.#values[at] = replace(this.#values[at]);
  }

  mark(watermark: number, position: number): void {
    this.#marks.push(this.length, watermark, position);
  }

  /** Gives what has been gathered, and starts afresh. */
  take(): Batch {
    const batch = {
      records: objectRecords(this.#values),
      positions: this.#positions.slice(0, this.length),
      timestamps: this.#timestamps.slice(0, this.length),
      hasOddTimes: this.#hasOddTimes,
      marks: new Float64Array(this.#marks),
    };
    this.#values = [];
    this.#marks = [];
    this.#hasOddTimes = false;
    return batch;
  }

  #grow(): void {
    const [positions, timestamps] = [this.#positions, this.#timestamps];
    this.#positions = new Int32Array(2 * positions.length);
    this.#timestamps = new Float64Array(2 * positions.length);
    this.#positions.set(positions);
    this.#timestamps.set(timestamps);
  }
}
