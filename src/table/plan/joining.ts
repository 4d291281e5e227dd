// Sorts a join's conditions into equal keys, bounds on time, and the rest.

import { columnsIn, conjunctsOf, type Term } from '../expressions/term.ts';
import { checkDifferent, checkTerms, columnsFor } from './checks.ts';
import type { Join, JoinType, Relation, Shape } from './relation.ts';

type Inputs = Join['inputs'];
type Bounds = [lowerMs: number, upperMs: number];

/** What each comparison allows its first operand to be, less its second. Times are whole milliseconds. */
const ALLOWED: Record<string, Bounds> = {
  isEqual: [0, 0],
  isLess: [-Infinity, -1],
  isLessOrEqual: [-Infinity, 0],
  isGreater: [1, Infinity],
  isGreaterOrEqual: [0, Infinity],
};

export function joinOf(
  where: string,
  type: JoinType,
  inputs: Inputs,
  given: readonly Term[],
): Join {
  const columns = inputs.flatMap((input) => columnsFor(where, input));
  const conditions = given.flatMap(conjunctsOf);
  const areGrowing = inputs.every(({ isUpdating }) => !isUpdating);
  const shape: Shape = { columns, dropped: [], times: new Map(), isUpdating: !areGrowing };
  checkDifferent(where, columns, 'Rename one first, with renameColumns().');
  checkTerms(where, shape, conditions);

  const bounds = conditions.map((condition) => boundsOf(condition, inputs));
  const lowerMs = Math.max(...bounds.map((one) => one?.[0] ?? -Infinity));
  const upperMs = Math.min(...bounds.map((one) => one?.[1] ?? Infinity));
  const isInterval = areGrowing && Number.isFinite(lowerMs) && Number.isFinite(upperMs);
  const others = conditions.filter((_, at) => !(isInterval && bounds[at]));
  return {
    ...shape,
    kind: 'join',
    type,
    inputs,
    conditions,
    keys: others.flatMap((condition) => keysOf(condition, inputs)),
    interval: isInterval ? [lowerMs, upperMs] : undefined,
    residue: others.filter((condition) => keysOf(condition, inputs).length === 0),
    isUpdating: !areGrowing || (type !== 'inner' && !isInterval),
  };
}

/** 0 or 1 if all of a term's columns are of that input, and otherwise -1. */
export function sideOf(term: Term, inputs: readonly Relation[]): number {
  const names = columnsIn([term]);
  return names.length === 0
    ? -1
    : inputs.findIndex(({ columns }) => names.every((name) => columns?.includes(name)));
}

function keysOf(condition: Term, inputs: Inputs): Join['keys'] {
  if (condition.kind !== 'scalar' || condition.name !== 'isEqual') return [];
  const [a, b] = condition.args;
  const sides = `${sideOf(a, inputs)} ${sideOf(b, inputs)}`;
  return sides === '0 1' ? [[a, b]] : sides === '1 0' ? [[b, a]] : [];
}

/** For the right row's time less the left's. */
function boundsOf(condition: Term, inputs: Inputs): Bounds | undefined {
  if (condition.kind !== 'scalar' || !(condition.name in ALLOWED)) return undefined;
  const [a, b] = condition.args.map((arg) => shiftedTime(arg, inputs));
  if (!a || !b || a.side === b.side) return undefined;
  const [lower, upper] = ALLOWED[condition.name].map((allowed) => allowed + b.shiftMs - a.shiftMs);
  return a.side === 1 ? [lower, upper] : [0 - upper, 0 - lower];
}

function shiftedTime(term: Term, inputs: Inputs): { side: number; shiftMs: number } | undefined {
  if (term.kind === 'column') {
    const side = inputs.findIndex(({ times }) => times.get(term.name) === 'rowtime');
    return side < 0 ? undefined : { side, shiftMs: 0 };
  }
  if (term.kind !== 'scalar' || (term.name !== 'plus' && term.name !== 'minus')) return undefined;
  const [time, by] = [shiftedTime(term.args[0], inputs), term.args[1]];
  if (!time || by.kind !== 'literal' || !Number.isInteger(by.value)) return undefined;
  return { ...time, shiftMs: time.shiftMs + (term.name === 'plus' ? 1 : -1) * Number(by.value) };
}
