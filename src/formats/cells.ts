// A row as the cells of a table, for CSV and for the terminal.

import { toTaggedJson } from '../base/tagged-json.ts';

/** A tuple's cells are named by position, and a lone value's is named `value`. */
export function cellsOf(row: unknown): Readonly<Record<string, unknown>> {
  const hasFields =
    typeof row === 'object' &&
    row !== null &&
    !(row instanceof Date || row instanceof Map || row instanceof Set);
  return hasFields ? (row as Record<string, unknown>) : { value: row };
}

export function cellNamed(cells: Readonly<Record<string, unknown>>, name: string): unknown {
  return Object.hasOwn(cells, name) ? cells[name] : undefined;
}

export function cellText(value: unknown): string {
  if (value === null || value === undefined) return '';
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  return typeof value === 'object' ? toTaggedJson(value) : String(value);
}
