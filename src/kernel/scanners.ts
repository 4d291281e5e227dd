import { wasmModule } from '#wasm/scanners';
import { readWtf8 } from '../base/wtf8.ts';
import { ROW_DETAIL, ROW_LINE, ROW_PROBLEM, ROW_WIDTH, SOUND, TEXT } from './abi.ts';
import type { Address, ScannerExports } from './exports.ts';
import { type Cells, WasmInstance } from './instance.ts';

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

type Scanner = WasmInstance<ScannerExports>;

/** WebAssembly memory never shrinks, so an instance that very long lines have grown is dropped. */
const MOST_BYTES_KEPT = 2 ** 25;

/** All the jobs in a thread share it. */
let shared: Scanner | undefined;

function withScanner<Result>(work: (scanner: Scanner) => Result): Result {
  const scanner = shared ?? newScanner();
  shared = undefined;
  const result = scanner.scoped(() => work(scanner));
  if (scanner.bytes.length <= MOST_BYTES_KEPT) shared = scanner;
  return result;
}

function newScanner(): Scanner {
  const parseNumber = (start: Address, end: Address): number =>
    Number(readWtf8(scanner.bytes, start, end).replace(',', '.'));
  const scanner: Scanner = new WasmInstance(wasmModule, { host: { parseNumber } });
  return scanner;
}

export function scanLines(stretch: Stretch): Scan {
  return scan(stretch, 0, (scanner) => scanner.wasm.scanLines());
}

/** `names` is a text column of the members wanted. */
export function scanJsonLines(stretch: Stretch, names: Cells): Scan {
  return scan(stretch, names.values.length, (scanner) => {
    scanner.wasm.scanJsonLines(scanner.putDoubles(names.values), scanner.putBytes(names.text));
  });
}

/** Takes and gives the scanner's place among the document's records. */
export function scanJsonDocument(
  stretch: Stretch,
  names: Cells,
  place: number,
): [scan: Scan, place: number] {
  const found = scan(stretch, names.values.length, (scanner) => {
    const spans = scanner.putDoubles(names.values);
    place = scanner.wasm.scanJsonDocument(spans, scanner.putBytes(names.text), place);
  });
  return [found, place];
}

/** `modes` says how to read each column; those not skipped become the fields. */
export function scanCsv(stretch: Stretch, delimiter: string, modes: Uint8Array): Scan {
  return scan(stretch, modes.filter(Boolean).length, (scanner) => {
    scanner.wasm.scanCsv(delimiter.charCodeAt(0), scanner.putBytes(modes), modes.length);
  });
}

/** Splits CSV whose columns are not yet known. Blank rows are passed over. */
export function splitCsv(stretch: Stretch, delimiter: string): SplitRow[] {
  return withScanner((scanner) => {
    const { wasm } = scanner;
    const capacity = Math.min(MAX_CSV_COLUMNS + 1, stretch.bytes.length + 1);
    const [row, kinds, values, text] = prepare(scanner, stretch, capacity, 1);
    const rows: SplitRow[] = [];
    while (rows.length < stretch.mostRows) {
      wasm.setScanOutput(capacity, 1, row, kinds, values, text);
      wasm.splitCsvRow(delimiter.charCodeAt(0));
      if (wasm.scannedRows() === 0) break;

      const found = scanner.integers(row, ROW_WIDTH);
      const count = found[ROW_PROBLEM] === SOUND ? Math.min(found[ROW_DETAIL], capacity) : 0;
      rows.push({
        cells: cellsOfRow(scanner, count, kinds, values, text),
        line: found[ROW_LINE],
        endByte: wasm.scannedBytes(),
        endLine: wasm.scannedLines(),
      });
    }
    return rows;
  });
}

/** Every CSV send is sampled, and in small ones most of the time goes here. */
function cellsOfRow(
  scanner: Scanner,
  count: number,
  kinds: Address,
  values: Address,
  text: Address,
): string[] {
  const { bytes } = scanner;
  const spans = scanner.integers(values, count * 2);
  const textBytes = scanner.wasm.scannedTextBytes();
  const whole = readWtf8(bytes, text, text + textBytes);
  const isAscii = whole.length === textBytes;
  const cells: string[] = [];
  for (let index = 0; index < count; index++) {
    const start = spans[index * 2];
    const end = start + spans[index * 2 + 1];
    if (bytes[kinds + index] !== TEXT) cells.push('');
    else cells.push(isAscii ? whole.slice(start, end) : readWtf8(bytes, text + start, text + end));
  }
  return cells;
}

/** Wide rows come in smaller batches, so that a batch's size in memory stays bounded. */
const MOST_CELLS = 2 ** 20;

function scan(stretch: Stretch, fieldCount: number, run: (scanner: Scanner) => void): Scan {
  return withScanner((scanner) => {
    const { wasm } = scanner;
    const { mostRows, bytes } = stretch;
    const capacity = Math.min(mostRows, bytes.length + 1, Math.ceil(MOST_CELLS / fieldCount));
    const [rows, kinds, values, text] = prepare(scanner, stretch, capacity, fieldCount);
    wasm.setScanOutput(capacity, fieldCount, rows, kinds, values, text);
    run(scanner);

    const rowCount = wasm.scannedRows();
    const allText = scanner.bytes.slice(text, text + wasm.scannedTextBytes());
    return {
      byteCount: wasm.scannedBytes(),
      lineCount: wasm.scannedLines(),
      rowCount,
      problemCount: wasm.scannedProblems(),
      rows: scanner.integers(rows, rowCount * ROW_WIDTH).slice(),
      fields: Array.from({ length: fieldCount }, (_, field) => {
        const first = field * capacity;
        return {
          kinds: scanner.bytes.slice(kinds + first, kinds + first + rowCount),
          values: scanner.doubles(values + first * 8, rowCount).slice(),
          text: allText,
        };
      }),
    };
  });
}

/** Copies the input in, and makes room for the output. */
function prepare(
  scanner: Scanner,
  { bytes, isLast }: Stretch,
  capacity: number,
  fieldCount: number,
): [rows: Address, kinds: Address, values: Address, text: Address] {
  scanner.wasm.setScanInput(scanner.putBytes(bytes), bytes.length, isLast);
  return [
    scanner.scratch(capacity * ROW_WIDTH * 4),
    scanner.scratch(capacity * fieldCount),
    scanner.scratch(capacity * fieldCount * 8),
    scanner.scratch(bytes.length),
  ];
}
