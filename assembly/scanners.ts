// The scanners' exports, which src/kernel/exports.ts declares. They keep nothing between calls, so
// they are a module of their own, which only the jobs that read bytes fetch.

import { Scan } from './scan/scan';

export { allocate, release } from './memory';
export { scanCsv, splitCsvRow } from './scan/csv';
export { scanJsonDocument, scanJsonLines } from './scan/json';
export { scanLines } from './scan/lines';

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
