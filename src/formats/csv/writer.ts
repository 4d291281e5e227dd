import { describe, listOf, MillraceError } from '../../base/errors.ts';
import { cellNamed, cellsOf, cellText } from '../cells.ts';

/** What makes a spreadsheet read a cell as a formula, in ASCII and in full width. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
const NEEDS_QUOTES = /[",;\t\r\n]|^ | $/;

export interface CsvStyle {
  readonly lineEnd?: string | undefined;
  /** Whether only objects get a header, and tuples and lone values none. */
  readonly headsOnlyObjects?: boolean;
}

/** CSV with the first row's fields as its columns. Text stays text in a spreadsheet. */
export class CsvWriter {
  readonly #delimiter: string;
  readonly #style: CsvStyle;
  #names: Set<string> | undefined;

  constructor(delimiter: string, style: CsvStyle = {}) {
    this.#style = style;
    this.#delimiter = delimiter;
  }

  write(rows: readonly unknown[]): string {
    let text = '';
    for (const row of rows) {
      const cells = cellsOf(row);
      if (!this.#names) {
        this.#names = new Set(Object.keys(cells));
        const isObject = cells === row && !Array.isArray(row);
        if (isObject || !this.#style.headsOnlyObjects) text += this.#line([...this.#names]);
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

  /** The columns, once a row has made them. */
  save(): string[] | undefined {
    return this.#names && [...this.#names];
  }

  restore(names: unknown): void {
    this.#names = new Set(names as string[]);
  }

  #line(values: readonly unknown[]): string {
    // One empty cell alone would be a blank line, which readers pass over.
    const line = values.map((value) => this.#escape(value)).join(this.#delimiter) || '""';
    return line + (this.#style.lineEnd ?? '\n');
  }

  #escape(value: unknown): string {
    const plain = cellText(value);
    const isNumber = Number.isFinite(value) || typeof value === 'bigint';
    const text = !isNumber && FORMULA.test(plain) ? `'${plain}` : plain;
    const isDivisible =
      text.includes(this.#delimiter) || text.includes(this.#style.lineEnd ?? '\n');
    return isDivisible || NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }
}
