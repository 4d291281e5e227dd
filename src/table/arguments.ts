// Checks what a table's methods are given.

import { describe, MillraceError } from '../base/errors.ts';
import { Expression } from './expressions/expression.ts';
import { type Item, textOf } from './expressions/term.ts';

export function expressionsIn(where: string, given: readonly unknown[], least = 1): Expression[] {
  if (given.length < least)
    throw new MillraceError(`${where} takes at least one expression, such as $('name').`);
  return given.map((one) => {
    if (one instanceof Expression) return one;
    const remedy =
      typeof one === 'string'
        ? `Write $(${describe(one)}).`
        : 'Begin one with $(), lit() or call().';
    throw new MillraceError(`${where} takes expressions, not ${describe(one)}. ${remedy}`);
  });
}

/** One that is neither a column nor named is called after its place, as in Flink. */
export function itemsIn(where: string, given: readonly unknown[]): Item[] {
  return expressionsIn(where, given).map(({ term, alias }, at) => [
    alias ?? (term.kind === 'column' ? term.name : `_c${at}`),
    term,
  ]);
}

export function keysIn(given: readonly unknown[]): Item[] {
  return expressionsIn('groupBy()', given, 0).map(({ term, alias }) => [
    alias ?? textOf(term),
    term,
  ]);
}

export function columnsNamedIn(
  where: string,
  given: readonly unknown[],
): [name: string, alias: string | undefined][] {
  return expressionsIn(where, given).map(({ term, alias }) => {
    if (term.kind === 'column') return [term.name, alias];
    throw new MillraceError(`${where} takes columns, not ${textOf(term)}.`);
  });
}
