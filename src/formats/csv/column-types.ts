// The type of each CSV column: from the input's options, from how the job uses it, or from the
// first rows ever seen of it.

import { describe } from '../../base/errors.ts';
import type { SplitRow } from '../../kernel/scanners.ts';
import type { ColumnType } from '../input-options.ts';
import type { FormatContext } from '../row-format.ts';
import { type CsvColumn, typesOption } from './cells.ts';
import type { Layout } from './layout.ts';
import { type DecimalMark, isNumber, looksLikeId, markNeededBy } from './numbers.ts';

export const SAMPLED_ROWS = 1000;

/** What earlier files of the same input have settled, by column name. */
export type KnownColumns = Map<string, CsvColumn & { readonly delimiter: string }>;

/** The type that the job gives a column, outright or by what it does with it. */
export function statedType(
  name: string,
  { options, needs }: FormatContext,
): ColumnType | undefined {
  if (options.types && Object.hasOwn(options.types, name)) return options.types[name];
  if (needs.measures.includes(name)) return 'number';
  return needs.formattedDates.includes(name) ? 'string' : undefined;
}

export function isRead(name: string, { needs }: FormatContext): boolean {
  return needs.wholeRecords || needs.fields.includes(name);
}

export function settleColumns(
  { names, delimiter }: Layout,
  sample: readonly SplitRow[],
  known: KnownColumns,
  context: FormatContext,
): CsvColumn[] {
  const rows = sample.filter(({ cells }) => cells.length >= names.length && !cells[names.length]);
  const drafts = names.map((name, index) => {
    const cells = rows.map((row) => row.cells[index]).filter(Boolean);
    const stated = statedType(name, context);
    const type = stated ?? known.get(name)?.type ?? inferType(name, cells, context);
    const numbers = type === 'number' ? cells : [];
    return { name, type, isInferred: !stated, numbers, mark: markShownBy(numbers) };
  });

  // Where the comma is the delimiter, it is hardly the decimal mark too.
  const fileMarks = new Set(drafts.map(({ mark }) => mark).filter(Boolean));
  if (delimiter === ',' && fileMarks.size > 0) fileMarks.add('.');
  const [fileMark] = fileMarks.size === 1 ? fileMarks : [];

  return drafts.map(({ numbers, ...draft }) => {
    const earlier = known.get(draft.name);
    const earlierMark = earlier?.delimiter === delimiter ? earlier.mark : undefined;
    const shown = draft.mark ?? (fileMarks.size > 0 ? fileMark : earlierMark);
    if (rows.length > 0) known.set(draft.name, { ...draft, mark: shown, delimiter });
    const mayAssume = fileMarks.size === 0 && isRead(draft.name, context);
    const assumed = (): DecimalMark | undefined =>
      mayAssume ? assumeMark(draft.name, numbers, delimiter, context) : undefined;
    return { ...draft, mark: context.options.decimal ?? shown ?? assumed() };
  });
}

function inferType(
  name: string,
  cells: readonly string[],
  context: FormatContext,
): CsvColumn['type'] {
  if (cells.length === 0) return 'auto';
  // Keys that differ as text, such as 1.1 and 1.10, must not become one number.
  const isKey = context.needs.keys.includes(name);
  if (cells.some((cell) => looksLikeId(cell) || (isKey && `${Number(cell)}` !== cell)))
    return 'string';

  const words = cells.filter((cell) => !isNumber(cell));
  if (words.length === 0) {
    const marks = cells.map(markNeededBy);
    return marks.includes('.') && marks.includes(',') ? 'string' : 'number';
  }
  if (words.length * 2 < cells.length && isRead(name, context)) {
    context.warn(
      `text ${name}`,
      `has ${describe(words[0])} among the numbers in column ${describe(name)}, so all of that ` +
        `column is read as text. To have numbers: ${typesOption(name, 'number', context.optionsTaker)}.`,
    );
  }
  return 'string';
}

/** The decimal mark that more of the numbers need, if any needs one. */
function markShownBy(numbers: readonly string[]): DecimalMark | undefined {
  const needed = numbers.map(markNeededBy);
  const [points, commas] = ['.', ','].map(
    (mark) => needed.filter((other) => other === mark).length,
  );
  if (points + commas === 0) return undefined;
  return commas > points ? ',' : '.';
}

/** With nothing to show which mark a file uses, a point is assumed only where that is safe. */
function assumeMark(
  name: string,
  numbers: readonly string[],
  delimiter: string,
  context: FormatContext,
): DecimalMark | undefined {
  const ambiguous = numbers.filter((cell) => markNeededBy(cell) === 'ambiguous');
  // Semicolons are chosen in the countries where the comma is taken.
  if (delimiter === ';' || ambiguous.some((cell) => cell.includes(','))) return undefined;
  if (delimiter !== ',' && ambiguous.length > 0) {
    context.warn(
      'decimal',
      `has ${describe(ambiguous[0])} in column ${describe(name)}, which is read with a decimal ` +
        `point. The option decimal of ${context.optionsTaker.name} settles it: '.', or ',' if this is thousands.`,
    );
  }
  return '.';
}
