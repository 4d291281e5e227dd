import { isatty } from 'node:tty';
import { isPlainObject, MillraceError } from '../base/errors.ts';
import { toTaggedJson } from '../base/tagged-json.ts';
import { CsvWriter } from '../formats/csv/writer.ts';
import type { GraphNode } from '../graph/nodes.ts';
import { arrowWriterFor } from './arrow-output.ts';
import { STANDARD } from './bindings.ts';
import { extensionOf } from './input-format.ts';
import { TableWriter } from './table-writer.ts';

export const OUTPUT_FORMATS = ['ndjson', 'json', 'csv', 'tsv', 'text', 'table', 'arrow'] as const;

export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

/** Turns rows into text or bytes, a group at a time. */
export interface RowWriter {
  write(rows: readonly unknown[]): string | Uint8Array;
  /** What would close the file now. More rows may yet take its place. */
  end?(): string | Uint8Array;
  /** Plain data, from which `restore` lets a new writer go on in the same file. */
  save?(): unknown;
  restore?(saved: unknown): void;
}

export function outputFormatOf(path: string): OutputFormat {
  if (path === STANDARD) return isatty(1) ? 'table' : 'ndjson';
  const extension = extensionOf(path);
  if (/^(xlsx?|ods|parquet|avro|zip|zst|bz2|xz|br)$/.test(extension)) {
    throw new MillraceError(
      `Cannot write ${path}: Millrace does not write .${extension} files. Use .csv or .ndjson.`,
    );
  }
  if (/^(arrows?|feather)$/.test(extension)) return 'arrow';
  if (extension === 'txt' || extension === 'log') return 'text';
  return extension === 'json' || extension === 'csv' || extension === 'tsv' ? extension : 'ndjson';
}

/** Whether a window's early results reach a step as they are. */
export function hasEarlyRows({ inputs }: GraphNode): boolean {
  return inputs.some(
    ({ from, sideOutput }) =>
      !sideOutput && (from.givesEarlyResults || (from.passesRecords && hasEarlyRows(from))),
  );
}

export function rowWriter(format: OutputFormat, mayBeEarly = false, path = STANDARD): RowWriter {
  switch (format) {
    case 'ndjson':
      return lineWriter(toTaggedJson);
    case 'text':
      return lineWriter((row) => (typeof row === 'string' ? row : toTaggedJson(row)));
    case 'json':
      return jsonArrayWriter();
    case 'csv':
      return withFinal(new CsvWriter(','), mayBeEarly);
    case 'tsv':
      return withFinal(new CsvWriter('\t'), mayBeEarly);
    case 'table':
      return withFinal(new TableWriter(), mayBeEarly);
    case 'arrow':
      return withFinal(arrowWriterFor(path), mayBeEarly);
  }
}

/** Only early results have the field `final`, but a column must say something of every row. */
export function withFinal(writer: RowWriter, mayBeEarly: boolean): RowWriter {
  const marked = (row: unknown): unknown =>
    isPlainObject(row) && !('final' in row) ? { ...row, final: true } : row;
  if (!mayBeEarly) return writer;
  return {
    write: (rows) => writer.write(rows.map(marked)),
    end: () => writer.end?.() ?? '',
    save: () => writer.save?.(),
    restore: (saved) => writer.restore?.(saved),
  };
}

export function lineWriter(lineOf: (row: unknown) => string): RowWriter {
  return { write: (rows) => `${rows.map(lineOf).join('\n')}\n` };
}

function jsonArrayWriter(): RowWriter {
  let isEmpty = true;
  return {
    write(rows) {
      const text = (isEmpty ? '[\n' : ',\n') + rows.map(toTaggedJson).join(',\n');
      isEmpty = false;
      return text;
    },
    end: () => (isEmpty ? '[]\n' : '\n]\n'),
    save: () => isEmpty,
    restore(saved) {
      isEmpty = saved === true;
    },
  };
}
