import { checkChoice, checkCount, checkOptions } from '../base/checks.ts';
import { describe, isPlainObject, MillraceError } from '../base/errors.ts';

const COLUMN_TYPES = ['string', 'number', 'boolean', 'bigint'] as const;
const ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252'] as const;
export const INPUT_OPTIONS = ['types', 'delimiter', 'decimal', 'headerLine', 'columns', 'encoding'];

export type ColumnType = (typeof COLUMN_TYPES)[number];
export type Encoding = (typeof ENCODINGS)[number];

/** Settles what would otherwise be worked out from the bytes. All but `encoding` are for CSV. */
export interface InputOptions {
  /** The types of columns. Those left out are fixed by the first file's first 1,000 rows. */
  readonly types?: Readonly<Record<string, ColumnType>>;
  /** The one ASCII character between cells. */
  readonly delimiter?: string;
  /** The decimal mark. The other of the two then separates thousands. */
  readonly decimal?: '.' | ',';
  /** The line that names the columns, counting from 1. Lines above it are passed over. */
  readonly headerLine?: number;
  /** Names for the columns of a file with no header, or in place of those on `headerLine`. */
  readonly columns?: readonly string[];
  readonly encoding?: Encoding;
}

/** The method that takes an input's options, for messages that advise one. */
export interface OptionsTaker {
  readonly name: string;
  /** An example of a call. */
  callWith(options: string): string;
}

export const ENV_INPUT: OptionsTaker = {
  name: 'env.input()',
  callWith: (options) => `env.input(name, { ${options} })`,
};

export function checkInputOptions(options: InputOptions, taker = ENV_INPUT): void {
  checkOptions(taker.name, options, INPUT_OPTIONS);
  const { types = {}, delimiter, decimal, headerLine, columns, encoding } = options;
  if (!isPlainObject(types)) refuse('types', "an object such as { zip: 'string' }", types);
  for (const [name, type] of Object.entries(types)) {
    checkChoice(`The type of column ${describe(name)}`, type, COLUMN_TYPES);
  }
  if (delimiter !== undefined && !isDelimiter(delimiter)) {
    refuse('delimiter', 'one ASCII character, other than a quote or a line end', delimiter);
  }
  checkChoice('The option decimal', decimal, ['.', ',']);
  checkCount('The option headerLine', headerLine, 1, 1_000_000);
  if (columns !== undefined && !areNames(columns)) {
    refuse('columns', 'an array of different names', columns);
  }
  checkChoice('The option encoding', encoding, ENCODINGS);
}

export function isDelimiter(text: unknown): text is string {
  return typeof text === 'string' && /^[^"\r\n\0\x80-\uffff]$/.test(text);
}

function areNames(names: unknown): boolean {
  return (
    Array.isArray(names) &&
    names.length > 0 &&
    names.every((name) => typeof name === 'string') &&
    new Set(names).size === names.length
  );
}

function refuse(option: string, expected: string, value: unknown): never {
  throw new MillraceError(`The option ${option} must be ${expected}, not ${describe(value)}.`);
}
