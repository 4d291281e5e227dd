import { describe, listOf, MillraceError } from '../../base/errors.ts';
import { partsOf, type Term, textOf } from '../expressions/term.ts';
import type { Shape } from './relation.ts';

export function checkColumn(where: string, { columns, dropped }: Shape, name: string): void {
  if (name === '*')
    throw new MillraceError(`${where} cannot use $('*'), which is only for select() and count().`);
  if (columns ? columns.includes(name) : !dropped.includes(name)) return;
  const others = columns
    ? `The table has ${listOf(columns, 100)}.`
    : 'It has been dropped or renamed.';
  throw new MillraceError(`${where} has no column ${describe(name)} to use. ${others}`);
}

/** For terms that are worked out from one row. */
export function checkTerms(where: string, shape: Shape, terms: readonly Term[]): void {
  for (const part of terms.flatMap(partsOf)) {
    if (part.kind === 'column') checkColumn(where, shape, part.name);
    else if (!['literal', 'scalar', 'call'].includes(part.kind)) {
      throw new MillraceError(
        `${where} cannot use ${textOf(part)}, which is of a group. Select that after groupBy(), name it with as(), and use the name.`,
      );
    }
  }
}

export function checkDifferent(
  where: string,
  names: readonly string[],
  remedy = 'Give one another name with as().',
): void {
  const repeated = names.find((name, at) => names.indexOf(name) < at);
  if (repeated !== undefined)
    throw new MillraceError(
      `${where} would give two columns named ${describe(repeated)}. ${remedy}`,
    );
}

export function columnsFor(where: string, { columns }: Shape): readonly string[] {
  if (columns) return columns;
  throw new MillraceError(
    `${where} must know a table's columns, and types are gone when a job runs. Choose them with select() ` +
      "first, or list them, as in fromDataStream(stream, $('user'), $('money')).",
  );
}
