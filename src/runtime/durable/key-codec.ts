import { describe } from '../../base/errors.ts';
import { toTaggedJson } from '../../base/tagged-json.ts';
import { ENTRY_SIZE, EVENT_TIME, PROCESSING_TIME } from '../../kernel/abi.ts';
import { Entries, type Renumbering } from '../../kernel/entries.ts';
import type { Kernel } from '../../kernel/kernel.ts';
import type { Keyed } from '../../operators/operator.ts';
import type { Listing } from '../../state/catalog.ts';
import { ByteSource } from '../../storage/bytes.ts';
import type { Codec } from '../../storage/codec/codec.ts';
import { Delta } from '../../storage/runs/delta.ts';
import { type Entry, valuesStartOf } from '../../storage/runs/entry.ts';
import type { CutKeys } from './keys-in-storage.ts';
import type { SavedKeys } from './snapshot.ts';
import { unpackState, writeState } from './values.ts';

const LAST_ORDER = 2 ** 32 - 1;

/** Takes in the keys that a stored subtask had. */
export interface KeyHeir {
  /**
   * Lists their states, which must come before functions are opened. What it gives puts one key in.
   * With a renumbering, the keys come from another table, and this one has yet to store them.
   */
  inherit(old: SavedKeys, nextOrder: number, renumbering?: Renumbering): (entry: Entry) => void;
}

/**
 * Turns one subtask's keys into entries, and back. After what the kernel writes, an entry has each of
 * the key's values: a varint for which state it is, and the value.
 */
export class KeyCodec implements KeyHeir {
  readonly keyed: Keyed;
  readonly entries: Entries;
  readonly listings: readonly Listing[];
  readonly #codec: Codec;

  constructor(keyed: Keyed, kernel: Kernel, codec: Codec, tracksChanges: boolean) {
    this.keyed = keyed;
    this.entries = new Entries(kernel, keyed.keys, tracksChanges);
    this.listings = keyed.store?.catalog.listings ?? [];
    this.#codec = codec;
  }

  /** `isWhole` says that no key is out of memory, where it might still be in an older format. */
  describe(isWhole: boolean): SavedKeys {
    const formats = this.listings.map(({ format, successor, isRetired }) => ({
      format,
      isRetired: isRetired || (isWhole && successor !== undefined && format.scope === 'key'),
    }));
    const { nextOrder } = this.entries;
    return { layout: this.keyed.layout, formats, nextOrder, runs: [], count: 0 };
  }

  inherit(old: SavedKeys, nextOrder: number, renumbering?: Renumbering): (entry: Entry) => void {
    const { store } = this.keyed;
    const listings = old.formats.flatMap(
      ({ format, isRetired }) => store?.catalog.listingOf(format, isRetired) ?? [],
    );
    this.entries.nextOrder = nextOrder;
    return (entry) => void this.read(entry, listings, renumbering);
  }

  /** For a table with every key in memory: what has changed for storage, or else all of them. */
  cut(isForStorage: boolean): CutKeys {
    const saved = this.describe(true);
    return { saved, delta: this.write({ isAll: !isForStorage, isForStorage, hasDues: false }) };
  }

  write(options: { isAll: boolean; isForStorage: boolean; hasDues: boolean }): Delta {
    const delta = new Delta(options.isAll);
    const { out } = delta;
    const { listings } = this;
    const hasValues = (id: number): boolean =>
      listings.some(({ column }) => column.values[id] !== undefined);
    let current = 0;
    const ofKey = (): string => ` for the key ${shown(this.keyed.keys.keyOf(current))}`;
    this.entries.write({ ...options, hasValues }, (id, entry) => {
      const start = out.length;
      current = id;
      out.bytes(entry);
      if (options.hasDues) this.#addDues(delta, id, entry);
      for (let index = 0; index < listings.length; index++) {
        const stored = listings[index].column.values[id];
        if (stored === undefined) continue;
        out.varint(index);
        writeState(this.#codec, listings[index], stored, out, ofKey);
      }
      out.setWord(start + ENTRY_SIZE, out.length - start);
      delta.endEntry();
    });
    return delta;
  }

  read(entry: Entry, listings: readonly Listing[], renumbering?: Renumbering): number {
    const start = valuesStartOf(entry);
    const id = this.entries.read(entry.subarray(0, start), renumbering);
    for (const source = new ByteSource(entry, start); source.hasMore; ) {
      const listing = listings[source.varint()];
      this.keyed.store?.catalog.put(listing, unpackState(listing, this.#codec.read(source)), id);
    }
    return id;
  }

  clear(): void {
    this.entries.clear();
    for (const { column } of this.listings) column.values.length = 0;
  }

  #addDues(delta: Delta, id: number, entry: Entry): void {
    for (const domain of [EVENT_TIME, PROCESSING_TIME]) {
      const [time, order] = this.entries.firstDue(domain);
      if (!Number.isNaN(time)) delta.addDue(domain, entry, time, order);
    }
    // State that expires out of memory is brought in to be cleaned away.
    for (const { column, expiry } of this.listings) {
      const end = expiry && column.values[id] ? expiry.endOf(column.values[id]) : Number.NaN;
      if (!Number.isNaN(end)) delta.addDue(PROCESSING_TIME, entry, end, LAST_ORDER);
    }
  }
}

function shown(key: unknown): string {
  return typeof key === 'object' ? toTaggedJson(key).slice(0, 60) : describe(key);
}
