// From the text of a CSV cell to its value.

import { describe } from '../../base/errors.ts';
import type { ColumnType, OptionsTaker } from '../input-options.ts';
import { type DecimalMark, looksLikeId, markNeededBy, readNumber } from './numbers.ts';

export interface CsvColumn {
  readonly name: string;
  /** `auto` is for a column that was empty in the sample: each cell is what it looks like. */
  readonly type: ColumnType | 'auto';
  /** Whether the type was only inferred, so that `007` cannot be meant as a number. */
  readonly isInferred: boolean;
  /** Absent while nothing has shown which it is. */
  readonly mark: DecimalMark | undefined;
}

/** Stands for a cell that its column's type cannot hold. */
export const MISFIT = Symbol('misfit');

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

export function explainMisfit(
  text: string,
  { name, type, mark, isInferred }: CsvColumn,
  taker: OptionsTaker,
): string {
  const holds = `Field ${describe(name)} holds ${describe(text)}`;
  const needed = type === 'number' && !looksLikeId(text) && markNeededBy(text);
  if (needed && !mark) {
    return (
      `${holds}, which could have decimals or thousands. Name the decimal mark: ` +
      `${taker.callWith("decimal: ','")}, or '.'.`
    );
  }
  const but = isInferred ? `but the first rows made it a ${type} column` : `which is not a ${type}`;
  const marks = needed ? ` with the decimal mark '${mark}' (see the option decimal)` : '';
  return (
    `${holds}, ${but}${marks}. Correct or empty the cell, or read the column as text and convert ` +
    `it in a function: ${typesOption(name, 'string', taker)}.`
  );
}

export function typesOption(name: string, type: ColumnType, taker: OptionsTaker): string {
  const key = /^[a-z_$][\w$]*$/i.test(name) ? name : describe(name);
  return taker.callWith(`types: { ${key}: '${type}' }`);
}
