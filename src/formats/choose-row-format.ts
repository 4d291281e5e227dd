// This brings in every textual format at once, so it is for hosts whose bundle size does not matter.

import type { TextualFormat } from './byte-formats.ts';
import type { KnownColumns } from './csv/column-types.ts';
import { CsvFormat } from './csv/csv.ts';
import { jsonDocumentFormat, jsonLinesFormat } from './json.ts';
import type { FormatContext, RowFormat } from './row-format.ts';
import { textFormat } from './text.ts';

export function rowFormat(
  format: TextualFormat,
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
