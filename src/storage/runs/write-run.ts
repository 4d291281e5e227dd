import type { Progress } from '../../base/turns.ts';
import { ByteWriter } from '../bytes.ts';
import { plainCodec } from '../codec/codec.ts';
import type { Vault } from '../vault.ts';
import { type Cursor, merge, mergeNewest, START } from './cursor.ts';
import type { Delta } from './delta.ts';
import { hasStateAt } from './entry.ts';
import { Filter } from './filter.ts';
import { blockName, DUES, ENTRIES, INDEX, type Run, type RunIndex, type SavedRun } from './run.ts';

/** A key that is looked up costs a whole block, so blocks are small wherever that may happen. */
const INDEXED_BLOCK_BYTES = 8000;
const LARGE_BLOCK_BYTES = 256 * 1024;

export interface RunOrder {
  readonly id: number;
  /** What it takes the place of, oldest first. */
  readonly runs: readonly Run[];
  readonly delta: Delta;
  /** Whether no older run is left for a key without state to hide from. */
  readonly isOldest: boolean;
  readonly isIndexed: boolean;
}

/** Merges runs and a delta into one. Nothing refers to what it commits until a checkpoint does. */
export async function writeRun(vault: Vault, order: RunOrder): Promise<SavedRun> {
  const { id, runs, delta, isOldest, isIndexed } = order;
  const blocks = new BlockWriter(vault, id);
  const mostKeys = isIndexed ? runs.reduce((all, { saved }) => all + saved.count, delta.count) : 0;
  // The second says which run each key's entry came from, so that only its dues from there are kept.
  const [filter, origins] = [mostKeys, mostKeys].map(Filter.sizedFor);
  const firstHashes: number[] = [];
  let [count, lastHash] = [0, -1];

  const cursors: Cursor[] = [];
  for (const run of runs) cursors.push(await run.read(ENTRIES));
  await mergeNewest([...cursors, await delta.entries()], ({ view, offset, size, hash }, from) => {
    if (isOldest && !hasStateAt(view, offset)) return undefined;
    const isFull = blocks.out.length >= (isIndexed ? INDEXED_BLOCK_BYTES : LARGE_BLOCK_BYTES);
    const ending = isFull && hash !== lastHash ? blocks.end(ENTRIES) : undefined;
    if (blocks.out.length === 0) firstHashes.push(hash);
    blocks.out.copy(view, offset, size);
    count++;
    lastHash = hash;
    if (isIndexed) {
      filter.add(hash);
      origins.add(hash, from);
    }
    return ending;
  });
  await blocks.end(ENTRIES);

  for (const domain of isIndexed && count > 0 ? [0, 1] : []) {
    const dues: Cursor[] = [];
    for (const run of runs) dues.push(await run.read(DUES + domain, run.saved.dueSpots[domain]));
    await merge([...dues, await delta.dues(domain)], ({ view, offset, size, hash }, from) => {
      if (origins.mayHave(hash, from)) blocks.out.copy(view, offset, size);
      return blocks.out.length < 4 * INDEXED_BLOCK_BYTES ? undefined : blocks.end(DUES + domain);
    });
    await blocks.end(DUES + domain);
  }
  if (isIndexed && count > 0) {
    const index: RunIndex = { firstHashes: new Uint32Array(firstHashes), filter: filter.words };
    blocks.out.bytes(plainCodec.encode(index));
    await blocks.end(INDEX);
  }
  return { id, count, bytes: blocks.bytes, sections: blocks.sections, dueSpots: [START, START] };
}

class BlockWriter {
  readonly out = new ByteWriter();
  readonly sections = [0, 0, 0, 0];
  bytes = 0;
  readonly #vault: Vault;
  readonly #id: number;
  #count = 0;

  constructor(vault: Vault, id: number) {
    this.#vault = vault;
    this.#id = id;
  }

  end(section: number): Progress {
    if (this.out.length === 0) return undefined;
    this.#vault.put(blockName(this.#id, this.#count++), this.out.written);
    this.sections[section]++;
    this.bytes += this.out.length;
    this.out.length = 0;
    return this.#vault.commitIfLarge();
  }
}
