import type { Scan } from '../kernel/scanners.ts';
import type { ReaderSettings } from './byte-reader.ts';
import type { KnownColumns } from './csv/column-types.ts';
import type { Parcel } from './parcel.ts';
import type { ScanRecipe } from './row-format.ts';

/** Cuts one file's bytes into parcels. How the bytes were split into chunks never shows in them. */
export interface ParcelReader {
  /** The parcels that this chunk completes. They may point into it, and must all be taken. */
  read(chunk: Uint8Array, isLast: boolean, scans?: readonly Scan[]): Iterable<Parcel>;
  /** Present once another thread could scan its chunks as they are, and give `read` the scans. */
  readonly recipe?: ScanRecipe | undefined;
  /** Whether it holds rows back, because it has not yet seen enough to know how to read them. */
  readonly isSampling?: boolean;
}

export interface Chunks {
  readonly each: AsyncIterable<Uint8Array>;
  /** Whether their giver is done with them, so that they may be kept or moved without a copy. */
  readonly areGiven: boolean;
}

/** `known` is what the input's earlier files have settled, and the reader adds to it. */
export type OpenReader = (settings: ReaderSettings, known: KnownColumns) => ParcelReader;
