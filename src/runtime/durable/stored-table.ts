import { EVENT_TIME, PROCESSING_TIME } from '../../kernel/abi.ts';
import type { Cells } from '../../kernel/instance.ts';
import type { Journal } from '../../state/journal.ts';
import { ByteWriter } from '../../storage/bytes.ts';
import type { Delta } from '../../storage/runs/delta.ts';
import { type Entry, entriesIn, orderOfDue, timeOfDue } from '../../storage/runs/entry.ts';
import type { SavedRun } from '../../storage/runs/run.ts';
import { MOST_PROBES, type RunStore } from '../../storage/runs/run-stack.ts';
import { Footprint } from './footprint.ts';
import type { KeyCodec } from './key-codec.ts';
import { KeysInStorage } from './keys-in-storage.ts';

/** For a key's entry in a heap or an agenda, and the slack in those. */
const DUE_BYTES = 32;
const USUAL_KEY_BYTES = 256;
/** Dues are loaded a little ahead, so that timers which come one by one do not each wait. */
const DUES_AHEAD = 1024;

/**
 * One subtask's keys, in memory and in storage. A key in memory outranks what is stored for it. Its
 * methods that wait must be called in the vault's turn.
 */
export class StoredTable extends KeysInStorage<KeyCodec> {
  /** Whether every key is in memory. */
  isWhole = true;
  readonly #journal: Journal;
  readonly #footprints: Footprint[] = [];
  #keyBytes = USUAL_KEY_BYTES;
  /** In each domain, the first due of the keys that may not be in memory. */
  #horizons: (Entry | undefined)[] = [];

  constructor(keys: KeyCodec, store: RunStore, journal: Journal) {
    super(keys, store);
    this.#journal = journal;
  }

  /** About how much memory its keys take. */
  get bytes(): number {
    const { keyed, entries, listings } = this.keys;
    if (entries.size === 0) return 0;
    let bytes = keyed.keys.bytes + entries.size * DUE_BYTES;
    for (const [index, { column }] of listings.entries()) {
      this.#footprints[index] ??= new Footprint();
      bytes += this.#footprints[index].of(column.values);
    }
    return bytes;
  }

  /** Takes out all that storage has yet to hear of. */
  cut(): Delta {
    const hasDues = this.store.isIndexed;
    // Otherwise its due would bring an expired key straight back.
    if (hasDues) this.keys.keyed.store?.dropExpired(true);
    // Where every run would be read and rewritten, memory is the quicker source.
    const { changedCount } = this.keys.entries;
    const isAll = this.isWhole && changedCount > 0 && this.stack.keptUnder(changedCount) === 0;
    return this.keys.write({ isAll, isForStorage: true, hasDues });
  }

  /** Without `put`, the keys stay in storage until they are needed. */
  override async adopt(runs: readonly SavedRun[], put?: (entry: Entry) => void): Promise<void> {
    await super.adopt(runs, put);
    if (!put) await this.#leaveInStorage();
  }

  /** Puts every key out of memory. Those that are in use soon come back. */
  async evict(): Promise<void> {
    this.#keyBytes = this.bytes / Math.max(1, this.keys.entries.size);
    const delta = this.cut();
    this.keys.clear();
    await this.stack.add(delta);
    await this.store.vault.commit();
    await this.#leaveInStorage();
  }

  /** Probes for those of some keys that may be in storage, and are not in memory. */
  absentOf(keys: Cells): Entry[] {
    if (this.isWhole) return [];
    const probes = new ByteWriter();
    this.keys.entries.forEachAbsent(keys, (probe) => {
      if (this.stack.mayHave(probe)) probes.bytes(probe);
    });
    return [...entriesIn(probes.written)];
  }

  load(probes: Entry[], onLoad?: (id: number) => void): Promise<void> {
    const { keys } = this;
    return this.stack.find(probes, (entry) => {
      if (keys.entries.find(entry) >= 0) return;
      const id = keys.read(entry, keys.listings);
      onLoad?.(id);
    });
  }

  /** Brings in the keys that are due first, as many as fit `roomBytes`, which raises the horizon. */
  async loadDue(domain: number, upTo: number, roomBytes: number): Promise<void> {
    const { entries, keyed } = this.keys;
    const [putBack, horizon] = [this.stack.mark(), this.#horizons[domain]];
    this.#journal.onRollback(() => {
      putBack();
      this.#setHorizon(domain, horizon);
    });
    const fitting = Math.floor(roomBytes / Math.max(this.#keyBytes, USUAL_KEY_BYTES));
    const most = Math.min(Math.max(2, fitting), MOST_PROBES);
    const least = Math.min(most, DUES_AHEAD);
    const [dues, next] = await this.stack.takeDues(domain, { least, most, upTo });
    // A due is taken only once, so its key must be written again, with another.
    const touch = (id: number): void => keyed.keys.touch(id);
    const absent = dues.filter((due) => {
      const id = entries.find(due);
      if (id >= 0) touch(id);
      return id < 0;
    });
    await this.load(absent, touch);
    this.#setHorizon(domain, next);
  }

  async #leaveInStorage(): Promise<void> {
    this.isWhole = this.stack.saved.length === 0;
    for (const domain of [EVENT_TIME, PROCESSING_TIME]) {
      const [, first] = await this.stack.takeDues(domain, { least: 0, most: 0, upTo: 0 });
      this.#setHorizon(domain, first);
    }
  }

  #setHorizon(domain: number, due: Entry | undefined): void {
    this.#horizons[domain] = due;
    this.keys.entries.setHorizon(
      domain,
      due ? timeOfDue(due) : Number.NaN,
      due ? orderOfDue(due) : 0,
    );
  }
}
