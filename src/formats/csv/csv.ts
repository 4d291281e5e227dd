import { counted } from '../../base/errors.ts';
import { type Column, mapColumn, scannedColumn } from '../../batch/column.ts';
import { blankRecord, columnRecords, LazyRecords, type Records } from '../../batch/records.ts';
import {
  BAD_QUOTE,
  INTEGER_COLUMN,
  ROW_END,
  ROW_START,
  SKIP_COLUMN,
  TEXT,
  TEXT_COLUMN,
} from '../../kernel/abi.ts';
import { type Scan, type Stretch, scanCsv, splitCsv } from '../../kernel/scanners.ts';
import type { FormatContext, RowFormat, ScannedRows, ScanRecipe } from '../row-format.ts';
import { type CsvColumn, convertCell, explainMisfit, MISFIT } from './cells.ts';
import {
  isRead,
  type KnownColumns,
  SAMPLED_ROWS,
  settleColumns,
  statedType,
} from './column-types.ts';
import { checkLayout, findLayout, type Layout } from './layout.ts';
import { Sampler } from './sampler.ts';

/** What a file's first rows have settled. */
interface SavedCsv {
  readonly delimiter: string;
  readonly columns: readonly CsvColumn[];
}

export class CsvFormat implements RowFormat {
  readonly mayBeLegacyText = true;
  readonly overlongHint = 'Is a quote left open?';
  readonly #context: FormatContext;
  readonly #known: KnownColumns;
  readonly #sampler: Sampler;
  #delimiter = ',';
  #columns: readonly CsvColumn[] = [];
  /** The columns that the job needs, which are the scanner's fields. */
  #scanned: readonly CsvColumn[] = [];
  #modes = new Uint8Array();

  /** What this file settles is added to `known`. */
  constructor(context: FormatContext, known: KnownColumns) {
    this.#context = context;
    this.#known = known;
    const { headerLine = 1, delimiter, decimal } = context.options;
    this.#sampler = new Sampler(delimiter && decimal ? headerLine : headerLine + SAMPLED_ROWS);
  }

  open(bytes: Uint8Array, isLast: boolean): Pick<Scan, 'byteCount' | 'lineCount'> | undefined {
    const context = this.#context;
    for (const sample of this.#sampler.samples(bytes, isLast)) {
      const layout = findLayout(sample.bytes, context);
      if (!layout && !sample.isFinal) continue;
      if (!layout) return this.#openWithoutHeader(sample.bytes);

      const data = sample.bytes.subarray(layout.byteCount);
      const stretch = { bytes: data, isLast: sample.isFinal, mostRows: SAMPLED_ROWS };
      const rows = splitCsv(stretch, layout.delimiter);
      if (rows.length < SAMPLED_ROWS && !sample.isFinal && !this.#isFullyStated(layout)) continue;

      checkLayout(layout, context);
      this.#use(layout.delimiter, settleColumns(layout, rows, this.#known, context));
      return layout;
    }
    return undefined;
  }

  scan(stretch: Stretch): Scan {
    return scanCsv(stretch, this.#delimiter, this.#modes);
  }

  get recipe(): ScanRecipe {
    return { delimiter: this.#delimiter, modes: this.#modes };
  }

  read(rows: ScannedRows): Records {
    const names = this.#scanned.map(({ name }) => name);
    const columns = this.#scanned.map((column, field) =>
      typedColumn(rows, field, column, this.#context),
    );
    const records = columnRecords(rows.scan.rowCount, names, (field) => columns[field]);
    const isWhole = names.length === this.#columns.length;
    const recordAt = (index: number): unknown => {
      if (!rows.isSound(index)) return rows.textOf(index);
      return isWhole ? records.at(index) : this.#wholeRecord(rows, index);
    };
    return new LazyRecords(records.length, recordAt, records.column);
  }

  explain(problem: number, cellCount: number): string {
    if (problem === BAD_QUOTE) {
      return 'A quoted cell is not closed where it should be. Write a quote inside one as "".';
    }
    const advice =
      cellCount > this.#columns.length
        ? 'Put quotes around a cell that holds the delimiter'
        : 'Complete or remove the row';
    return (
      `The row has ${counted(cellCount, 'cell')}, but the header has ${this.#columns.length}. ` +
      `${advice}, or give ${this.#context.optionsTaker.name} the option delimiter or headerLine.`
    );
  }

  save(): SavedCsv {
    return { delimiter: this.#delimiter, columns: this.#columns };
  }

  restore({ delimiter, columns }: SavedCsv): void {
    this.#use(delimiter, columns);
  }

  #openWithoutHeader(bytes: Uint8Array): Pick<Scan, 'byteCount' | 'lineCount'> {
    const { headerLine } = this.#context.options;
    if (headerLine && bytes.length > 0) {
      throw this.#context.refusal(
        `It ends before line ${headerLine}, which the option headerLine names.`,
      );
    }
    return { byteCount: bytes.length, lineCount: 0 };
  }

  /** With nothing left to infer, a live input need not wait for a sample. */
  #isFullyStated({ names }: Layout): boolean {
    const context = this.#context;
    const { delimiter, decimal, types = {} } = context.options;
    return (
      Boolean(delimiter && decimal) &&
      Object.keys(types).every((name) => names.includes(name)) &&
      names.some((name) => statedType(name, context)) &&
      names.every((name) => statedType(name, context) || !isRead(name, context))
    );
  }

  #use(delimiter: string, columns: readonly CsvColumn[]): void {
    const isNeeded = ({ name }: CsvColumn): boolean => isRead(name, this.#context);
    this.#delimiter = delimiter;
    this.#columns = columns;
    this.#scanned = columns.filter(isNeeded);
    this.#modes = Uint8Array.from(columns, (column) =>
      isNeeded(column) ? modeOf(column) : SKIP_COLUMN,
    );
  }

  /** Reads a row again, with the columns that were skipped. A dead letter needs them all. */
  #wholeRecord(rows: ScannedRows, index: number): unknown {
    const bytes = rows.bytes.subarray(rows.part(index, ROW_START), rows.part(index, ROW_END));
    const [{ cells }] = splitCsv({ bytes, isLast: true, mostRows: 1 }, this.#delimiter);
    const record = blankRecord(this.#columns.map(({ name }) => name));
    this.#columns.forEach((column, at) => {
      const value = cells[at] ? convertCell(cells[at], column) : null;
      record[column.name] = value === MISFIT ? cells[at] : value;
    });
    return record;
  }
}

function modeOf({ type, mark }: CsvColumn): number {
  if (type !== 'number') return TEXT_COLUMN;
  return mark ? mark.charCodeAt(0) : INTEGER_COLUMN;
}

/** Converts what the scanner left as text. A misfit stays text, and its record gets a fault. */
function typedColumn(
  rows: ScannedRows,
  field: number,
  column: CsvColumn,
  { optionsTaker }: FormatContext,
): Column {
  const scanned = scannedColumn(rows.scan.fields[field], () => null);
  if (column.type === 'string' || !(scanned.seen & TEXT)) return scanned;
  return mapColumn(scanned, (cell, index) => {
    const value = typeof cell === 'string' ? convertCell(cell, column) : cell;
    if (value !== MISFIT) return value;
    rows.faults.add(index, { reason: explainMisfit(cell as string, column, optionsTaker) });
    return cell;
  });
}
