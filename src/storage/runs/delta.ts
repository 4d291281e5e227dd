import { ByteWriter, viewOf } from '../bytes.ts';
import { Cursor } from './cursor.ts';
import { type Entry, writeDue } from './entry.ts';

const BLOCK_BYTES = 256 * 1024;

/** Entries on their way from a table to storage, in order of hash, with their dues. */
export class Delta {
  count: number;
  /** Whether it has every key of its table, and not just those that have changed. */
  readonly isEverything: boolean;
  /** To write the next entry to. */
  readonly out = new ByteWriter();
  readonly #blocks: Uint8Array[];
  readonly #dues = [new DueList(), new DueList()];

  constructor(isEverything: boolean, blocks: Uint8Array[] = [], count = 0) {
    this.#blocks = blocks;
    this.count = count;
    this.isEverything = isEverything;
  }

  endEntry(): void {
    this.count++;
    if (this.out.length >= BLOCK_BYTES) this.#blocks.push(this.out.take());
  }

  addDue(domain: number, entry: Entry, time: number, order: number): void {
    this.#dues[domain].add(entry, time, order);
  }

  /** Its entries, each in a block that has a buffer of its own. */
  blocks(): Uint8Array[] {
    if (this.out.length > 0) this.#blocks.push(this.out.take());
    return this.#blocks;
  }

  /** It can be read once. */
  entries(): Promise<Cursor> {
    const blocks = this.blocks();
    return Cursor.open(async () => blocks.splice(0, 1), false);
  }

  dues(domain: number): Promise<Cursor> {
    const blocks = this.#dues[domain].sorted();
    return Cursor.open(
      async () => [blocks.next().value].filter((block) => block !== undefined),
      true,
    );
  }
}

class DueList {
  readonly #out = new ByteWriter();
  readonly #starts: number[] = [];
  readonly #times: number[] = [];
  readonly #orders: number[] = [];

  add(entry: Entry, time: number, order: number): void {
    this.#starts.push(this.#out.length);
    this.#times.push(time);
    this.#orders.push(order);
    writeDue(this.#out, entry, time, order);
  }

  *sorted(): Generator<Uint8Array, undefined> {
    const [times, orders, starts] = [this.#times, this.#orders, this.#starts];
    const view = viewOf(this.#out.written);
    const indices = times.map((_, index) => index);
    const block = new ByteWriter();
    for (const index of indices.sort((a, b) => times[a] - times[b] || orders[a] - orders[b])) {
      block.copy(view, starts[index], (starts[index + 1] ?? view.byteLength) - starts[index]);
      if (block.length >= BLOCK_BYTES) yield block.take();
    }
    if (block.length > 0) yield block.take();
  }
}
