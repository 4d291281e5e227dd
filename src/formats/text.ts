import { LazyRecords } from '../batch/records.ts';
import { ROW_END, ROW_START } from '../kernel/abi.ts';
import { scanLines } from '../kernel/scanners.ts';
import { type FormatContext, notUtf8, type RowFormat } from './row-format.ts';

/** Each line is a record, as a string without its line end. */
export function textFormat({ optionsTaker }: FormatContext): RowFormat {
  return {
    mayBeLegacyText: true,
    overlongHint: 'Is it text?',
    scan: (stretch) => scanLines(stretch),
    read: (rows) =>
      new LazyRecords(
        rows.scan.rowCount,
        // A slice of the text of all rows would keep all of it alive.
        (index) => rows.decode(rows.part(index, ROW_START), rows.part(index, ROW_END)),
        () => undefined,
      ),
    explain: () => notUtf8(optionsTaker),
  };
}
