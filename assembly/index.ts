// The kernels' exports. src/kernel/exports.ts declares them for TypeScript, and says what they do.

import { MAX_INLINE_BYTES, isLong, keyAt, kindOf, lengthOf, placeOf, tagOf } from './keys/key';
import { KeyTable } from './keys/key-table';
import { Scan } from './scan/scan';
import { Agenda } from './windows/agenda';
import { CellLayout } from './windows/cells';
import { SlicedWindows } from './windows/sliced-windows';
import { Slicer } from './windows/slicer';

export { allocate, release } from './memory';
export { scanCsv, splitCsvRow } from './scan/csv';
export { parseDates } from './scan/dates';
export { scanJsonDocument, scanJsonLines } from './scan/json';
export { scanLines } from './scan/lines';
export { raiseWatermarks } from './watermarks';

const IDLE_KEYS_KEPT = 8192;
const SEED = memory.data(16, 16);

export function seedAddress(): usize {
  return SEED;
}

// Scanning

export function setScanInput(bytes: usize, length: usize, isLast: bool): void {
  Scan.setInput(bytes, length, isLast);
}

export function setScanOutput(
  capacity: i32, fieldCount: i32, rows: usize, kinds: usize, values: usize, text: usize,
): void {
  Scan.setOutput(capacity, fieldCount, rows, kinds, values, text);
}

export function scannedBytes(): usize {
  return Scan.cursor - Scan.input;
}

export function scannedLines(): i32 {
  return Scan.line;
}

export function scannedRows(): i32 {
  return Scan.rowCount;
}

export function scannedProblems(): i32 {
  return Scan.problemCount;
}

export function scannedTextBytes(): usize {
  return Scan.textTop - Scan.text;
}

// Key tables

export function createKeyTable(groupCount: i32, homeBytes: usize): KeyTable {
  return new KeyTable(groupCount, IDLE_KEYS_KEPT, homeBytes, v128.load(SEED));
}

export function keyId(table: KeyTable, kinds: usize, values: usize, text: usize, index: i32): i32 {
  return table.idOf(keyAt(kinds, values, text, index));
}

export function keyKind(table: KeyTable, id: i32): i32 {
  return kindOf(table.read(id).key(id));
}

export function keyAddress(table: KeyTable, id: i32): usize {
  const page = table.read(id);
  return isLong(page.key(id)) ? placeOf(page.key(id)) : changetype<usize>(page.slot(id));
}

export function keyBytes(table: KeyTable, id: i32): usize {
  const key = table.read(id).key(id);
  return tagOf(key) <= MAX_INLINE_BYTES ? <usize>tagOf(key) : lengthOf(key);
}

export function keyGroup(table: KeyTable, id: i32): i32 {
  return table.read(id).keyGroup;
}

export function liveKeys(table: KeyTable): i32 {
  return table.live;
}

export function tableBytes(table: KeyTable): usize {
  return table.bytes;
}

export function sweepKeys(table: KeyTable): bool {
  return table.sweep();
}

export function beginTable(table: KeyTable): void {
  table.pages.begin();
}

export function commitTable(table: KeyTable): void {
  table.pages.commit();
}

export function rollbackTable(table: KeyTable): void {
  table.rollback();
}

// Windows

export function createCellLayout(): CellLayout {
  return new CellLayout();
}

export function addMeasure(layout: CellLayout, hasExtremes: bool): usize {
  return layout.addMeasure(hasExtremes);
}

export function cellBytes(layout: CellLayout): usize {
  return layout.bytes;
}

export function createWindows(
  keys: KeyTable, layout: CellLayout, size: f64, slide: f64, offset: f64,
): SlicedWindows {
  const agenda = new Agenda(v128.load(SEED));
  return new SlicedWindows(keys, agenda, new Slicer(size, slide, offset), layout);
}

export function loadKeys(
  windows: SlicedWindows, kinds: usize, values: usize, text: usize, length: i32,
): void {
  windows.intake.keyColumn.load(kinds, values, text, length);
}

export function loadMeasure(windows: SlicedWindows, index: i32, kinds: usize, values: usize): void {
  const measure = windows.layout.measures.at(index);
  measure.kinds = kinds;
  measure.values = values;
}

export function loadBatch(
  windows: SlicedWindows, timestamps: usize, length: i32, marks: usize, markCount: i32,
): void {
  windows.load(timestamps, length, marks, markCount);
}

export function advanceWindows(
  windows: SlicedWindows, ids: usize, keys: usize, positions: usize, cells: usize, capacity: i32,
): bool {
  return windows.advance(ids, keys, positions, cells, capacity);
}

export function firedRows(windows: SlicedWindows): i32 {
  return windows.rowCount;
}

export function passedMarks(windows: SlicedWindows): i32 {
  return windows.marksDone;
}

export function lateRecords(windows: SlicedWindows): i32 {
  return windows.intake.late;
}

export function lateShortfall(windows: SlicedWindows): f64 {
  return windows.intake.shortfall;
}

export function nextWindowEnd(windows: SlicedWindows): f64 {
  return windows.agenda.nextEnd;
}

export function agendaTable(windows: SlicedWindows): KeyTable {
  return windows.agenda.table;
}

export function rollbackWindows(windows: SlicedWindows, watermark: f64): void {
  windows.rollback(watermark);
}
