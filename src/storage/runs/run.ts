// A run is a set of entries that was written at one time, and never changes. Its blocks are stored as
// run/ID/0, run/ID/1 and so on, in up to four sections:
//
//   entries      in order of hash. Those with one hash share a block
//   event dues   each key's first, in order of time
//   clock dues   the same for processing time
//   index        one block: each entry block's first hash, and a filter of all the hashes
//
// Only a job with a memory budget writes the last three, which let it find keys without reading all.

import { plainCodec } from '../codec/codec.ts';
import type { Vault } from '../vault.ts';
import { Cursor, type Spot } from './cursor.ts';
import { type Entry, findIn, hashOf } from './entry.ts';
import { Filter } from './filter.ts';

export const ENTRIES = 0;
/** Plus the domain. */
export const DUES = 1;
export const INDEX = 3;

const BYTES_READ_AT_ONCE = 256 * 1024;
const BLOCKS_SEARCHED_AT_ONCE = 48;

/** What a checkpoint says of a run. */
export interface SavedRun {
  readonly id: number;
  readonly count: number;
  readonly bytes: number;
  /** How many blocks each section has. */
  readonly sections: readonly number[];
  /** For each domain, the first due whose key has not been loaded. */
  readonly dueSpots: readonly Spot[];
}

export interface RunIndex {
  readonly firstHashes: Uint32Array;
  readonly filter: Int32Array;
}

export function blockName(id: number, block: number): string {
  return `run/${id}/${block}`;
}

export function namesOf({ id, sections }: SavedRun): string[] {
  return Array.from({ length: sum(sections) }, (_, block) => blockName(id, block));
}

export class Run {
  saved: SavedRun;
  readonly #vault: Vault;
  #index: { readonly firstHashes: Uint32Array; readonly filter: Filter } | undefined;

  constructor(vault: Vault, saved: SavedRun) {
    this.#vault = vault;
    this.saved = saved;
  }

  get indexBytes(): number {
    return this.#index
      ? this.#index.firstHashes.byteLength + this.#index.filter.words.byteLength
      : 0;
  }

  /** It cannot say no until its index has been read, by the first search. */
  mayHave(hash: number): boolean {
    return this.#index?.filter.mayHave(hash) ?? true;
  }

  read(section: number, spot?: Spot, bytesAtOnce = BYTES_READ_AT_ONCE): Promise<Cursor> {
    const { id, bytes, sections } = this.saved;
    const before = sum(sections.slice(0, section));
    const atOnce = Math.ceil((bytesAtOnce * sum(sections)) / bytes) || 1;
    return Cursor.open(
      async (first) => {
        const length = Math.min(atOnce, sections[section] - first);
        const names = Array.from({ length }, (_, at) => blockName(id, before + first + at));
        return length > 0 ? this.#vault.read(names) : [];
      },
      section !== ENTRIES,
      spot,
    );
  }

  /** Takes probes in order of hash, and gives back those that it has no entry for. */
  async find(probes: readonly Entry[], onFound: (entry: Entry) => void): Promise<Entry[]> {
    const { firstHashes, filter } = this.#index ?? (await this.#readIndex());
    const areFound = new Uint8Array(probes.length);
    for (let next = 0, block = -1; next < probes.length; ) {
      const names: string[] = [];
      /** Pairs of a probe's index and that of its block's name. */
      const wanted: number[] = [];
      for (let last = -1; next < probes.length; next++) {
        const hash = hashOf(probes[next]);
        if (hash < firstHashes[0] || !filter.mayHave(hash)) continue;
        while (firstHashes[block + 1] <= hash) block++;
        if (block !== last && names.length === BLOCKS_SEARCHED_AT_ONCE) break;
        if (block !== last) names.push(blockName(this.saved.id, block));
        wanted.push(next, names.length - 1);
        last = block;
      }
      const blocks = names.length > 0 ? await this.#vault.read(names, this.#vault.scratch) : [];
      for (let at = 0; at < wanted.length; at += 2) {
        const entry = findIn(blocks[wanted[at + 1]], probes[wanted[at]]);
        if (!entry) continue;
        areFound[wanted[at]] = 1;
        onFound(entry);
      }
    }
    return probes.filter((_, index) => !areFound[index]);
  }

  async #readIndex(): Promise<{ firstHashes: Uint32Array; filter: Filter }> {
    const { id, sections } = this.saved;
    const [bytes] = await this.#vault.read([blockName(id, sum(sections) - 1)]);
    const { firstHashes, filter } = plainCodec.decode<RunIndex>(bytes);
    this.#index = { firstHashes, filter: new Filter(filter) };
    return this.#index;
  }
}

function sum(counts: readonly number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}
