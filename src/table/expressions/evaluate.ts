// Works a term out for one row at a time, by a tree of closures.

import { refusePromise } from '../../base/checks.ts';
import type { Lambda } from '../../base/functions.ts';
import { Refusal } from '../../batch/faults.ts';
import { LENIENT, STRICT } from './scalars.ts';
import { type Term, textOf } from './term.ts';
import { asTruth } from './values.ts';

/** It never gives undefined. */
export type Getter<Row> = (row: Row) => unknown;

/** `fieldNamed` says how a column is read, whether a `Row` is an object or an index. */
export function getterOf<Row>(term: Term, fieldNamed: (name: string) => Getter<Row>): Getter<Row> {
  const get = compile(term, fieldNamed);
  return (row) => {
    try {
      return get(row);
    } catch (error) {
      throw error instanceof Refusal
        ? new Refusal(`In ${textOf(asWritten(term))}, ${error.message}`)
        : error;
    }
  };
}

/** Without what the planner has put around it. */
function asWritten(term: Term): Term {
  const isAdded =
    term.kind === 'scalar' &&
    term.args.length === 1 &&
    /^(key|joinKey|measure|presence)$/.test(term.name);
  return isAdded ? asWritten(term.args[0]) : term;
}

function compile<Row>(term: Term, fieldNamed: (name: string) => Getter<Row>): Getter<Row> {
  if (term.kind === 'literal') return () => term.value;
  if (term.kind !== 'scalar' && term.kind !== 'call') return fieldNamed(textOf(term));
  const args = term.args.map((arg) => compile(arg, fieldNamed));
  const [first, second, third] = args;
  if (term.kind === 'call') {
    const { apply } = term;
    return (row) => {
      const result = apply(...args.map((arg) => arg(row)));
      refusePromise('call()', result);
      return result ?? null;
    };
  }
  const { name } = term;
  if (name === 'and' || name === 'or') return connective(name === 'or', first, second);
  if (name === 'ifThenElse') return (row) => (asTruth(first(row)) ? second(row) : third(row));
  if (name === 'coalesce') return args.reduce((before, arg) => (row) => before(row) ?? arg(row));
  if (name in LENIENT) {
    const apply = LENIENT[name as keyof typeof LENIENT] as Lambda;
    return (row) => apply(...args.map((arg) => arg(row)));
  }
  return strict(STRICT[name as keyof typeof STRICT] as Lambda, args);
}

/** `decisive` is the value that settles the result alone. */
function connective<Row>(decisive: boolean, first: Getter<Row>, second: Getter<Row>): Getter<Row> {
  return (row) => {
    const a = asTruth(first(row));
    if (a === decisive) return a;
    const b = asTruth(second(row));
    return a === null && b !== decisive ? null : b;
  };
}

function strict<Row>(apply: Lambda, args: readonly Getter<Row>[]): Getter<Row> {
  const [first] = args;
  if (args.length === 1) {
    return (row) => {
      const value = first(row);
      return value === null ? null : apply(value);
    };
  }
  return (row) => {
    const values = args.map((arg) => arg(row));
    return values.includes(null) ? null : apply(...values);
  };
}
