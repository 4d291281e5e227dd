// An expression as data. The text of a term names columns in stored state, so it must never change.

import type { Lambda } from '../../base/functions.ts';
import type { ScalarName } from './scalars.ts';

export type Statistic = 'count' | 'sum' | 'avg' | 'min' | 'max';

export interface AggregateTerm {
  readonly kind: 'aggregate';
  readonly statistic: Statistic;
  readonly args: readonly [Term];
  readonly isDistinct: boolean;
}

export type Term =
  | { readonly kind: 'column'; readonly name: string }
  | { readonly kind: 'literal'; readonly value: unknown }
  | { readonly kind: 'scalar'; readonly name: ScalarName; readonly args: readonly Term[] }
  | { readonly kind: 'call'; readonly apply: Lambda; readonly args: readonly Term[] }
  | AggregateTerm
  /** Of a window. The last two also declare a column that has a record's time. */
  | { readonly kind: 'start' | 'end' | 'rowtime' | 'proctime'; readonly name: string };

/** A column, and how it is worked out. */
export type Item = readonly [name: string, term: Term];

const INFIXES: Partial<Record<ScalarName, string>> = {
  plus: '+',
  minus: '-',
  times: '*',
  dividedBy: '/',
  mod: '%',
  isEqual: '=',
  isNotEqual: '<>',
  isLess: '<',
  isLessOrEqual: '<=',
  isGreater: '>',
  isGreaterOrEqual: '>=',
  and: 'and',
  or: 'or',
};

export function column(name: string): Term {
  return { kind: 'column', name };
}

export function literal(value: unknown): Term {
  return { kind: 'literal', value: value ?? null };
}

export function scalar(name: ScalarName, ...args: Term[]): Term {
  return { kind: 'scalar', name, args };
}

export function asItself(name: string): Item {
  return [name, column(name)];
}

/** The term and all within it. */
export function partsOf(term: Term): Term[] {
  return [term, ...('args' in term ? term.args.flatMap(partsOf) : [])];
}

export function columnsIn(terms: readonly Term[]): string[] {
  return [
    ...new Set(terms.flatMap(partsOf).flatMap((part) => (part.kind === 'column' ? part.name : []))),
  ];
}

/** From the outside in. What `replace` gives is not gone into. */
export function rewritten(term: Term, replace: (part: Term) => Term | undefined): Term {
  const replacement = replace(term);
  if (replacement || !('args' in term)) return replacement ?? term;
  return { ...term, args: term.args.map((arg) => rewritten(arg, replace)) } as Term;
}

export function conjunctsOf(term: Term): Term[] {
  return term.kind === 'scalar' && term.name === 'and' ? term.args.flatMap(conjunctsOf) : [term];
}

export function textOf(term: Term, isInner = false): string {
  if (term.kind === 'column') return term.name;
  if (term.kind === 'literal') return literalText(term.value);
  if (!('args' in term)) return `${term.name}.${term.kind}`;
  const infix = term.kind === 'scalar' ? INFIXES[term.name] : undefined;
  const args = term.args.map((arg) => textOf(arg, infix !== undefined));
  if (infix) return isInner ? `(${args.join(` ${infix} `)})` : args.join(` ${infix} `);
  if (term.kind === 'aggregate')
    return `${term.statistic}(${term.isDistinct ? 'distinct ' : ''}${args[0]})`;
  return `${term.kind === 'call' ? 'call' : term.name}(${args.join(', ')})`;
}

/** Two terms can have one text, if they call different functions or a column is named like a number. */
export function isSame(a: Term, b: Term): boolean {
  const [own, others] = [partsOf(a), partsOf(b)];
  const functionOf = (part: Term): unknown => (part.kind === 'call' ? part.apply : part.kind);
  return (
    textOf(a) === textOf(b) &&
    own.every((part, at) => others[at] && functionOf(part) === functionOf(others[at]))
  );
}

function literalText(value: unknown): string {
  if (value instanceof Date) return `timestamp '${value.toJSON()}'`;
  return typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : `${value}`;
}
