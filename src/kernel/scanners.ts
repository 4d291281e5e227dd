import { readWtf8 } from '../base/wtf8.ts';
import { ROW_DETAIL, ROW_LINE, ROW_PROBLEM, ROW_WIDTH, SOUND, TEXT } from './abi.ts';
import type { Address } from './exports.ts';
import type { Cells, Kernel } from './kernel.ts';

export const MAX_CSV_COLUMNS = 16_384;

/** Bytes to scan, from the start of a row. */
export interface Stretch {
  readonly bytes: Uint8Array;
  /** Whether the input ends with these bytes. */
  readonly isLast: boolean;
  readonly mostRows: number;
}

/** The whole rows found at the start of a stretch. */
export interface Scan {
  readonly byteCount: number;
  readonly lineCount: number;
  readonly rowCount: number;
  readonly problemCount: number;
  /** `ROW_WIDTH` integers for each row. */
  readonly rows: Int32Array;
  readonly fields: readonly Cells[];
}

/** A CSV row as text. A row with a problem has no cells. */
export interface SplitRow {
  readonly cells: readonly string[];
  /** How many lines lie before it. */
  readonly line: number;
  /** How many bytes and lines lie before the next. */
  readonly endByte: number;
  readonly endLine: number;
}

export function scanLines(kernel: Kernel, stretch: Stretch): Scan {
  return scan(kernel, stretch, 0, () => kernel.wasm.scanLines());
}

/** `names` is a text column of the members wanted. */
export function scanJsonLines(kernel: Kernel, stretch: Stretch, names: Cells): Scan {
  return scan(kernel, stretch, names.values.length, () => {
    kernel.wasm.scanJsonLines(kernel.putDoubles(names.values), kernel.putBytes(names.text));
  });
}

/** Takes and gives the scanner's place among the document's records. */
export function scanJsonDocument(
  kernel: Kernel,
  stretch: Stretch,
  names: Cells,
  place: number,
): [scan: Scan, place: number] {
  const found = scan(kernel, stretch, names.values.length, () => {
    const spans = kernel.putDoubles(names.values);
    place = kernel.wasm.scanJsonDocument(spans, kernel.putBytes(names.text), place);
  });
  return [found, place];
}

/** `modes` says how to read each column; those not skipped become the fields. */
export function scanCsv(
  kernel: Kernel,
  stretch: Stretch,
  delimiter: string,
  modes: Uint8Array,
): Scan {
  return scan(kernel, stretch, modes.filter(Boolean).length, () => {
    kernel.wasm.scanCsv(delimiter.charCodeAt(0), kernel.putBytes(modes), modes.length);
  });
}

/** Splits CSV whose columns are not yet known. Blank rows are passed over. */
export function splitCsv(kernel: Kernel, stretch: Stretch, delimiter: string): SplitRow[] {
  const { wasm } = kernel;
  return kernel.scoped(() => {
    const capacity = Math.min(MAX_CSV_COLUMNS + 1, stretch.bytes.length + 1);
    const [row, kinds, values, text] = prepare(kernel, stretch, capacity, 1);
    const rows: SplitRow[] = [];
    while (rows.length < stretch.mostRows) {
      wasm.setScanOutput(capacity, 1, row, kinds, values, text);
      wasm.splitCsvRow(delimiter.charCodeAt(0));
      if (wasm.scannedRows() === 0) break;

      const { bytes } = kernel;
      const found = kernel.integers(row, ROW_WIDTH);
      const length = found[ROW_PROBLEM] === SOUND ? Math.min(found[ROW_DETAIL], capacity) : 0;
      const spans = kernel.integers(values, length * 2);
      const cells = Array.from({ length }, (_, index) => {
        const start = text + spans[index * 2];
        return bytes[kinds + index] === TEXT
          ? readWtf8(bytes, start, start + spans[index * 2 + 1])
          : '';
      });
      rows.push({
        cells,
        line: found[ROW_LINE],
        endByte: wasm.scannedBytes(),
        endLine: wasm.scannedLines(),
      });
    }
    return rows;
  });
}

/** Wide rows come in smaller batches, so that a batch's size in memory stays bounded. */
const MOST_CELLS = 2 ** 20;

function scan(kernel: Kernel, stretch: Stretch, fieldCount: number, run: () => void): Scan {
  const { wasm } = kernel;
  return kernel.scoped(() => {
    const { mostRows, bytes } = stretch;
    const capacity = Math.min(mostRows, bytes.length + 1, Math.ceil(MOST_CELLS / fieldCount));
    const [rows, kinds, values, text] = prepare(kernel, stretch, capacity, fieldCount);
    wasm.setScanOutput(capacity, fieldCount, rows, kinds, values, text);
    run();

    const rowCount = wasm.scannedRows();
    const allText = kernel.bytes.slice(text, text + wasm.scannedTextBytes());
    return {
      byteCount: wasm.scannedBytes(),
      lineCount: wasm.scannedLines(),
      rowCount,
      problemCount: wasm.scannedProblems(),
      rows: kernel.integers(rows, rowCount * ROW_WIDTH).slice(),
      fields: Array.from({ length: fieldCount }, (_, field) => {
        const first = field * capacity;
        return {
          kinds: kernel.bytes.slice(kinds + first, kinds + first + rowCount),
          values: kernel.doubles(values + first * 8, rowCount).slice(),
          text: allText,
        };
      }),
    };
  });
}

/** Copies the input in, and makes room for the output. */
function prepare(
  kernel: Kernel,
  { bytes, isLast }: Stretch,
  capacity: number,
  fieldCount: number,
): [rows: Address, kinds: Address, values: Address, text: Address] {
  kernel.wasm.setScanInput(kernel.putBytes(bytes), bytes.length, isLast);
  return [
    kernel.scratch(capacity * ROW_WIDTH * 4),
    kernel.scratch(capacity * fieldCount),
    kernel.scratch(capacity * fieldCount * 8),
    kernel.scratch(bytes.length),
  ];
}
