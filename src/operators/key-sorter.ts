import type { Batch } from '../batch/batch.ts';
import { identityOf } from '../batch/encoded-key.ts';
import { type Held, HeldBatchBuilder, heldAt } from '../batch/held.ts';
import type { OperatorContext, Place, Saved } from './operator.ts';

/** A mark that no real watermark can be. It tells the operator that a key has no more records. */
export const END_OF_KEY = -Infinity;

interface Placed extends Held {
  readonly place: Place;
}

/**
 * In batch mode, holds all of a keyed operator's input until it ends. Then broadcast records go
 * first, and the rest key by key, each key's in order of time.
 */
export class KeySorter {
  readonly #context: OperatorContext;
  readonly #hasBroadcast: boolean;
  readonly #run: (batch: Batch) => void;
  readonly #held: Placed[] = [];

  constructor(
    context: OperatorContext,
    hasBroadcast: boolean | undefined,
    run: (batch: Batch) => void,
  ) {
    this.#context = context;
    this.#hasBroadcast = hasBroadcast === true;
    this.#run = run;
  }

  take(batch: Batch): void {
    const { length } = this.#held;
    this.#context.journal.onRollback(() => this.#held.splice(length));
    batch.positions.forEach((position, index) => {
      this.#held.push({ ...heldAt(batch, index), place: this.#context.placeOf(position) });
    });
  }

  save(): Saved {
    return { fields: {}, held: this.#held };
  }

  restore({ held = [] }: Saved): void {
    for (const record of held) this.#held.push(record as Placed);
  }

  end(): void {
    const broadcast: Placed[] = [];
    const byKey = new Map<unknown, Placed[]>();
    for (const record of this.#held.splice(0)) {
      const isBroadcast = this.#hasBroadcast && record.side === 1;
      const identity = identityOf(record.key);
      const group = isBroadcast ? broadcast : byKey.get(identity);
      if (group) group.push(record);
      else byKey.set(identity, [record]);
    }

    const builder = new HeldBatchBuilder();
    const places: Place[] = [];
    const release = (): void => {
      const batch = builder.take();
      this.#context.defer(() => this.#run(batch), places.splice(0));
    };
    const add = (record: Placed): void => {
      if (builder.length === this.#context.batchSize) release();
      builder.addHeld(record, places.push(record.place) - 1);
    };
    broadcast.forEach(add);
    for (const [, records] of [...byKey].sort(([a], [b]) => compareKeys(a, b))) {
      records.sort((a, b) => timeOf(a) - timeOf(b) || 0).forEach(add);
      builder.mark(END_OF_KEY, places.length - 1);
    }
    builder.mark(Infinity, places.length);
    release();
  }
}

function timeOf({ timestamp }: Held): number {
  return Number.isNaN(timestamp) ? -Infinity : timestamp;
}

/** Flink sorts keys by their bytes, in which a string's length comes first. */
function compareKeys(a: unknown, b: unknown): number {
  const [lengthOfA, lengthOfB] = [a, b].map((key) => (typeof key === 'string' ? key.length : -1));
  return lengthOfA - lengthOfB || ((a as string) < (b as string) ? -1 : 1);
}
