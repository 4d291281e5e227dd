import { listOf } from '../base/errors.ts';
import { builtInsOf, type WindowNode } from '../graph/nodes.ts';
import { formatMs } from '../time/duration.ts';
import type { Plan, Source, Step } from './plan.ts';

type Line = [step: string, runsIn: string, detail: string];

/** The plan as a tree for each source: what each step does, and where. */
export function explainPlan({ sources }: Plan): string {
  const lines: Line[] = [['Step', 'Runs in', 'What it does']];
  for (const source of sources) {
    lines.push([source.step.name, placeOf(source.step), describeSource(source)]);
    lines.push(...branchLines(source.step.next, ''));
  }
  const [stepWidth, placeWidth] = [0, 1].map((part) =>
    Math.max(...lines.map((line) => line[part].length)),
  );
  return lines
    .map(
      ([step, place, detail]) =>
        `${step.padEnd(stepWidth)}  ${place.padEnd(placeWidth)}  ${detail}\n`,
    )
    .join('');
}

function branchLines(steps: readonly Step[], indent: string): Line[] {
  return steps.flatMap((step, index) => {
    const isLast = index === steps.length - 1;
    const line: Line = [
      `${indent}${isLast ? '└' : '├'} ${step.name}`,
      placeOf(step),
      describeStep(step),
    ];
    return [line, ...branchLines(step.next, indent + (isLast ? '  ' : '│ '))];
  });
}

function placeOf({ inKernel }: Step): string {
  return inKernel ? 'kernel' : 'JavaScript';
}

function describeSource({ node, needs }: Source): string {
  if (node.kind === 'collection') return 'gives the records of a collection';
  const fields = listOf(needs.fields, Infinity);
  if (!needs.wholeRecords) return `reads only ${fields} into columns, and makes no objects`;
  const objects = 'makes an object of each record, for a function or an output';
  return needs.fields.length > 0 ? `reads ${fields} into columns, and ${objects}` : objects;
}

function describeStep({ node }: Step): string {
  switch (node.kind) {
    case 'timestamps': {
      const from = node.assigner === undefined ? 'upstream' : describeSelector(node.assigner);
      return `takes event time from ${from}, allowing ${formatMs(node.boundMs)} of disorder`;
    }
    case 'keyBy':
      return `takes keys from ${describeSelector(node.selector)}`;
    case 'window':
      return describeWindow(node);
    case 'output':
    case 'print':
    case 'collect':
      return 'hands rows to the host';
    default:
      return 'calls a function on each record';
  }
}

function describeWindow(node: WindowNode): string {
  const { sizeMs, slideMs, offsetMs } = node.shape;
  const shape =
    sizeMs === slideMs
      ? `tumbling ${formatMs(sizeMs)}`
      : `sliding ${formatMs(sizeMs)} every ${formatMs(slideMs)}`;
  const aggregates = builtInsOf(node)?.map(({ name, statistic, selector }) => {
    return `${name} = ${statistic}(${typeof selector === 'function' ? 'a function' : (selector ?? '')})`;
  });
  const offset = offsetMs === 0 ? '' : `, offset ${formatMs(offsetMs)}`;
  return `${shape}${offset}: ${aggregates?.join(', ') ?? 'an AggregateFunction'}`;
}

function describeSelector(selector: unknown): string {
  return typeof selector === 'string' ? listOf([selector]) : 'a function';
}
