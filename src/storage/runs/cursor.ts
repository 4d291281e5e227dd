import type { Progress } from '../../base/turns.ts';
import { ENTRY_HASH, ENTRY_SIZE } from '../../kernel/abi.ts';
import { viewOf } from '../bytes.ts';
import { DUE_BYTES, type Entry, haveSameKey } from './entry.ts';

/** A place in a series of blocks: the block's number, and an offset in it. */
export type Spot = readonly [block: number, offset: number];

export const START: Spot = [0, 0];

/** Gives some blocks from the one numbered `first` on, and none after the last. */
export type Blocks = (first: number) => Promise<Uint8Array[]>;

/** Goes through entries, or dues, in a series of blocks. It makes no object for those that it passes. */
export class Cursor {
  hasEnded = false;
  /** The block that it is in, and where the current entry lies in that. */
  view: DataView = new DataView(new ArrayBuffer(0));
  offset: number;
  size = 0;
  hash = 0;
  /** What it is sorted by: an entry's hash, or a due's time and then its order. */
  rank = 0;
  order = 0;
  readonly #blocks: Blocks;
  readonly #isOfDues: boolean;
  #atHand: Uint8Array[] = [];
  #block: number;

  static async open(blocks: Blocks, isOfDues: boolean, spot = START): Promise<Cursor> {
    const cursor = new Cursor(blocks, isOfDues, spot);
    await cursor.#fetch();
    return cursor;
  }

  private constructor(blocks: Blocks, isOfDues: boolean, [block, offset]: Spot) {
    this.#blocks = blocks;
    this.#isOfDues = isOfDues;
    this.#block = block;
    this.offset = offset;
  }

  get entry(): Entry {
    return this.#atHand[0].subarray(this.offset, this.offset + this.size);
  }

  get spot(): Spot {
    return [this.#block, this.offset];
  }

  advance(): Progress {
    this.offset += this.size;
    if (this.offset < this.#atHand[0].length) {
      this.#look();
      return undefined;
    }
    this.#atHand.shift();
    this.#block++;
    this.offset = 0;
    if (this.#atHand.length === 0) return this.#fetch();
    this.#enter();
    return undefined;
  }

  async #fetch(): Promise<void> {
    this.#atHand = await this.#blocks(this.#block);
    this.hasEnded = this.#atHand.length === 0;
    if (!this.hasEnded) this.#enter();
  }

  #enter(): void {
    this.view = viewOf(this.#atHand[0]);
    this.#look();
  }

  #look(): void {
    const { view, offset } = this;
    this.size = view.getUint32(offset + ENTRY_SIZE, true);
    this.rank = this.hash = view.getUint32(offset + ENTRY_HASH, true);
    if (!this.#isOfDues) return;
    this.rank = view.getFloat64(offset + this.size - DUE_BYTES, true);
    this.order = view.getUint32(offset + this.size - 4, true);
  }
}

/** The index of the cursor that is furthest behind, or -1 if all have ended. The last wins a tie. */
export function leaderOf(cursors: readonly Cursor[]): number {
  let [leader, rank, order] = [-1, Infinity, Infinity];
  for (let index = 0; index < cursors.length; index++) {
    const cursor = cursors[index];
    if (cursor.hasEnded || cursor.rank > rank || (cursor.rank === rank && cursor.order > order))
      continue;
    leader = index;
    rank = cursor.rank;
    order = cursor.order;
  }
  return leader;
}

/** Visits sorted cursors at each of their entries, in order. */
export async function merge(
  cursors: readonly Cursor[],
  visit: (cursor: Cursor, index: number) => Progress,
): Promise<void> {
  for (let index = leaderOf(cursors); index >= 0; index = leaderOf(cursors)) {
    const visiting = visit(cursors[index], index);
    if (visiting) await visiting;
    const advancing = cursors[index].advance();
    if (advancing) await advancing;
  }
}

/** Visits only the newest entry of each key. The cursors go from oldest to newest. */
export function mergeNewest(
  cursors: readonly Cursor[],
  visit: (cursor: Cursor, index: number) => Progress,
): Promise<void> {
  // Where the keys lie that have been visited for the current hash. There is nearly always one.
  const [views, offsets]: [DataView[], number[]] = [[], []];
  let [hash, count] = [-1, 0];
  return merge(cursors, (cursor, index) => {
    const { view, offset } = cursor;
    if (cursor.hash !== hash) count = 0;
    for (let at = 0; at < count; at++)
      if (haveSameKey(view, offset, views[at], offsets[at])) return;
    hash = cursor.hash;
    views[count] = view;
    offsets[count++] = offset;
    return visit(cursor, index);
  });
}
