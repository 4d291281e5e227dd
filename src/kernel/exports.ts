/** A byte offset into the kernel's memory. */
export type Address = number;

/** WebAssembly has no booleans. */
type Flag = 0 | 1;

type Column = [kinds: Address, values: Address, text: Address];
type Timer = [keyId: number, domain: number, time: number, start: number, end: number];

export interface HeapExports {
  readonly memory: WebAssembly.Memory;
  allocate(bytes: number): Address;
  release(block: Address): void;
}

/** What assembly/scanners.ts exports. */
export interface ScannerExports extends HeapExports {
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
}

export type Operands = [
  kinds: Address,
  values: Address,
  otherKinds: Address,
  others: Address,
  length: number,
];

/** What assembly/expressions.ts exports. */
export interface ExpressionExports extends HeapExports {
  calculate(operation: number, ...operands: Operands): void;
  choose(truths: Address, ...operands: Operands): void;
  compareNumbers(outcomes: number, ...operands: Operands): void;
  compareTexts(
    outcomes: number,
    ...operands: [...Operands, text: Address, otherText: Address]
  ): void;
  connect(decisive: number, kinds: Address, otherKinds: Address, length: number): void;
}

/** What assembly/kernels.ts exports. */
export interface KernelExports extends HeapExports {
  /** Where the 16 bytes that seed new key tables go. */
  seedAddress(): Address;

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

  findKeyGroups(...args: [...Column, length: number, groupCount: number, groups: Address]): void;
  createKeyTable(groupCount: number, homeBytes: number): Address;
  createKeyColumn(table: Address): Address;
  /** Gives the address of the ids. */
  findKeyIds(column: Address, ...keys: [...Column, length: number]): Address;
  keyKind(table: Address, id: number): number;
  keyAddress(table: Address, id: number): Address;
  keyBytes(table: Address, id: number): number;
  liveKeys(table: Address): number;
  runBytes(table: Address, id: number): number;
  tableBytes(table: Address): number;
  isCrowded(table: Address): Flag;
  pinKey(table: Address, id: number): void;
  sweepKeys(table: Address): void;
  beginTable(table: Address): void;
  commitTable(table: Address): void;
  rollbackTable(table: Address): void;

  createTimers(keys: Address): Address;
  addTimer(timers: Address, ...timer: Timer): void;
  removeTimer(timers: Address, ...timer: Timer): void;
  nextTimer(timers: Address, domain: number): number;
  takeTimer(timers: Address, domain: number, upTo: number): number;
  takenTimer(part: number): number;
  pruneTimers(timers: Address): void;
  reindexTimers(timers: Address): void;

  roll(
    keys: Address,
    ids: Address,
    kinds: Address,
    values: Address,
    leads: Address,
    length: number,
    rule: number,
    takesTies: boolean,
  ): void;

  createCellLayout(): Address;
  /** Gives the measure's offset in a cell, in bytes. */
  addMeasure(layout: Address, hasExtremes: boolean): number;
  cellBytes(layout: Address): number;
  loadMeasure(layout: Address, index: number, kinds: Address, values: Address): void;

  // Windows load a batch, advance until it is done, and after each advance ask how far they got.
  createWindowBatch(keys: Address): Address;
  loadKeys(batch: Address, ...keys: [...Column, length: number]): void;
  loadBatch(
    batch: Address,
    timestamps: Address,
    length: number,
    marks: Address,
    markCount: number,
    watermark: number,
  ): void;
  setRowOutput(
    batch: Address,
    ids: Address,
    keys: Address,
    positions: Address,
    cells: Address,
    capacity: number,
  ): void;
  firedRows(batch: Address): number;
  passedMarks(batch: Address): number;
  lateRecords(batch: Address): number;
  lateShortfall(batch: Address): number;

  createSlices(
    batch: Address,
    layout: Address,
    sizeMs: number,
    slideMs: number,
    offsetMs: number,
  ): Address;
  advanceSlices(windows: Address): Flag;
  nextWindowEnd(windows: Address): number;
  agendaOf(windows: Address): Address;
  agendaTable(windows: Address): Address;
  rollbackSlices(windows: Address): void;

  createSessions(batch: Address, layout: Address): Address;
  advanceSessions(sessions: Address, gaps: Address): Flag;
  nextSessionEnd(sessions: Address): number;
  reindexSessions(sessions: Address): void;

  /** Of `timers`, `sessions` and `agenda`, at most one is not the null address. */
  createEntries(
    keys: Address,
    timers: Address,
    sessions: Address,
    agenda: Address,
    tracksKeys: boolean,
  ): Address;
  changedKeys(keys: Address): number;
  // Writing selects all keys or the changed ones, in order of hash, writes each, and deselects them.
  selectEntries(entries: Address, isAll: boolean): number;
  selectedId(entries: Address, index: number): number;
  writeEntry(entries: Address, id: number, hasValues: boolean, isForStorage: boolean): Address;
  firstDues(): Address;
  deselectEntries(entries: Address): void;
  entryRoom(entries: Address, bytes: number): Address;
  readEntry(
    entries: Address,
    entry: Address,
    isStored: boolean,
    scale: number,
    shift: number,
  ): number;
  clearEntries(entries: Address): void;
  /** The null address if the table has the key. */
  writeAbsentKey(entries: Address, ...key: [...Column, index: number]): Address;
  /** The key's id, or -1. */
  findEntry(keys: Address, entry: Address): number;
  groupOfEntry(entry: Address, groupCount: number): number;
  touchKey(keys: Address, id: number): void;
  /** Idle keys too. */
  keyCount(keys: Address): number;
  nextOrder(keys: Address): number;
  setNextOrder(keys: Address, order: number): void;
  setHorizon(keys: Address, domain: number, time: number, order: number): void;
}
