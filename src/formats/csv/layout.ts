// Works out a CSV file's delimiter and columns. Each likely delimiter splits the first rows, and
// the reading that makes the best table wins.

import { describe, listOf } from '../../base/errors.ts';
import { type SplitRow, splitCsv } from '../../kernel/scanners.ts';
import { isDelimiter } from '../input-options.ts';
import type { FormatContext } from '../row-format.ts';
import {
  areAllNumbers,
  fieldsAmong,
  guessHeader,
  namesIn,
  warnIfDoubtful,
  widthOf,
} from './header.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const SNIFFED_ROWS = 100;

export interface Layout {
  readonly delimiter: string;
  readonly names: readonly string[];
  /** Absent if the file has none. */
  readonly header: SplitRow | undefined;
  readonly titleRows: number;
  /** How many bytes and lines lie before the first row of data. */
  readonly byteCount: number;
  readonly lineCount: number;
}

/** The sample as one delimiter splits it. */
interface Reading {
  readonly delimiter: string;
  readonly rows: readonly SplitRow[];
  /** -1 if there is no header. */
  readonly headerIndex: number;
  readonly fieldsFound: number;
  /** Whether it has several named columns, which not only the header shows. */
  readonly isTable: boolean;
  /** How many rows are as wide as the header. */
  readonly regularRows: number;
  readonly width: number;
}

/** Gives nothing if the sample has no rows, or none from `headerLine` on. */
export function findLayout(sample: Uint8Array, context: FormatContext): Layout | undefined {
  const { options } = context;
  const [hint, hintedDelimiter] = delimiterHint(sample);
  const known = options.delimiter ?? hintedDelimiter;
  const mostRows = SNIFFED_ROWS + (options.headerLine ?? 0);
  const [best, second] = (known ? [known] : DELIMITERS)
    .map((delimiter) => {
      const rows = splitCsv({ bytes: sample, isLast: true, mostRows }, delimiter);
      return read(delimiter, rows.slice(hint ? 1 : 0), context);
    })
    .sort(bestFirst);

  const header: SplitRow | undefined = best.rows[best.headerIndex];
  const data = best.rows.slice(best.headerIndex + 1);
  if (!header && (options.headerLine || data.length === 0)) return undefined;
  const names = options.columns ?? namesIn(header, data, context);
  if (second && bestFirst(best, second) === 0 && names.length > 1 && data.length > 0) {
    throw context.refusal(
      `Its cells could be separated by ${describe(best.delimiter)} or by ` +
        `${describe(second.delimiter)}. Say which: ${context.optionsTaker.callWith("delimiter: ';'")}.`,
    );
  }
  return {
    delimiter: best.delimiter,
    names,
    header,
    titleRows: Math.max(0, best.headerIndex),
    byteCount: header?.endByte ?? hint.length,
    lineCount: header?.endLine ?? (hint ? 1 : 0),
  };
}

/** Refuses a layout that lacks what the job reads, and warns of one that may be wrong. */
export function checkLayout(
  { names, header, titleRows, lineCount }: Layout,
  context: FormatContext,
): void {
  const isAbsent = (name: string): boolean => !names.includes(name);
  const missing = context.needs.fields.filter(isAbsent);
  if (missing.length > 0) {
    throw context.refusal(
      `The job reads ${listOf(missing)}, but the columns are ${listOf(names)}. Correct the name, ` +
        `or if this is not the header, give ${context.optionsTaker.name} the option headerLine, columns or delimiter.`,
      Math.max(1, lineCount),
    );
  }
  const unused = Object.keys(context.options.types ?? {}).filter(isAbsent);
  if (unused.length > 0) {
    context.warn(
      'types',
      `has no column ${listOf(unused)}, which the option types names. It has ${listOf(names)}.`,
    );
  }
  if (header) warnIfDoubtful(header, titleRows, context);
}

/** Excel's way of naming the delimiter: a first line such as `sep=;`. */
function delimiterHint(sample: Uint8Array): [line: string, delimiter?: string] {
  const match = /^sep=(.)(\r\n?|\n)/i.exec(String.fromCharCode(...sample.subarray(0, 7)));
  return match && isDelimiter(match[1]) ? [match[0], match[1]] : [''];
}

function read(delimiter: string, rows: readonly SplitRow[], context: FormatContext): Reading {
  const { headerLine, columns } = context.options;
  let headerIndex = -1;
  if (headerLine) headerIndex = rows.findIndex((row) => row.line + 1 >= headerLine);
  else if (!columns) headerIndex = guessHeader(rows, context);

  const names = columns ?? rows[headerIndex]?.cells ?? [];
  const width = widthOf(names);
  const regularRows = rows.filter(
    ({ cells }) => cells.length >= width && widthOf(cells) <= width,
  ).length;
  const isMostlyRegular = regularRows * 2 >= rows.length - headerIndex;
  const isTable = width > 1 && !areAllNumbers(names) && (headerIndex === 0 || isMostlyRegular);
  return {
    delimiter,
    rows,
    headerIndex,
    fieldsFound: fieldsAmong(names, context),
    isTable,
    regularRows,
    width,
  };
}

function bestFirst(a: Reading, b: Reading): number {
  return (
    b.fieldsFound - a.fieldsFound ||
    Number(b.isTable) - Number(a.isTable) ||
    b.regularRows - a.regularRows ||
    b.width - a.width
  );
}
