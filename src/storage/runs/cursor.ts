import type { Progress } from '../../base/turns.ts';
import { type Entry, entryAt } from './entry.ts';

/** A place in a series of blocks: the block's number, and an offset in it. */
export type Spot = readonly [block: number, offset: number];

export const START: Spot = [0, 0];

/** Gives some blocks from the one numbered `first` on, and none after the last. */
export type Blocks = (first: number) => Promise<Uint8Array[]>;

/** Goes through the entries of a series of blocks. */
export class Cursor {
  /** Absent at the end. */
  head: Entry | undefined;
  readonly #blocks: Blocks;
  #atHand: Uint8Array[] = [];
  #block: number;
  #offset: number;

  static async open(blocks: Blocks, spot = START): Promise<Cursor> {
    const cursor = new Cursor(blocks, spot);
    await cursor.#fetch();
    return cursor;
  }

  private constructor(blocks: Blocks, [block, offset]: Spot) {
    this.#blocks = blocks;
    this.#block = block;
    this.#offset = offset;
  }

  /** Where its head is. */
  get spot(): Spot {
    return [this.#block, this.#offset];
  }

  advance(): Progress {
    this.#offset += (this.head as Entry).length;
    if (this.#offset === this.#atHand[0].length) {
      this.#atHand.shift();
      this.#block++;
      this.#offset = 0;
      if (this.#atHand.length === 0) return this.#fetch();
    }
    this.head = entryAt(this.#atHand[0], this.#offset);
    return undefined;
  }

  async #fetch(): Promise<void> {
    this.#atHand = await this.#blocks(this.#block);
    this.head = this.#atHand[0] && entryAt(this.#atHand[0], this.#offset);
  }
}

/** The index of the cursor whose head comes first, or -1 if all have ended. The last wins a tie. */
export function leaderOf(
  cursors: readonly Cursor[],
  compare: (a: Entry, b: Entry) => number,
): number {
  let [leader, first]: [number, Entry | undefined] = [-1, undefined];
  for (let index = 0; index < cursors.length; index++) {
    const { head } = cursors[index];
    if (!head || (first && compare(head, first) > 0)) continue;
    leader = index;
    first = head;
  }
  return leader;
}

/** Visits the entries of sorted cursors in order, each with the index of its cursor. */
export async function merge(
  cursors: readonly Cursor[],
  compare: (a: Entry, b: Entry) => number,
  visit: (entry: Entry, from: number) => Progress,
): Promise<void> {
  for (let from = leaderOf(cursors, compare); from >= 0; from = leaderOf(cursors, compare)) {
    const visiting = visit(cursors[from].head as Entry, from);
    if (visiting) await visiting;
    const advancing = cursors[from].advance();
    if (advancing) await advancing;
  }
}
