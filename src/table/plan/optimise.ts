// Moves filters towards the sources, and then leaves out every column that nothing needs.

import {
  asItself,
  column,
  columnsIn,
  type Item,
  literal,
  rewritten,
  type Term,
} from '../expressions/term.ts';
import { joinOf, sideOf } from './joining.ts';
import { inputsOf, type Project, type Relation, withInputs } from './relation.ts';
import { shapeOf } from './relations.ts';

/** Undefined is all that there are. */
type Needed = readonly string[] | undefined;

export function optimise(relation: Relation): Relation {
  return pruned(filtered(relation, []), relation.columns);
}

/** The relation with these conditions applied to its rows, as early as they can be. */
function filtered(relation: Relation, conditions: readonly Term[]): Relation {
  if (relation.kind === 'filter')
    return filtered(relation.input, [...relation.conditions, ...conditions]);
  if (relation.kind === 'union')
    return withInputs(
      relation,
      relation.inputs.map((input) => filtered(input, conditions)),
    );
  if (relation.kind === 'join' && relation.type === 'inner') {
    const all = [...relation.conditions, ...conditions];
    const on = (side: number): Term[] =>
      all.filter((term) => sideOf(term, relation.inputs) === side);
    const [left, right] = relation.inputs.map((input, side) => filtered(input, on(side)));
    return joinOf('join()', 'inner', [left, right], on(-1));
  }
  const below = relation.kind === 'project' ? conditionsBelow(relation, conditions) : [];
  const input = withInputs(
    relation,
    inputsOf(relation).map((one) => filtered(one, below)),
  );
  const above = conditions.slice(below.length);
  return above.length > 0 ? { ...shapeOf(input), kind: 'filter', input, conditions: above } : input;
}

/** Those that need no computed column. None passes an earlier one, which may be there to guard it. */
function conditionsBelow(project: Project, conditions: readonly Term[]): Term[] {
  const terms = termsByName(project);
  const isComputed = (name: string): boolean => (terms.get(name)?.kind ?? 'column') !== 'column';
  const first = conditions.findIndex((condition) => columnsIn([condition]).some(isComputed));
  return conditions
    .slice(0, first < 0 ? undefined : first)
    .map((condition) =>
      rewritten(condition, (part) => (part.kind === 'column' ? terms.get(part.name) : undefined)),
    );
}

/** A dropped column can still be asked for, through a union with a table that has it. */
function termsByName({ items, dropped }: Project): Map<string, Term> {
  return new Map([...dropped.map((name): Item => [name, literal(null)]), ...items]);
}

/** It has just these columns. */
function pruned(relation: Relation, needed: Needed): Relation {
  const wider = withAtLeast(relation, needed);
  if (!needed || JSON.stringify(wider.columns) === JSON.stringify(needed)) return wider;
  return {
    ...shapeOf(wider),
    kind: 'project',
    input: wider,
    items: needed.map(asItself),
    columns: needed,
  };
}

function withAtLeast(relation: Relation, needed: Needed): Relation {
  const besides = (terms: readonly Term[]): Needed =>
    needed && [...new Set([...needed, ...columnsIn(terms)])];
  const termsOf = (items: readonly Item[]): Term[] => items.map(([, term]) => term);
  switch (relation.kind) {
    case 'scan':
      return { ...relation, columns: needed };
    case 'filter': {
      const input = withAtLeast(relation.input, besides(relation.conditions));
      return { ...relation, input, columns: input.columns };
    }
    case 'project': {
      if (!needed) return { ...relation, input: withAtLeast(relation.input, undefined) };
      const terms = termsByName(relation);
      const items = needed.map((name): Item => [name, terms.get(name) ?? column(name)]);
      return {
        ...relation,
        items,
        columns: needed,
        input: withAtLeast(relation.input, columnsIn(termsOf(items))),
      };
    }
    case 'aggregate': {
      const calls = relation.calls.filter(([name]) => needed?.includes(name));
      const input = withAtLeast(relation.input, columnsIn(termsOf([...relation.keys, ...calls])));
      return { ...relation, input, calls, columns: needed };
    }
    case 'join': {
      const wanted = besides([...relation.keys.flat(), ...relation.residue]) ?? [];
      const [left, right] = relation.inputs.map((input) =>
        pruned(
          input,
          input.columns?.filter((name) => wanted.includes(name)),
        ),
      );
      return {
        ...relation,
        inputs: [left, right],
        columns: [left, right].flatMap(({ columns }) => columns ?? []),
      };
    }
    case 'union':
      return {
        ...relation,
        columns: needed,
        inputs: relation.inputs.map((input) => pruned(input, needed)),
      };
    case 'ranking': {
      const columns = besides(relation.order.map(([term]) => term));
      return { ...relation, columns, input: pruned(relation.input, columns) };
    }
  }
}
