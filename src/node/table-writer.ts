import { cellNamed, cellsOf, cellText } from '../formats/cells.ts';
import { formatTime } from '../time/timestamp-style.ts';
import { harmless } from './terminal.ts';

const GAP = '  ';
/** A longer cell is shown whole, but does not widen its column for every other row. */
const WIDEST_COLUMN = 48;
const SHOWN_DIGITS = 6;
const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}！-｠]/gu;

interface TableColumn {
  width: number;
  readonly isNumeric: boolean;
}

/** A table for people to read as rows arrive. The heading is repeated when the columns change. */
export class TableWriter {
  readonly #columns = new Map<string, TableColumn>();

  write(rows: readonly unknown[]): string {
    let hasChanged = false;
    const shownRows = rows.map((row) => {
      const cells = cellsOf(row);
      const isWindow = typeof cells.start === 'number' && typeof cells.end === 'number';
      const texts = Object.entries(cells).map(([name, value]) => {
        const isTime = isWindow && (name === 'start' || name === 'end');
        const text = isTime ? shownTime(value as number) : shown(value);
        hasChanged = this.#fit(name, text, !isTime && typeof value === 'number') || hasChanged;
        return [name, text];
      });
      return Object.fromEntries(texts) as Record<string, string>;
    });
    const heading = this.#line(shown) + this.#line((_, { width }) => '─'.repeat(width));
    const body = shownRows.map((texts) => this.#line((name) => cellText(cellNamed(texts, name))));
    return (hasChanged ? heading : '') + body.join('');
  }

  save(): [string, TableColumn][] {
    return structuredClone([...this.#columns]);
  }

  restore(columns: unknown): void {
    for (const [name, column] of columns as [string, TableColumn][])
      this.#columns.set(name, { ...column });
  }

  /** Makes room for a cell, and says whether that changed the columns. */
  #fit(name: string, text: string, isNumeric: boolean): boolean {
    const width = Math.min(widthOf(text), WIDEST_COLUMN);
    const column = this.#columns.get(name);
    if (column && column.width >= width) return false;
    if (column) column.width = width;
    else this.#columns.set(name, { width: Math.max(width, widthOf(shown(name))), isNumeric });
    return true;
  }

  #line(textOf: (name: string, column: TableColumn) => string): string {
    const cells = Array.from(this.#columns, ([name, column]) => {
      const text = textOf(name, column);
      const padding = ' '.repeat(Math.max(0, column.width - widthOf(text)));
      return column.isNumeric ? padding + text : text + padding;
    });
    return `${cells.join(GAP).trimEnd()}\n`;
  }
}

function shown(value: unknown): string {
  if (typeof value === 'number' && !Number.isInteger(value)) {
    // Enough to hide the stray last digits of a sum, and no more.
    return `${Number(Math.abs(value) < 1 ? value.toPrecision(SHOWN_DIGITS) : value.toFixed(SHOWN_DIGITS))}`;
  }
  return harmless(cellText(value)).replaceAll('\n', '\\n');
}

function shownTime(ms: number): string {
  return formatTime(ms).replace('T', ' ').replace('.000Z', 'Z');
}

/** In terminal cells. */
function widthOf(text: string): number {
  if (/^[ -~]*$/.test(text)) return text.length;
  return [...text.replace(/\p{Mark}/gu, '')].length + (text.match(WIDE)?.length ?? 0);
}
