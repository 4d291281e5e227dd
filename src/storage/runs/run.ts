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
const BLOCKS_SEARCHED_AT_ONCE = 256;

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
  readonly filter: Uint8Array;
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
    return this.#index ? this.#index.firstHashes.byteLength + this.#index.filter.bits.length : 0;
  }

  /** It cannot say no until its index has been read, by the first search. */
  mayHave(hash: number): boolean {
    return this.#index?.filter.mayHave(hash) ?? true;
  }

  read(section: number, spot?: Spot, bytesAtOnce = BYTES_READ_AT_ONCE): Promise<Cursor> {
    const { id, bytes, sections } = this.saved;
    const before = sum(sections.slice(0, section));
    const atOnce = Math.ceil((bytesAtOnce * sum(sections)) / bytes) || 1;
    return Cursor.open(async (first) => {
      const length = Math.min(atOnce, sections[section] - first);
      const names = Array.from({ length }, (_, at) => blockName(id, before + first + at));
      return length > 0 ? this.#vault.read(names) : [];
    }, spot);
  }

  /** Takes probes in order of hash, and gives back those that it has no entry for. */
  async find(probes: readonly Entry[], onFound: (entry: Entry) => void): Promise<Entry[]> {
    const { firstHashes, filter } = this.#index ?? (await this.#readIndex());
    const wanted: [name: string, probes: Entry[]][] = [];
    let [block, lastWanted] = [0, -1];
    for (const probe of probes) {
      const hash = hashOf(probe);
      if (!filter.mayHave(hash)) continue;
      while (firstHashes[block + 1] <= hash) block++;
      if (block !== lastWanted) wanted.push([blockName(this.saved.id, block), []]);
      wanted[wanted.length - 1][1].push(probe);
      lastWanted = block;
    }
    const found = new Set<Entry>();
    for (let first = 0; first < wanted.length; first += BLOCKS_SEARCHED_AT_ONCE) {
      const some = wanted.slice(first, first + BLOCKS_SEARCHED_AT_ONCE);
      const blocks = await this.#vault.read(some.map(([name]) => name));
      for (const [index, [, itsProbes]] of some.entries()) {
        for (const probe of itsProbes) {
          const entry = findIn(blocks[index], probe);
          if (!entry) continue;
          found.add(probe);
          onFound(entry);
        }
      }
    }
    return probes.filter((probe) => !found.has(probe));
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
