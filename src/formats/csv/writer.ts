import { describe, listOf, MillraceError } from '../../base/errors.ts';
import { cellNamed, cellsOf, cellText } from '../cells.ts';

/** What makes a spreadsheet read a cell as a formula, in ASCII and in full width. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
const NEEDS_QUOTES = /[",;\t\r\n]|^ | $/;

/** CSV with the first row's fields as its columns. Text stays text in a spreadsheet. */
export class CsvWriter {
  readonly #delimiter: string;
  #names: Set<string> | undefined;

  constructor(delimiter: string) {
    this.#delimiter = delimiter;
  }

  write(rows: readonly unknown[]): string {
    let text = '';
    for (const row of rows) {
      const cells = cellsOf(row);
      if (!this.#names) {
        this.#names = new Set(Object.keys(cells));
        text += this.#line([...this.#names]);
      }
      const names = this.#names;
      const extra = Object.keys(cells).find((name) => !names.has(name));
      if (extra !== undefined) {
        throw new MillraceError(
          `A row has the field ${describe(extra)}, but the first row made the CSV's columns ` +
            `${listOf(names)}. Give every row the same fields, or write NDJSON.`,
        );
      }
      text += this.#line(Array.from(names, (name) => cellNamed(cells, name)));
    }
    return text;
  }

  #line(values: readonly unknown[]): string {
    // One empty cell alone would be a blank line, which readers pass over.
    return `${values.map(escapeCell).join(this.#delimiter) || '""'}\n`;
  }
}

function escapeCell(value: unknown): string {
  if (Number.isFinite(value) || typeof value === 'bigint') return `${value}`;
  const plain = cellText(value);
  const text = FORMULA.test(plain) ? `'${plain}` : plain;
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
