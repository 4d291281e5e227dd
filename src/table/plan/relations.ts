// Makes each kind of relation, having checked it. `where` is the method that is to blame for a mistake.

import { describe, listOf, MillraceError } from '../../base/errors.ts';
import { asItself, conjunctsOf, type Item, type Term } from '../expressions/term.ts';
import { checkColumn, checkDifferent, checkTerms } from './checks.ts';
import type { Filter, Project, Ranking, Relation, Shape, TimeKind, Union } from './relation.ts';

export function shapeOf({ columns, dropped, times, isUpdating }: Shape): Shape {
  return { columns, dropped, times, isUpdating };
}

export function filterOf(where: string, input: Relation, conditions: readonly Term[]): Filter {
  checkTerms(where, input, conditions);
  return { ...shapeOf(input), kind: 'filter', input, conditions: conditions.flatMap(conjunctsOf) };
}

export function projectOf(where: string, input: Relation, items: readonly Item[]): Project {
  const columns = items.map(([name]) => name);
  checkTerms(
    where,
    input,
    items.map(([, term]) => term),
  );
  checkDifferent(where, columns);
  if (columns.includes('*'))
    throw new MillraceError(`${where} cannot name a column "*", which stands for all of them.`);
  const times = new Map<string, TimeKind>();
  for (const [name, term] of items) {
    const time = term.kind === 'column' && input.times.get(term.name);
    if (time) times.set(name, time);
  }
  return {
    kind: 'project',
    input,
    items,
    columns,
    dropped: [],
    times,
    isUpdating: input.isUpdating,
  };
}

/** The input's columns without some and with others. One that replaces another takes its place. */
export function amendedOf(
  where: string,
  input: Relation,
  added: readonly Item[],
  removed: readonly string[] = [],
): Project {
  for (const name of removed) checkColumn(where, input, name);
  const named = (name: string): Item | undefined => added.find(([other]) => other === name);
  checkDifferent(
    where,
    added.map(([name]) => name),
  );
  if (input.columns) {
    const names = new Set([
      ...input.columns.filter((name) => !removed.includes(name)),
      ...added.map(([name]) => name),
    ]);
    return projectOf(
      where,
      input,
      [...names].map((name) => named(name) ?? asItself(name)),
    );
  }
  const project = projectOf(where, input, added);
  const dropped = [...input.dropped, ...removed].filter((name) => !named(name));
  const kept = [...input.times].filter(([name]) => !removed.includes(name) && !named(name));
  return { ...project, columns: undefined, dropped, times: new Map([...kept, ...project.times]) };
}

/** Columns are matched by name. An open table is taken to have the other's. */
export function unionOf(where: string, left: Relation, right: Relation): Union {
  const columns = left.columns ?? right.columns;
  const others = right.columns ?? columns;
  if (
    columns &&
    others &&
    (columns.length !== others.length || !others.every((name) => columns.includes(name)))
  ) {
    throw new MillraceError(
      `${where} takes tables with the same columns, and these have ${listOf(columns)}, and ${listOf(others)}. Use select() or as().`,
    );
  }
  return {
    kind: 'union',
    inputs: [left, right].map((input) =>
      columns ? projectOf(where, input, columns.map(asItself)) : input,
    ),
    columns,
    dropped: left.dropped.filter((name) => right.dropped.includes(name)),
    times: new Map([...left.times].filter(([name, time]) => right.times.get(name) === time)),
    isUpdating: left.isUpdating || right.isUpdating,
  };
}

export function rankingOf(where: string, input: Relation, order: Ranking['order']): Ranking {
  checkTerms(
    where,
    input,
    order.map(([term]) => term),
  );
  return {
    ...shapeOf(input),
    kind: 'ranking',
    input,
    order,
    offset: 0,
    fetch: Infinity,
    times: new Map(),
    isUpdating: true,
  };
}

export function timeKindOf(where: string, input: Relation, name: string): TimeKind {
  checkColumn(where, input, name);
  const time = input.times.get(name);
  if (time && !input.isUpdating) return time;
  if (input.isUpdating)
    throw new MillraceError(`${where} needs a table that only grows, and this one is updated.`);
  throw new MillraceError(
    `${where} cannot go by ${describe(name)}, which is not the stream's time. ` +
      (input.times.size > 0
        ? `Use ${listOf(input.times.keys())}.`
        : `Give the stream withTimestampAssigner(${describe(name)}), or call fromDataStream(stream, $(${describe(name)}).rowtime()). A join or an expression ends a column's being the time.`),
  );
}
