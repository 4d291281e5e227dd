import { plainCodec } from '../../storage/codec/codec.ts';
import type { Vault } from '../../storage/vault.ts';
import type { RememberedId } from './snapshot.ts';

const PAGE_LENGTH = 256;

/** Full pages are numbered from `first` up to `end`. A checkpoint holds the rest. */
export interface SavedIds {
  readonly first: number;
  readonly end: number;
  readonly rest: readonly RememberedId[];
}

export const NO_IDS: SavedIds = { first: 0, end: 0, rest: [] };

/** What the names of pages start with. Brief ids have their own, or one other would keep a page of them. */
export const [ID_PAGES, BRIEF_ID_PAGES] = ['ids/', 'ids/brief/'];

export function idPageNames(prefix: string, { first, end }: SavedIds = NO_IDS): string[] {
  return Array.from({ length: end - first }, (_, at) => `${prefix}${first + at}`);
}

/** The ids of sends in storage. Each is written to a page once, and goes when all in that have expired. */
export class IdPages {
  readonly #vault: Vault;
  readonly #prefix: string;
  readonly #retentionMs: number;
  #first = 0;
  /** The time of each page's latest id. */
  readonly #latest: number[] = [];
  #rest: RememberedId[] = [];

  constructor(vault: Vault, prefix: string, retentionMs: number) {
    this.#prefix = prefix;
    this.#vault = vault;
    this.#retentionMs = retentionMs;
  }

  async restore(saved: SavedIds = NO_IDS): Promise<RememberedId[]> {
    const pages = (await this.#vault.read(idPageNames(this.#prefix, saved))).map((bytes) =>
      plainCodec.decode<RememberedId[]>(bytes),
    );
    this.#first = saved.first;
    for (const page of pages) this.#latest.push(latestIn(page));
    this.#rest = [...saved.rest];
    return [...pages.flat(), ...saved.rest];
  }

  add(id: RememberedId): void {
    this.#rest.push(id);
  }

  /** Takes the ids so far. What it gives adds them to the vault's next commit. */
  cut(now: number): () => SavedIds {
    const isLive = (time: number): boolean => now - time < this.#retentionMs;
    const ids = this.#rest.filter(([, , time]) => isLive(time));
    const isPage = ids.length >= PAGE_LENGTH;
    this.#rest = isPage ? [] : [...ids];
    return () => {
      while (this.#latest.length > 0 && !isLive(this.#latest[0])) {
        this.#latest.shift();
        this.#vault.delete(`${this.#prefix}${this.#first++}`);
      }
      if (isPage) {
        this.#vault.put(
          `${this.#prefix}${this.#first + this.#latest.length}`,
          plainCodec.encode(ids),
        );
        this.#latest.push(latestIn(ids));
      }
      return {
        first: this.#first,
        end: this.#first + this.#latest.length,
        rest: isPage ? [] : ids,
      };
    };
  }
}

function latestIn(ids: readonly RememberedId[]): number {
  return ids.reduce((latest, [, , time]) => Math.max(latest, time), -Infinity);
}
