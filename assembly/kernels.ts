// The kernels' exports. src/kernel/exports.ts declares them for TypeScript, and says what they do.

import { MAX_INLINE_BYTES, isLong, keyAt, kindOf, lengthOf, placeOf, tagOf } from './keys/key';
import { KeyColumn } from './keys/key-column';
import { keyGroupOf } from './keys/key-groups';
import { KeyTable } from './keys/key-table';
import { SOUGHT, Timers } from './timers/timers';
import { Agenda } from './windows/agenda';
import { CellLayout } from './windows/cells';
import { Sessions } from './windows/sessions';
import { SlicedWindows } from './windows/sliced-windows';
import { Slicer } from './windows/slicer';
import { WindowBatch } from './windows/window-batch';

export * from './entries';
export { allocate, release } from './memory';
export { roll } from './rolling';
export { parseDates } from './scan/dates';
export { raiseWatermarks } from './watermarks';

const IDLE_KEYS_KEPT = 8192;
const SEED = memory.data(16, 16);

export function seedAddress(): usize {
  return SEED;
}

// Key tables

export function createKeyTable(groupCount: i32, homeBytes: usize): KeyTable {
  return new KeyTable(groupCount, IDLE_KEYS_KEPT, homeBytes, v128.load(SEED));
}

export function findKeyGroups(
  kinds: usize, values: usize, text: usize, length: i32, groupCount: i32, groups: usize,
): void {
  for (let index = 0; index < length; index++) {
    const group = keyGroupOf(keyAt(kinds, values, text, index), groupCount);
    store<i32>(groups + (<usize>index << 2), group);
  }
}

export function createKeyColumn(table: KeyTable): KeyColumn {
  return new KeyColumn(table);
}

export function findKeyIds(
  column: KeyColumn, kinds: usize, values: usize, text: usize, length: i32,
): usize {
  column.load(kinds, values, text, length);
  return column.confirmAll(length);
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

export function liveKeys(table: KeyTable): i32 {
  return table.live;
}

export function runBytes(table: KeyTable, id: i32): usize {
  return table.bytesOf(id);
}

export function tableBytes(table: KeyTable): usize {
  return table.bytes;
}

export function isCrowded(table: KeyTable): bool {
  return table.isCrowded;
}

export function pinKey(table: KeyTable, id: i32): void {
  table.pin(id);
}

export function sweepKeys(table: KeyTable): void {
  table.sweep();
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

// Timers

export function createTimers(keys: KeyTable): Timers {
  return new Timers(keys);
}

export function addTimer(
  timers: Timers, keyId: i32, domain: u32, time: f64, start: f64, end: f64,
): void {
  timers.add(keyId, domain, time, start, end);
}

export function removeTimer(
  timers: Timers, keyId: i32, domain: u32, time: f64, start: f64, end: f64,
): void {
  timers.remove(keyId, domain, time, start, end);
}

export function nextTimer(timers: Timers, domain: u32): f64 {
  return timers.next(domain);
}

export function takeTimer(timers: Timers, domain: u32, upTo: f64): i32 {
  return timers.take(domain, upTo);
}

export function takenTimer(part: usize): f64 {
  return load<f64>(SOUGHT + (part << 3));
}

export function pruneTimers(timers: Timers): void {
  timers.prune();
}

export function reindexTimers(timers: Timers): void {
  timers.reindex();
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

export function loadMeasure(layout: CellLayout, index: i32, kinds: usize, values: usize): void {
  const measure = layout.measures.at(index);
  measure.kinds = kinds;
  measure.values = values;
}

export function createWindowBatch(keys: KeyTable): WindowBatch {
  return new WindowBatch(keys);
}

export function loadKeys(
  batch: WindowBatch, kinds: usize, values: usize, text: usize, length: i32,
): void {
  batch.keyColumn.load(kinds, values, text, length);
}

export function loadBatch(
  batch: WindowBatch, timestamps: usize, length: i32, marks: usize, markCount: i32, watermark: f64,
): void {
  batch.watermark = watermark;
  batch.load(timestamps, length, marks, markCount);
}

export function setRowOutput(
  batch: WindowBatch, ids: usize, keys: usize, positions: usize, cells: usize, capacity: i32,
): void {
  batch.rowIds = ids;
  batch.rowKeys = keys;
  batch.rowPositions = positions;
  batch.rowCells = cells;
  batch.rowCapacity = capacity;
}

export function firedRows(batch: WindowBatch): i32 {
  return batch.rowCount;
}

export function passedMarks(batch: WindowBatch): i32 {
  return batch.marksDone;
}

export function lateRecords(batch: WindowBatch): i32 {
  return batch.late;
}

export function lateShortfall(batch: WindowBatch): f64 {
  return batch.shortfall;
}

export function createSlices(
  batch: WindowBatch, layout: CellLayout, size: f64, slide: f64, offset: f64,
): SlicedWindows {
  const agenda = new Agenda(v128.load(SEED));
  return new SlicedWindows(batch, agenda, new Slicer(size, slide, offset), layout);
}

export function advanceSlices(windows: SlicedWindows): bool {
  return windows.advance();
}

export function nextWindowEnd(windows: SlicedWindows): f64 {
  return windows.agenda.nextEnd;
}

export function agendaOf(windows: SlicedWindows): Agenda {
  return windows.agenda;
}

export function agendaTable(windows: SlicedWindows): KeyTable {
  return windows.agenda.table;
}

export function rollbackSlices(windows: SlicedWindows): void {
  windows.rollback();
}

export function createSessions(batch: WindowBatch, layout: CellLayout): Sessions {
  return new Sessions(batch, layout);
}

export function advanceSessions(sessions: Sessions, gaps: usize): bool {
  sessions.gaps = gaps;
  return sessions.advance();
}

export function nextSessionEnd(sessions: Sessions): f64 {
  return sessions.nextEnd(Infinity);
}

export function reindexSessions(sessions: Sessions): void {
  sessions.reindex();
}
