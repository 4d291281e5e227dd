// The type of each CSV column: from the input's options, from how the job uses it, or from the
// first rows ever seen of it.

import { describe } from '../../base/errors.ts';
import type { SplitRow } from '../../kernel/scanners.ts';
import type { ColumnType } from '../input-options.ts';
import type { FormatContext } from '../row-format.ts';
import type { Layout } from './layout.ts';
import { type DecimalMark, looksLikeId, markNeededBy, readNumber } from './numbers.ts';

export const SAMPLED_ROWS = 1000;

export interface CsvColumn {
  readonly name: string;
  /** `auto` is for a column that was empty in the sample: each cell is what it looks like. */
  readonly type: ColumnType | 'auto';
  /** Whether the type was only inferred, so that `007` cannot be meant as a number. */
  readonly isInferred: boolean;
  /** Absent while nothing has shown which it is. */
  readonly mark: DecimalMark | undefined;
}

/** What earlier files of the same input have settled, by column name. */
export type KnownColumns = Map<string, CsvColumn>;

/** Stands for a cell that its column's type cannot hold. */
export const MISFIT = Symbol('misfit');

export function settleColumns(
  { names, delimiter }: Layout,
  sample: readonly SplitRow[],
  known: KnownColumns,
  { options, needs }: FormatContext,
): CsvColumn[] {
  const rows = sample.filter(({ cells }) => cells.length >= names.length && !cells[names.length]);
  const declared = new Map(Object.entries(options.types ?? {}));

  const drafts = names.map((name, index) => {
    const cells = rows.map((row) => row.cells[index]).filter(Boolean);
    const stated = declared.get(name) ?? (needs.measures.includes(name) ? 'number' : undefined);
    const type = stated ?? known.get(name)?.type ?? inferType(cells);
    const marks = type === 'number' && !options.decimal ? cells.map(markNeededBy) : [];
    const isUnclear = marks.some((mark, at) => mark === 'ambiguous' && cells[at].includes(','));
    return { name, type, isInferred: !stated, mark: commonerMark(marks), isUnclear };
  });

  const marksSeen = new Set(drafts.map(({ mark }) => mark).filter(Boolean));
  const [fileMark] = marksSeen.size === 1 ? marksSeen : [];
  return drafts.map(({ isUnclear, ...draft }) => {
    // Semicolons are chosen where the comma is taken, so there a point cannot be assumed.
    const usualMark = delimiter === ';' || isUnclear ? undefined : '.';
    const earlier = known.get(draft.name);
    const shownMark = draft.mark ?? fileMark ?? earlier?.mark;
    if (rows.length > 0) known.set(draft.name, { ...draft, mark: shownMark });
    return { ...draft, mark: options.decimal ?? shownMark ?? usualMark };
  });
}

function inferType(cells: readonly string[]): CsvColumn['type'] {
  if (cells.length === 0) return 'auto';
  const marks = new Set<ReturnType<typeof markNeededBy>>();
  for (const cell of cells) {
    if (marks.add(markNeededBy(cell)).has(undefined) || looksLikeId(cell)) return 'string';
  }
  return marks.has('.') && marks.has(',') ? 'string' : 'number';
}

function commonerMark(marks: readonly unknown[]): DecimalMark | undefined {
  const [points, commas] = ['.', ','].map((mark) => marks.filter((seen) => seen === mark).length);
  if (points + commas === 0) return undefined;
  return commas > points ? ',' : '.';
}

/** The value of a cell that is not empty, or `MISFIT`. */
export function convertCell(text: string, column: CsvColumn): unknown {
  switch (column.type) {
    case 'string':
      return text;
    case 'number':
      return numberIn(text, column) ?? MISFIT;
    case 'auto':
      return numberIn(text, column) ?? text;
    case 'bigint':
      return /^[+-]?\d{1,1000}$/.test(text) ? BigInt(text) : MISFIT;
    case 'boolean':
      if (/^(true|yes|1)$/i.test(text)) return true;
      return /^(false|no|0)$/i.test(text) ? false : MISFIT;
  }
}

function numberIn(text: string, { mark, isInferred }: CsvColumn): number | undefined {
  if (isInferred && looksLikeId(text)) return undefined;
  if (mark) return readNumber(text, mark);
  const needed = markNeededBy(text);
  return needed === 'ambiguous' ? undefined : readNumber(text, needed === ',' ? ',' : '.');
}

export function explainMisfit(text: string, { name, type, mark, isInferred }: CsvColumn): string {
  const holds = `Field ${describe(name)} holds ${describe(text)}`;
  const needed = type === 'number' && !looksLikeId(text) && markNeededBy(text);
  if (needed && !mark) {
    return (
      `${holds}, which could have decimals or thousands. Name the decimal mark: ` +
      "env.input(name, { decimal: ',' }), or '.'."
    );
  }
  const but = isInferred ? `but the first rows made it a ${type} column` : `which is not a ${type}`;
  const marks = needed ? ` with the decimal mark '${mark}' (see the option decimal)` : '';
  const key = /^[a-z_$][\w$]*$/i.test(name) ? name : describe(name);
  return (
    `${holds}, ${but}${marks}. Correct or empty the cell, or read the column as text: ` +
    `env.input(name, { types: { ${key}: 'string' } }).`
  );
}
