// Works out a CSV file's delimiter and header from its first rows.
//
// Each likely delimiter splits the sample, and the best reading wins: first the one whose header
// has the fields that the job names, then the one that gives the most regular table.

import { counted, describe, grouped, listOf } from '../../base/errors.ts';
import { MAX_CSV_COLUMNS, type SplitRow, splitCsv } from '../../kernel/scanners.ts';
import { isDelimiter } from '../input-options.ts';
import { type FormatContext, NOT_UTF8 } from '../row-format.ts';
import { markNeededBy } from './numbers.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const SNIFFED_ROWS = 100;
const MOST_TITLE_ROWS = 50;

export interface Layout {
  readonly delimiter: string;
  readonly names: readonly string[];
  /** How many bytes and lines lie before the first row of data. */
  readonly byteCount: number;
  readonly lineCount: number;
}

interface Reading {
  readonly delimiter: string;
  /** Absent if the file has none. */
  readonly header: SplitRow | undefined;
  readonly data: readonly SplitRow[];
  /** Compared in order; higher is better. */
  readonly score: readonly number[];
}

/** Gives nothing for a file with no rows at all. */
export function findLayout(sample: Uint8Array, context: FormatContext): Layout | undefined {
  const { options, kernel } = context;
  const [hint, hintedDelimiter] = delimiterHint(sample);
  const known = options.delimiter ?? hintedDelimiter;
  const mostRows = SNIFFED_ROWS + (options.headerLine ?? 0);

  const readings = (known ? [known] : DELIMITERS).map((delimiter) => {
    const rows = splitCsv(kernel, { bytes: sample, isLast: true, mostRows }, delimiter);
    return read(delimiter, rows.slice(hint ? 1 : 0), context);
  });
  const [best, second] = readings.sort((a, b) => compareScores(b.score, a.score));
  if (!best.header && best.data.length === 0) return undefined;

  const names = options.columns ?? namesIn(best, context);
  if (
    second &&
    names.length > 1 &&
    best.data.length > 0 &&
    !compareScores(best.score, second.score)
  ) {
    throw context.refusal(
      `Its cells could be separated by ${describe(best.delimiter)} or by ` +
        `${describe(second.delimiter)}. Say which: env.input(name, { delimiter: ';' }).`,
    );
  }
  return {
    delimiter: best.delimiter,
    names,
    byteCount: best.header?.endByte ?? hint.length,
    lineCount: best.header?.endLine ?? (hint ? 1 : 0),
  };
}

/** Excel's way of naming the delimiter: a first line such as `sep=;`. */
function delimiterHint(sample: Uint8Array): [line: string, delimiter?: string] {
  const match = /^sep=(.)(\r\n?|\n)/i.exec(String.fromCharCode(...sample.subarray(0, 7)));
  return match && isDelimiter(match[1]) ? [match[0], match[1]] : [''];
}

function read(delimiter: string, rows: readonly SplitRow[], context: FormatContext): Reading {
  const { headerLine, columns } = context.options;
  let at = columns ? -1 : guessHeader(rows, context);
  if (headerLine !== undefined) {
    at = rows.findIndex((row) => row.line + 1 >= headerLine);
    if (at < 0) at = rows.length - 1;
  }
  const header: SplitRow | undefined = rows[at];
  const data = rows.slice(at + 1);
  const names = columns ?? header?.cells ?? [];
  const regularRows = rows.filter((row) => fits(row, widthOf(names))).length;
  const isTable =
    widthOf(names) > 1 &&
    !areAllNumbers(names) &&
    (at === 0 || regularRows * 2 >= rows.length - at);
  const score = [fieldsAmong(names, context), Number(isTable), regularRows, widthOf(names)];
  return { delimiter, header, data, score };
}

function guessHeader(rows: readonly SplitRow[], context: FormatContext): number {
  const candidates = rows.slice(0, MOST_TITLE_ROWS);
  const matches = candidates.map((row) => fieldsAmong(row.cells, context));
  const most = Math.max(0, ...matches);
  const width = commonestWidth(rows);
  const headings = candidates.map((_, index) => looksLikeHeader(rows.slice(index), width));

  const isTitle = ({ cells, endLine }: SplitRow, index: number): boolean => {
    if (cells.length === 0) return false;
    const filled = namedCells(cells);
    const standsApart = (rows[index + 1]?.line ?? 0) > endLine;
    return (
      filled * 2 <= width || ((filled < width || standsApart) && headings.includes(true, index + 1))
    );
  };
  const found = candidates.findIndex(
    (row, index) => matches[index] === most && !isTitle(row, index),
  );
  return found >= 0 ? found : Math.max(0, matches.indexOf(most));
}

/** Whether the first row is all words, with numbers below it. */
function looksLikeHeader([first, second]: readonly SplitRow[], width: number): boolean {
  return (
    namedCells(first.cells) >= width &&
    !first.cells.some(markNeededBy) &&
    second?.cells.some(markNeededBy) === true
  );
}

/** A table's index column often has no name. */
function namedCells(cells: readonly string[]): number {
  return cells.filter((cell, index) => cell !== '' || (index === 0 && cells[1])).length;
}

function commonestWidth(rows: readonly SplitRow[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(widthOf(cells), (counts.get(widthOf(cells)) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** The number of cells, less the empty ones at the end. */
function widthOf(cells: readonly string[]): number {
  return cells.findLastIndex(Boolean) + 1;
}

function fits({ cells }: SplitRow, width: number): boolean {
  return cells.length >= width && widthOf(cells) <= width;
}

function areAllNumbers(cells: readonly string[]): boolean {
  return cells.every((cell) => cell === '' || markNeededBy(cell));
}

function fieldsAmong(cells: readonly string[], { needs, options }: FormatContext): number {
  const wanted = new Set([...needs.fields, ...Object.keys(options.types ?? {})]);
  return [...wanted].filter((field) => cells.includes(field)).length;
}

function compareScores(a: readonly number[], b: readonly number[]): number {
  return a.map((part, index) => part - b[index]).find(Boolean) ?? 0;
}

function namesIn({ header, data }: Reading, context: FormatContext): string[] {
  const { cells, line } = header as SplitRow;
  const refusal = (reason: string): Error => context.refusal(reason, line + 1);
  if (cells.length === 0) throw refusal(`The header has a stray quote, or else: ${NOT_UTF8}`);
  if (cells.length > MAX_CSV_COLUMNS)
    throw refusal(`It has over ${grouped(MAX_CSV_COLUMNS)} columns.`);
  if (areAllNumbers(cells) && !fieldsAmong(cells, context) && !context.options.headerLine) {
    throw refusal(
      "It has numbers where a header should be. Name the columns: env.input(name, { columns: ['a', " +
        "'b'] }), or give the header's line as headerLine.",
    );
  }
  const repeated = context.needs.fields.find(
    (name) => cells.indexOf(name) !== cells.lastIndexOf(name),
  );
  if (repeated !== undefined) {
    const times = counted(cells.filter((cell) => cell === repeated).length, 'column');
    throw refusal(
      `It has ${times} named ${describe(repeated)}. Rename all but one, in the file or with the ` +
        'options headerLine and columns.',
    );
  }

  // An unnamed column at the end is only a trailing delimiter, unless there is data under it.
  const widestData = Math.max(0, ...data.map((row) => widthOf(row.cells)));
  const width = Math.max(widthOf(cells), Math.min(cells.length, widestData));
  const written = new Set(cells);
  const names = new Set<string>();
  for (const [index, cell] of cells.slice(0, width).entries()) {
    let name = cell || `column${index + 1}`;
    while (names.has(name) || (name !== cell && written.has(name))) name += `_${index + 1}`;
    names.add(name);
  }
  return [...names];
}

export function checkFieldsExist({ names, lineCount }: Layout, context: FormatContext): void {
  const missing = context.needs.fields.filter((field) => !names.includes(field));
  if (missing.length === 0) return;
  throw context.refusal(
    `The job reads ${listOf(missing)}, but the columns are ${listOf(names)}. Correct the name, or ` +
      'if this is not the header, give env.input() the option headerLine, columns or delimiter.',
    Math.max(1, lineCount),
  );
}
