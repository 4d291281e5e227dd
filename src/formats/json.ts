import { describe, grouped } from '../base/errors.ts';
import { type Column, columnOf, scannedColumn } from '../batch/column.ts';
import { fieldOf, LazyRecords, type Records } from '../batch/records.ts';
import { BETWEEN_VALUES, MAX_NESTING, ROW_START, TOO_DEEP } from '../kernel/abi.ts';
import { scanJsonDocument, scanJsonLines } from '../kernel/scanners.ts';
import type { FormatContext, RowFormat, ScannedRows } from './row-format.ts';

const QUOTED_BYTES = 24;
const DOCUMENT_HINT = ' If the file is one JSON document, read it with the format json.';

/** NDJSON: a JSON value on each line. */
export function jsonLinesFormat({ needs }: Pick<FormatContext, 'needs'>): RowFormat {
  const names = columnOf(needs.fields);
  return {
    mayBeLegacyText: false,
    overlongHint: `NDJSON has one record to a line.${DOCUMENT_HINT}`,
    scan: (stretch) => scanJsonLines(stretch, names),
    recipe: { fields: needs.fields },
    read: (rows) => jsonRecords(rows, needs.fields),
    explain(problem, at, rows, index) {
      const isOpener = /^\s*(\[.*|\{\s*)$/s.test(rows.textOf(index));
      return explainJson(problem, at, rows, index) + (isOpener ? DOCUMENT_HINT : '');
    },
  };
}

/** A JSON document: the elements of an array, or values one after another. */
export function jsonDocumentFormat({ needs }: FormatContext): RowFormat {
  const names = columnOf(needs.fields);
  let place = BETWEEN_VALUES;
  return {
    mayBeLegacyText: false,
    overlongHint: 'A JSON file must be an array of records, not an object around one.',
    stopsAtFault: true,
    scan(stretch) {
      const [scan, nextPlace] = scanJsonDocument(stretch, names, place);
      place = nextPlace;
      return scan;
    },
    read: (rows) => jsonRecords(rows, needs.fields),
    explain: explainJson,
    save: () => place,
    restore(saved: number) {
      place = saved;
    },
    explainEnd: () =>
      place === BETWEEN_VALUES ? undefined : 'The JSON array has no closing ]. Was it cut short?',
  };
}

function jsonRecords(rows: ScannedRows, fields: readonly string[]): Records {
  const columns: Column[] = [];
  const records = new LazyRecords(
    rows.scan.rowCount,
    (index) => (rows.isSound(index) ? JSON.parse(rows.textOf(index)) : rows.textOf(index)),
    (name) => {
      const field = fields.indexOf(name);
      if (field < 0) return undefined;
      columns[field] ??= scannedColumn(rows.scan.fields[field], (index) =>
        fieldOf(records.at(index), name),
      );
      return columns[field];
    },
    () => (index) => rows.textOf(index),
  );
  return records;
}

/** Quotes nothing beyond the offending byte, because how much has arrived depends on chunking. */
function explainJson(problem: number, at: number, rows: ScannedRows, index: number): string {
  if (problem === TOO_DEEP) return `The record is nested more than ${grouped(MAX_NESTING)} deep.`;
  const byte = rows.bytes[at];
  const start = Math.max(rows.part(index, ROW_START), at - QUOTED_BYTES);
  const before = rows.decode(start, at).replace(/^\ufffd+/, '');
  const where = before.trim() ? ` after ${describe(before)}` : '';
  if (byte === undefined || byte === 0x0a || byte === 0x0d) {
    return `This is not valid JSON: it ends too soon${where}. Complete or remove the record.`;
  }
  const found = byte < 0x80 ? describe(String.fromCharCode(byte)) : 'character';
  return `This is not valid JSON: unexpected ${found}${where}. Correct or remove the record.`;
}
