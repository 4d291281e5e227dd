/** A byte offset into the kernel's memory. */
export type Address = number;

/** WebAssembly has no booleans. */
type Flag = 0 | 1;

/** What assembly/index.ts exports. */
export interface KernelExports {
  readonly memory: WebAssembly.Memory;
  allocate(bytes: number): Address;
  release(block: Address): void;
  /** Where the 16 bytes that seed new key tables go. */
  seedAddress(): Address;

  // A scan sets its input and output, runs one scanner, then asks how far it got.
  setScanInput(bytes: Address, length: number, isLast: boolean): void;
  setScanOutput(
    capacity: number,
    fieldCount: number,
    rows: Address,
    kinds: Address,
    values: Address,
    text: Address,
  ): void;
  scanLines(): void;
  scanJsonLines(nameSpans: Address, nameText: Address): void;
  scanJsonDocument(nameSpans: Address, nameText: Address, place: number): number;
  scanCsv(delimiter: number, modes: Address, columnCount: number): void;
  splitCsvRow(delimiter: number): void;
  scannedBytes(): number;
  scannedLines(): number;
  scannedRows(): number;
  scannedProblems(): number;
  scannedTextBytes(): number;
  parseDates(
    kinds: Address,
    values: Address,
    text: Address,
    length: number,
    times: Address,
    zoned: Address,
  ): void;
  raiseWatermarks(
    times: Address,
    length: number,
    latest: number,
    lagMs: number,
    marks: Address,
  ): number;

  createKeyTable(groupCount: number, homeBytes: number): Address;
  keyId(table: Address, kinds: Address, values: Address, text: Address, index: number): number;
  keyKind(table: Address, id: number): number;
  keyAddress(table: Address, id: number): Address;
  keyBytes(table: Address, id: number): number;
  keyGroup(table: Address, id: number): number;
  liveKeys(table: Address): number;
  tableBytes(table: Address): number;
  sweepKeys(table: Address): Flag;
  beginTable(table: Address): void;
  commitTable(table: Address): void;
  rollbackTable(table: Address): void;

  createCellLayout(): Address;
  /** Gives the measure's offset in a cell, in bytes. */
  addMeasure(layout: Address, hasExtremes: boolean): number;
  cellBytes(layout: Address): number;
  createWindows(
    keys: Address,
    layout: Address,
    sizeMs: number,
    slideMs: number,
    offsetMs: number,
  ): Address;
  loadKeys(windows: Address, kinds: Address, values: Address, text: Address, length: number): void;
  loadMeasure(windows: Address, index: number, kinds: Address, values: Address): void;
  loadBatch(
    windows: Address,
    timestamps: Address,
    length: number,
    marks: Address,
    markCount: number,
  ): void;
  advanceWindows(
    windows: Address,
    ids: Address,
    keys: Address,
    positions: Address,
    cells: Address,
    capacity: number,
  ): Flag;
  firedRows(windows: Address): number;
  passedMarks(windows: Address): number;
  lateRecords(windows: Address): number;
  lateShortfall(windows: Address): number;
  nextWindowEnd(windows: Address): number;
  agendaTable(windows: Address): Address;
  rollbackWindows(windows: Address, watermark: number): void;
}
