import { columnOf } from '../batch/column.ts';
import type { ScanRecipe } from '../formats/row-format.ts';
import { type Scan, scanCsv, scanJsonLines } from '../kernel/scanners.ts';
import type { Cargo } from './link.ts';

const LINE_FEED = 0x0a;

export interface ScannedChunk {
  readonly bytes: Uint8Array;
  /** Where its second line starts, and its scans with it. Only its reader can tell if a row does too. */
  readonly start: number;
  readonly scans: readonly Scan[];
}

/** Scans a chunk from the middle of a file. All of the result goes into `cargo`. */
export function scanChunk(
  bytes: Uint8Array,
  recipe: ScanRecipe,
  mostRows: number,
  cargo: Cargo,
): ScannedChunk {
  const start = bytes.indexOf(LINE_FEED) + 1;
  const end = bytes.lastIndexOf(LINE_FEED) + 1;
  const scans: Scan[] = [];
  for (let at = start; at < end; ) {
    const stretch = { bytes: bytes.subarray(at, end), isLast: false, mostRows };
    const scan =
      'modes' in recipe
        ? scanCsv(stretch, recipe.delimiter, recipe.modes)
        : scanJsonLines(stretch, columnOf(recipe.fields));
    if (scan.byteCount === 0) break;
    cargo.give(scan.rows);
    for (const { kinds, values, text } of scan.fields)
      for (const array of [kinds as Uint8Array, values, text]) cargo.give(array);
    scans.push(scan);
    at += scan.byteCount;
  }
  return { bytes: cargo.give(bytes), start, scans };
}
