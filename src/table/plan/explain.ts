import { formatMs } from '../../time/duration.ts';
import { type Item, type Term, textOf } from '../expressions/term.ts';
import { inputsOf, type Relation } from './relation.ts';

/** One relation to a line, with its inputs beneath it. */
export function explainRelation(relation: Relation, indent = ''): string {
  const inputs = inputsOf(relation).map((input, at, { length }) => {
    const isLast = at === length - 1;
    return `${indent}${isLast ? '└' : '├'} ${explainRelation(input, indent + (isLast ? '  ' : '│ '))}`;
  });
  return `${wordsFor(relation)}${relation.isUpdating ? ' (updating)' : ''}\n${inputs.join('')}`;
}

export function wordsFor(relation: Relation): string {
  switch (relation.kind) {
    case 'scan':
      return `Scan ${relation.columns?.join(', ') ?? '*'}`.trim();
    case 'filter':
      return `Filter ${allOf(relation.conditions)}`;
    case 'project': {
      const rest = relation.columns ? [] : [['*', ...relation.dropped].join(' except ')];
      return `Project ${[...rest, ...relation.items.map(itemText)].join(', ')}`.trim();
    }
    case 'aggregate': {
      const { calls, keys, window } = relation;
      const by = [...keys.map(itemText), ...(window ? [window.words] : [])].join(', ');
      return ['Aggregate', calls.map(([name]) => name).join(', '), by && `by ${by}`]
        .filter(Boolean)
        .join(' ');
    }
    case 'join': {
      const { type, keys, interval, residue } = relation;
      const equal = keys.map((pair) => pair.map((term) => textOf(term, true)).join(' = '));
      const near = interval
        ? [`from ${formatMs(interval[0])} to ${formatMs(interval[1])} later`]
        : [];
      return `Join ${type} on ${[...equal, ...near, ...residue.map((term) => allOf([term]))].join(' and ')}`;
    }
    case 'union':
      return 'Union';
    case 'ranking': {
      const { order, offset, fetch } = relation;
      const by = order
        .map(([term, isDescending]) => textOf(term) + (isDescending ? ' desc' : ''))
        .join(', ');
      return `Top ${fetch}${offset > 0 ? ` after ${offset}` : ''}${by && ` by ${by}`}`;
    }
  }
}

function allOf(conditions: readonly Term[]): string {
  return conditions
    .map((term) => textOf(term, term.kind === 'scalar' && term.name === 'or'))
    .join(' and ');
}

function itemText([name, term]: Item): string {
  return textOf(term) === name ? name : `${textOf(term)} as ${name}`;
}
