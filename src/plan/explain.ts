import { listOf } from '../base/errors.ts';
import type { Plan, Source, Step } from './plan.ts';

type Line = [step: string, runsIn: string, detail: string];

/** The plan as a tree for each source: what each step does, and where. */
export function explainPlan({ sources, isBatchMode }: Plan): string {
  const lines: Line[] = [['Step', 'Runs in', 'What it does']];
  const shown = new Set<Step>();
  const addBranches = (from: Step, indent: string): void => {
    for (const [index, step] of from.next.entries()) {
      const isLast = index === from.next.length - 1;
      const label = `${indent}${isLast ? '└' : '├'} ${step.name}`;
      const arrival = describeArrival(from, step);
      if (shown.has(step)) {
        lines.push([label, '', `${arrival}as above`]);
        continue;
      }
      shown.add(step);
      lines.push([label, placeOf(step), arrival + step.node.words]);
      addBranches(step, indent + (isLast ? '  ' : '│ '));
    }
  };
  for (const source of sources) {
    lines.push([source.step.name, placeOf(source.step), describeSource(source)]);
    addBranches(source.step, '');
  }

  const [stepWidth, placeWidth] = [0, 1].map((part) =>
    Math.max(...lines.map((line) => line[part].length)),
  );
  const table = lines.map(
    ([step, place, detail]) =>
      `${step.padEnd(stepWidth)}  ${place.padEnd(placeWidth)}  ${detail}\n`,
  );
  return table.join('') + (isBatchMode ? 'It runs in batch mode.\n' : '');
}

function placeOf({ inKernel, parallelism }: Step): string {
  return `${inKernel ? 'kernel' : 'JavaScript'}${parallelism > 1 ? ` x${parallelism}` : ''}`;
}

function describeArrival(from: Step, { inputs, parallelism }: Step): string {
  const notes = inputs
    .filter((input) => input.from === from)
    .flatMap(({ sideOutput, partitioning, side }) => [
      sideOutput && `side output ${listOf([sideOutput])}`,
      parallelism > 1 && partitioning?.name,
      side && 'second input',
    ])
    .filter(Boolean);
  return notes.length > 0 ? `(${notes.join(', ')}) ` : '';
}

function describeSource({ step, needs }: Source): string {
  if (!step.node.port) return step.node.words;
  const fields = listOf(needs.fields, Infinity);
  if (!needs.wholeRecords) return `reads only ${fields} into columns, and makes no objects`;
  const objects = 'makes an object of each record, for a function or an output';
  return needs.fields.length > 0 ? `reads ${fields} into columns, and ${objects}` : objects;
}
