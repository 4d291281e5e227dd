// Works a term out for a whole batch in the kernel, where its functions and the batch's values allow.
// Nothing here can fail. A batch with a value that might goes row by row instead.

import { type Column, columnOf, numberColumn, scannedColumn } from '../../batch/column.ts';
import * as abi from '../../kernel/abi.ts';
import {
  calculate,
  choose,
  compareNumbers,
  compareTexts,
  connect,
} from '../../kernel/expressions.ts';
import type { Cells } from '../../kernel/instance.ts';
import type { ScalarName } from './scalars.ts';
import { partsOf, type Term } from './term.ts';

type Vector = (...columns: Column[]) => Cells | undefined;

const { FALSE, IF_EQUAL, IF_GREATER, IF_LESS, IF_UNORDERED, NULL, NUMBER, TEXT, TRUE } = abi;
const TRUTH = TRUE | FALSE;

/** Whether the columns have nothing else but nulls. */
function haveOnly(kinds: number, ...columns: Column[]): boolean {
  return columns.every(({ seen }) => (seen & ~(kinds | NULL)) === 0);
}

const arithmetic =
  (operation: number): Vector =>
  (a, b = a) =>
    haveOnly(NUMBER, a, b) ? calculate(operation, a, b) : undefined;

const comparison =
  (outcomes: number): Vector =>
  (a, b) => {
    if (haveOnly(NUMBER, a, b)) return compareNumbers(outcomes, a, b);
    return haveOnly(TEXT, a, b) ? compareTexts(outcomes, a, b) : undefined;
  };

const connective =
  (decisive: number): Vector =>
  (a, b) =>
    haveOnly(TRUTH, a, b) ? connect(decisive, a, b) : undefined;

/** For a function whose result follows from a value's kind. */
const byKind =
  (takes: number, resultOf: (kind: number) => number): Vector =>
  (a) => {
    const kinds = a.kinds?.map(resultOf) ?? new Uint8Array(a.values.length).fill(resultOf(NUMBER));
    return haveOnly(takes, a)
      ? { kinds, values: new Float64Array(kinds.length), text: a.text }
      : undefined;
  };

const isNull = byKind(~0, (kind) => (kind === NULL ? TRUE : FALSE));

const ifThenElse: Vector = (condition, a, b) =>
  haveOnly(TRUTH, condition) && haveOnly(NUMBER | TRUTH, a, b)
    ? choose(condition, a, b)
    : undefined;

const VECTORS: Partial<Record<ScalarName, Vector>> = {
  plus: arithmetic(abi.PLUS),
  minus: arithmetic(abi.MINUS),
  times: arithmetic(abi.TIMES),
  dividedBy: arithmetic(abi.DIVIDE),
  mod: arithmetic(abi.REMAINDER),
  abs: arithmetic(abi.ABSOLUTE),
  floor: arithmetic(abi.FLOOR),
  ceil: arithmetic(abi.CEILING),
  sqrt: arithmetic(abi.ROOT),
  sign: arithmetic(abi.SIGN),
  power: arithmetic(abi.POWER),
  exp: arithmetic(abi.EXPONENTIAL),
  ln: arithmetic(abi.LOGARITHM),
  log10: arithmetic(abi.COMMON_LOGARITHM),
  round: arithmetic(abi.ROUND),
  ifThenElse,
  coalesce: (...columns) =>
    haveOnly(NUMBER | TRUTH, ...columns)
      ? columns.reduce((before, next) =>
          scannedColumn(choose(isNull(before) as Cells, next, before), () => null),
        )
      : undefined,
  isEqual: comparison(IF_EQUAL),
  isNotEqual: comparison(IF_LESS | IF_GREATER | IF_UNORDERED),
  isLess: comparison(IF_LESS),
  isLessOrEqual: comparison(IF_LESS | IF_EQUAL),
  isGreater: comparison(IF_GREATER),
  isGreaterOrEqual: comparison(IF_GREATER | IF_EQUAL),
  and: connective(FALSE),
  or: connective(TRUE),
  not: byKind(TRUTH, (kind) => (kind === NULL ? NULL : kind ^ TRUTH)),
  isNull,
  isTrue: byKind(TRUTH, (kind) => (kind === TRUE ? TRUE : FALSE)),
  isFalse: byKind(TRUTH, (kind) => (kind === FALSE ? TRUE : FALSE)),
  measure: (a) => (haveOnly(NUMBER, a) ? a : undefined),
  joinKey: (a) => (a.seen & abi.OTHER ? undefined : a),
  presence: ({ kinds, values }) =>
    numberColumn(
      kinds?.map((kind) => Number(kind !== NULL)) ?? new Uint8Array(values.length).fill(1),
    ),
  key(a) {
    // Adding zero turns -0 into 0.
    if (a.seen === NUMBER) return calculate(abi.PLUS, a, repeated(0, a.values.length));
    return (a.seen & ~(TEXT | TRUTH)) === 0 ? a : undefined;
  },
};

export function isVectorisable(term: Term): boolean {
  return partsOf(term).every((part) => {
    if (part.kind !== 'scalar') return part.kind !== 'call';
    return part.name in VECTORS && (part.name !== 'key' || part.args.length === 1);
  });
}

/** The term must be vectorisable. */
export function vectorise(
  term: Term,
  length: number,
  columnFor: (leaf: Term) => Column,
): Column | undefined {
  if (term.kind === 'literal') return repeated(term.value, length);
  if (term.kind !== 'scalar') return columnFor(term);
  const columns: Column[] = [];
  for (const arg of term.args) {
    const column = vectorise(arg, length, columnFor);
    if (!column) return undefined;
    columns.push(column);
  }
  const cells = VECTORS[term.name]?.(...columns);
  return !cells || 'seen' in cells
    ? (cells as Column | undefined)
    : scannedColumn(cells, () => null);
}

function repeated(value: unknown, length: number): Column {
  const one = columnOf([value]);
  return {
    ...one,
    kinds: one.kinds && new Uint8Array(length).fill(one.seen),
    values: new Float64Array(length).fill(one.values[0]),
    valueAt: () => value,
  };
}
