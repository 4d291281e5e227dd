import type { Progress } from '../../base/turns.ts';
import type { Journal } from '../../state/journal.ts';
import type { Vault } from '../../storage/vault.ts';
import type { Outbox } from './outbox.ts';
import type { StoredTable } from './stored-table.ts';

/** The rest is for the copy that is made of keys on their way out, and for merging it. */
const SHARE_FOR_KEYS = 1 / 2;
/** Indexes grow with the number of keys, but never squeeze those in memory below this. */
const LEAST_SHARE_FOR_KEYS = 1 / 8;
const ROW_BYTES = 200;

/** Keeps a job's keys, and the rows that wait for a commit, within a number of bytes. */
export class Budget {
  readonly tables: StoredTable[] = [];
  readonly #bytes: number;
  readonly #vault: Vault;
  readonly #outbox: Outbox;
  readonly #journal: Journal;

  constructor(bytes: number, vault: Vault, outbox: Outbox, journal: Journal) {
    this.#bytes = bytes;
    this.#vault = vault;
    this.#outbox = outbox;
    this.#journal = journal;
  }

  /** How much all the keys in memory may take. */
  get room(): number {
    const indexBytes = this.tables.reduce((total, { stack }) => total + stack.indexBytes, 0);
    return Math.max(this.#bytes * SHARE_FOR_KEYS - indexBytes, this.#bytes * LEAST_SHARE_FOR_KEYS);
  }

  /** What a transaction has touched must stay where it can be rolled back. */
  get isExceeded(): boolean {
    if (this.#journal.isOpen) return false;
    return this.#used > this.room || this.#holdsManyRows;
  }

  makeRoom(): Progress {
    return this.isExceeded ? this.#vault.inTurn(() => this.relieve()) : undefined;
  }

  /** It needs the vault's turn. */
  async relieve(): Promise<void> {
    if (this.#holdsManyRows) await this.#outbox.spill();
    if (this.#used <= this.room) return;
    const sizes = this.tables.map((table) => [table, table.bytes] as const);
    for (const [table, bytes] of sizes.sort(([, a], [, b]) => b - a)) {
      if (bytes > 0 && this.#used > this.room / 2) await table.evict();
    }
  }

  get #used(): number {
    return this.tables.reduce((total, { bytes }) => total + bytes, 0);
  }

  get #holdsManyRows(): boolean {
    return this.#outbox.spillableRows * ROW_BYTES > this.#bytes * LEAST_SHARE_FOR_KEYS;
  }
}
