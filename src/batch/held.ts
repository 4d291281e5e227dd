// Records taken out of their batches, to be kept back or put in another order.

import type { Batch } from './batch.ts';
import { BatchBuilder } from './builder.ts';
import { columnOf } from './column.ts';

export interface Held {
  readonly value: unknown;
  readonly timestamp: number;
  /** As a column holds it. A record without one has `false` in its place. */
  readonly key: unknown;
  readonly side: number;
}

export function heldAt(batch: Batch, index: number, side = batch.sides?.[index] ?? 0): Held {
  return {
    value: batch.records.objects()[index],
    timestamp: batch.timestamps?.[index] ?? Number.NaN,
    key: batch.keys?.valueAt(index) ?? false,
    side,
  };
}

/** Makes a batch of held records again. */
export class HeldBatchBuilder extends BatchBuilder {
  #keys: unknown[] = [];
  #sides: number[] = [];

  addHeld({ value, timestamp, key, side }: Held, position: number): void {
    this.add(value, timestamp, position);
    this.#keys.push(key);
    this.#sides.push(side);
  }

  override take(): Batch {
    const keys = columnOf(this.#keys.splice(0));
    return { ...super.take(), keys, sides: new Uint8Array(this.#sides.splice(0)) };
  }
}
