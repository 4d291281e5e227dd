// Splits a selection from groups into an aggregate, and a projection of its keys and results.

import { listOf, MillraceError } from '../../base/errors.ts';
import {
  type AggregateTerm,
  column,
  type Item,
  isSame,
  rewritten,
  type Term,
  textOf,
} from '../expressions/term.ts';
import { checkColumn, checkDifferent, checkTerms } from './checks.ts';
import {
  type Aggregate,
  type GroupWindow,
  type Project,
  type Relation,
  type TimeKind,
  WINDOW_COLUMNS,
} from './relation.ts';
import { projectOf } from './relations.ts';

export interface Grouping {
  readonly keys: readonly Item[];
  readonly window?: (GroupWindow & { readonly alias: string; readonly time: TimeKind }) | undefined;
}

export function aggregationOf(
  where: string,
  input: Relation,
  { keys, window }: Grouping,
  items: readonly Item[],
): Project {
  const calls: [string, AggregateTerm][] = [];
  const keyNames = keys.map(([name]) => name);
  checkTerms(
    'groupBy()',
    input,
    keys.map(([, term]) => term),
  );
  const windowNames = window ? Object.values(WINDOW_COLUMNS) : [];
  checkDifferent('groupBy()', [...keyNames, ...windowNames]);

  const nameOfCall = (term: AggregateTerm): string => {
    checkTerms(`${term.statistic}()`, input, term.args);
    const known = calls.find(([, other]) => isSame(other, term));
    if (known) return known[0];
    let name = textOf(term);
    while ([...keys, ...calls].some(([other]) => other === name)) name += "'";
    calls.push([name, term]);
    return name;
  };
  const resolve = (part: Term): Term | undefined => {
    const key = keys.find(([, term]) => isSame(term, part));
    if (part.kind === 'column' && keyNames.includes(part.name)) return part;
    if (key) return column(key[0]);
    if (part.kind === 'aggregate') return column(nameOfCall(part));
    if (part.kind === 'literal' || 'args' in part) return undefined;
    if (part.kind !== 'column' && part.kind !== 'proctime' && part.name === window?.alias)
      return column(WINDOW_COLUMNS[part.kind]);
    if (part.name === window?.alias)
      throw new MillraceError(`Of a window, ${where} can have only start(), end() and rowtime().`);
    if (part.kind === 'column') checkColumn(where, input, part.name);
    throw new MillraceError(
      `${where} cannot have ${textOf(part)}, which differs within a group. Put it in an aggregate, or in groupBy()` +
        (keys.length > 0 ? `, which has ${listOf(keyNames)}.` : '.'),
    );
  };
  const resolved = items.map(([name, term]): Item => [name, rewritten(term, resolve)]);

  const aggregate: Aggregate = {
    kind: 'aggregate',
    input,
    keys,
    calls,
    window,
    columns: [...keyNames, ...calls.map(([name]) => name), ...windowNames],
    dropped: [],
    times: new Map(window?.time === 'rowtime' ? [[WINDOW_COLUMNS.rowtime, 'rowtime']] : []),
    isUpdating: !window && (calls.length > 0 || input.isUpdating),
  };
  return projectOf(where, aggregate, resolved);
}
