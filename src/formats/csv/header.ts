// Finds a CSV file's header among its first rows, and makes column names of it.

import { counted, describe, grouped, listOf } from '../../base/errors.ts';
import { MAX_CSV_COLUMNS, type SplitRow } from '../../kernel/scanners.ts';
import { type FormatContext, notUtf8 } from '../row-format.ts';
import { isNumber } from './numbers.ts';

const MOST_TITLE_ROWS = 50;

/** The index of the header: the first row that has the job's fields and is not a title. */
export function guessHeader(rows: readonly SplitRow[], context: FormatContext): number {
  const candidates = rows.slice(0, MOST_TITLE_ROWS);
  const matches = candidates.map((row) => fieldsAmong(row.cells, context));
  const mostMatches = Math.max(0, ...matches);
  const width = commonestWidth(rows);
  const isHeading = candidates.map((row, index) => looksLikeHeading(row, rows[index + 1], width));
  const standsApart = (index: number): boolean => rows[index + 1]?.line > rows[index].endLine;

  const isTitle = ({ cells }: SplitRow, index: number): boolean => {
    if (cells.length === 0) return false;
    if (namedCells(cells) * 2 <= width) return true;
    // A fuller row is a title only if it differs from the table, and a heading follows it.
    const differs = widthOf(cells) < width || (standsApart(index) && !standsApart(index + 1));
    return isHeading.includes(true, index + 1) && differs;
  };
  const found = candidates.findIndex(
    (row, index) => matches[index] === mostMatches && !isTitle(row, index),
  );
  return found >= 0 ? found : Math.max(0, matches.indexOf(mostMatches));
}

/** A full row of words, with numbers below it. */
function looksLikeHeading(row: SplitRow, next: SplitRow | undefined, width: number): boolean {
  return (
    namedCells(row.cells) >= width &&
    !row.cells.some(isNumber) &&
    next?.cells.some(isNumber) === true
  );
}

/** A table's index column often has no name, and counts all the same. */
function namedCells(cells: readonly string[]): number {
  return cells.filter((cell, index) => cell !== '' || (index === 0 && cells[1])).length;
}

function commonestWidth(rows: readonly SplitRow[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(widthOf(cells), (counts.get(widthOf(cells)) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0]?.[0] ?? 0;
}

/** The number of cells, less the empty ones at the end. */
export function widthOf(cells: readonly string[]): number {
  return cells.findLastIndex(Boolean) + 1;
}

export function areAllNumbers(cells: readonly string[]): boolean {
  return cells.every((cell) => cell === '' || isNumber(cell));
}

/** How many of the names that the job knows are among the cells. */
export function fieldsAmong(cells: readonly string[], context: FormatContext): number {
  const spelt = spellAsJobDoes(cells, context);
  return namesKnownTo(context).filter((name) => spelt.includes(name)).length;
}

function namesKnownTo({ needs, options }: FormatContext): string[] {
  return [...new Set([...needs.fields, ...Object.keys(options.types ?? {})])];
}

/** A heading `USER` stands for the job's field `user`, unless another is spelt exactly so. */
function spellAsJobDoes(cells: readonly string[], context: FormatContext): string[] {
  const known = namesKnownTo(context);
  const absent = new Map(
    known.filter((name) => !cells.includes(name)).map((name) => [name.toLowerCase(), name]),
  );
  return cells.map((cell) =>
    known.includes(cell) ? cell : (absent.get(cell.toLowerCase()) ?? cell),
  );
}

/** A guess that costs rows, with nothing in the job to confirm it, must not be a silent one. */
export function warnIfDoubtful(
  { cells, line }: SplitRow,
  titleRows: number,
  context: FormatContext,
): void {
  if (context.options.headerLine || fieldsAmong(cells, context) > 0) return;
  const taken = `has ${listOf(cells, 5)} on line ${line + 1}, which is taken as the header`;
  if (titleRows > 0) {
    context.warn(
      'header',
      `${taken}, and the ${counted(titleRows, 'row')} above as a title. The option headerLine of ${context.optionsTaker.name} settles it.`,
    );
  } else if (cells.some((cell) => isNumber(cell) || /^\d{4}-\d\d-\d\d/.test(cell))) {
    context.warn(
      'header',
      `${taken}, though it looks like data. The option columns or headerLine of ${context.optionsTaker.name} settles it.`,
    );
  }
}

/** A name for each column, all different. */
export function namesIn(
  header: SplitRow,
  data: readonly SplitRow[],
  context: FormatContext,
): string[] {
  const cells = spellAsJobDoes(header.cells, context);
  checkHeader({ ...header, cells }, context);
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

function checkHeader({ cells, line }: SplitRow, context: FormatContext): void {
  const refusal = (reason: string): Error => context.refusal(reason, line + 1);
  if (cells.length === 0)
    throw refusal(`The header has a stray quote, or else: ${notUtf8(context.optionsTaker)}`);
  if (cells.length > MAX_CSV_COLUMNS) {
    throw refusal(`It has over ${grouped(MAX_CSV_COLUMNS)} columns.`);
  }
  if (areAllNumbers(cells) && !fieldsAmong(cells, context) && !context.options.headerLine) {
    throw refusal(
      'It has numbers where a header should be. Name the columns: ' +
        `${context.optionsTaker.callWith("columns: ['a', 'b']")}, or give the header's line as headerLine.`,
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
}
