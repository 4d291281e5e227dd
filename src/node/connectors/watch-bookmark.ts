// Where a watching source is. These types are a stored format: a field may be added, but none renamed
// or given another meaning.

import type { ByteFormat } from '../../formats/byte-formats.ts';
import type { SavedReader } from '../../formats/byte-reader.ts';
import type { KnownColumns } from '../../formats/csv/column-types.ts';
import type { Fingerprint } from './trail.ts';

const PAGE_LENGTH = 64;

export interface WatchBookmark {
  readonly kind: 'watch';
  readonly format: ByteFormat;
  readonly columns: KnownColumns;
  readonly pages: Pages;
}

type Pages = readonly (readonly (FileMark | undefined)[])[];

/** Where a file was last seen. */
export interface Whereabouts {
  readonly path: string;
  /** Absent once another file has taken its place. */
  readonly identity: string | undefined;
  /** When it was made, as far as the system knows. */
  readonly birthNs: bigint;
}

/** A point between two reads of a file, from which reading can start again. */
export interface Foothold {
  readonly offset: number;
  /** It has the bytes that are held back, so they outlast the file. */
  readonly reader: SavedReader | undefined;
  /** Whether the reader has been given a line end that the file did not yet have. */
  readonly isOwedLineEnd: boolean;
}

export interface FileMark extends Whereabouts, Foothold {
  /** How many records from the foothold on the job has had. */
  readonly given: number;
  /** Of all that has been read, which may go past the foothold. */
  readonly seen: Fingerprint;
  /** How many bytes the file had then. */
  readonly size: number;
}

export function isWatchBookmark(bookmark: unknown): bookmark is WatchBookmark {
  return (bookmark as WatchBookmark | undefined)?.kind === 'watch';
}

export function marksIn({ pages }: WatchBookmark): FileMark[] {
  return pages.flat().filter((mark) => mark !== undefined);
}

/**
 * Every file's mark. A change copies one page and the list of pages, so `pages` costs nothing to take
 * and never changes afterwards.
 */
export class Ledger {
  pages: Pages = [];
  readonly #slots = new Map<object, number>();
  readonly #freeSlots: number[] = [];
  /** Files of one layout share one description of it, which is then stored once. */
  readonly #layouts = new Map<string, unknown>();

  set(owner: object, mark: FileMark): void {
    const slot = this.#slots.get(owner) ?? this.#freeSlots.pop() ?? this.#slots.size;
    const reader = mark.reader && { ...mark.reader, format: this.#shared(mark.reader.format) };
    this.#slots.set(owner, slot);
    this.#put(slot, { ...mark, reader });
  }

  delete(owner: object): void {
    const slot = this.#slots.get(owner);
    if (slot === undefined) return;
    this.#slots.delete(owner);
    this.#freeSlots.push(slot);
    this.#put(slot, undefined);
  }

  #put(slot: number, mark: FileMark | undefined): void {
    const [pages, index] = [this.pages.slice(), Math.floor(slot / PAGE_LENGTH)];
    const page = pages[index]?.slice() ?? [];
    page[slot % PAGE_LENGTH] = mark;
    pages[index] = page;
    this.pages = pages;
  }

  #shared(layout: unknown): unknown {
    if (typeof layout !== 'object') return layout;
    const key = JSON.stringify(layout);
    // Files may come and go for ever, each with a layout of its own.
    if (this.#layouts.size > this.#slots.size + PAGE_LENGTH) this.#layouts.clear();
    if (!this.#layouts.has(key)) this.#layouts.set(key, layout);
    return this.#layouts.get(key);
  }
}
