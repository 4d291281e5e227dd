import type { KnownColumns } from './csv/column-types.ts';
import { CsvFormat } from './csv/csv.ts';
import { jsonDocumentFormat, jsonLinesFormat } from './json.ts';
import type { FormatContext, RowFormat } from './row-format.ts';
import { textFormat } from './text.ts';

export const BYTE_FORMATS = ['ndjson', 'json', 'csv', 'text'] as const;

export type ByteFormat = (typeof BYTE_FORMATS)[number];

export function rowFormat(
  format: ByteFormat,
  context: FormatContext,
  known: KnownColumns,
): RowFormat {
  switch (format) {
    case 'ndjson':
      return jsonLinesFormat(context);
    case 'json':
      return jsonDocumentFormat(context);
    case 'csv':
      return new CsvFormat(context, known);
    case 'text':
      return textFormat(context);
  }
}
