// The job's steps, one to a row, with the edges between them in the margin.

import type { StepSnapshot } from 'millrace/testing';
import { byId, element } from '../../../common/dom.ts';
import type { Frame } from '../../film.ts';
import { svg } from '../svg.ts';
import type { View } from '../view.ts';
import { words } from '../words/index.ts';

/** The height is in the styles too. */
const [ROW_HEIGHT, LANE_WIDTH] = [21, 11];
const MOST_SUBTASKS = 8;

export function showGraph({ run, at }: View): void {
  const frame: Frame | undefined = run.frames[at];
  const steps = frame?.steps ?? [];
  const lanes = lanesOf(steps);
  const [x, y] = [
    (row: number) => (lanes[row] + 0.5) * LANE_WIDTH,
    (row: number) => (row + 0.5) * ROW_HEIGHT,
  ];
  const edges = steps.flatMap(({ inputs }, to) =>
    inputs.map(({ step, sideOutput }) => {
      const from = steps.findIndex(({ name }) => name === step);
      // A branch leaves its parent's lane at once, and a lane that ends joins the other at the last.
      const bend = lanes[to] > lanes[from] ? y(from) : y(to) - ROW_HEIGHT;
      const curve = `C${x(from)} ${bend + 14} ${x(to)} ${bend + 7} ${x(to)} ${bend + ROW_HEIGHT}`;
      const d = `M${x(from)} ${y(from)}V${bend}${curve}V${y(to)}`;
      return svg('path', sideOutput === undefined ? '' : 'side', { d });
    }),
  );
  const nodes = steps.map(({ name }, row) =>
    svg('circle', isBusy(frame, name) ? 'busy' : '', { cx: x(row), cy: y(row), r: 4 }),
  );
  const size = {
    width: (Math.max(0, ...lanes) + 1) * LANE_WIDTH,
    height: steps.length * ROW_HEIGHT,
  };
  byId('graph').replaceChildren(
    svg('svg', '', { ...size, 'aria-hidden': 'true' }, ...edges, ...nodes),
    element('ol', '', ...steps.map((step) => rowOf(step, frame as Frame))),
  );
}

/** A step goes on in the lane of its first input, unless another already has. */
function lanesOf(steps: readonly StepSnapshot[]): number[] {
  const [lanes, continued] = [new Map<string, number>(), new Set<string>()];
  let count = 0;
  for (const { name, inputs } of steps) {
    const free = inputs.filter(({ step }) => !continued.has(step));
    lanes.set(
      name,
      free.length > 0 ? Math.min(...free.map(({ step }) => lanes.get(step) ?? 0)) : count++,
    );
    for (const { step } of inputs) continued.add(step);
  }
  return [...lanes.values()];
}

function rowOf({ name, inputs, subtasks }: StepSnapshot, frame: Frame): HTMLElement {
  const ways = new Set(
    inputs.flatMap(({ partitioning, sideOutput }) => sideOutput ?? partitioning ?? []),
  );
  const cells = subtasks.slice(0, MOST_SUBTASKS).map(({ recordsIn }, index) => {
    const cell = element('span', isBusy(frame, name, index) ? 'cell busy' : 'cell', `${recordsIn}`);
    cell.title = words().took(index, recordsIn);
    return cell;
  });
  const more = subtasks.length > MOST_SUBTASKS ? `+${subtasks.length - MOST_SUBTASKS}` : '';
  return element(
    'li',
    '',
    element('code', '', name),
    element('small', '', [...ways].join(', ')),
    ...cells,
    more,
  );
}

function isBusy(frame: Frame | undefined, name: string, index?: number): boolean {
  return (frame?.facts ?? []).some(
    ({ type, step, subtask }) =>
      (type === 'take' || type === 'emit') && step === name && subtask === (index ?? subtask),
  );
}
