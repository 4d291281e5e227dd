// Draws a summary.

import { grouped } from '../../../src/base/errors.ts';
import { byId, element, setChildren, setText } from '../../common/dom.ts';
import { inWords } from '../job/sizes.ts';
import type { Line, Order, Rejects, Summary } from '../messages.ts';
import { Chart, type ColouredLine } from './chart.ts';
import { titleOf } from './metrics.ts';
import { clearTiles, showTiles } from './tiles.ts';
import { showTopKeys } from './top-keys.ts';

const lineChart = new Chart(byId('lines'), 'lines', 'Chart of the top keys');
const barChart = new Chart(byId('bars'), 'bars', 'Chart of all records');
let shownLines: ColouredLine[] = [];

export function clearResults(): void {
  clearTiles();
  shownLines = [];
  for (const chart of [lineChart, barChart]) chart.show([], [], 'Starting…');
  for (const id of ['top', 'top-caption', 'lines-caption', 'bars-caption'])
    byId(id).replaceChildren();
  setText('lines-title', 'Over time');
  byId('rejects').hidden = true;
}

export function showResults(summary: Summary, order: Order): void {
  const { plan, source } = order;
  const { timeline, metric, late, dead } = summary;
  showTiles(summary, order);

  shownLines = coloured(timeline.lines);
  const waiting = plan.wait
    ? 'Waiting for the first window to close'
    : 'In batch mode, windows close when the file ends';
  const whyEmpty = summary.state === 'running' ? waiting : 'No record reached a window';
  lineChart.show(timeline.starts, shownLines, whyEmpty);
  barChart.show(
    timeline.starts,
    [{ label: 'Records', values: timeline.counts, colour: 0 }],
    whyEmpty,
  );

  const windows = `window of ${inWords(plan.size)}${plan.slide ? `, every ${inWords(plan.slide)}` : ''}`;
  const thinned = (extreme: string): string =>
    timeline.windowsPerPoint > 1
      ? `. A point is the ${extreme} of ${grouped(timeline.windowsPerPoint)} windows`
      : '';
  const keys =
    summary.keyCount > shownLines.length ? `, for the top ${shownLines.length} keys` : '';
  setText('lines-title', titleOf(metric, plan));
  setText(
    'lines-caption',
    `In each ${windows}${keys}${thinned(metric === 'min' ? 'lowest' : 'highest')}`,
  );
  setText('bars-caption', `All records in each ${windows}${thinned('highest')}`);
  showTopKeys(
    summary,
    plan,
    shownLines.map(({ colour }) => colour),
  );

  const which = source === 'feed' ? 'latest' : 'first';
  showRejects('late', late, which, 'Left out of a window that had closed. Times are UTC.');
  showRejects('dead', dead, which, 'They could not be used.');
  byId('rejects').hidden = late.count + dead.count === 0;
}

/** A key keeps its colour as the ranking changes. */
function coloured(lines: readonly Line[]): ColouredLine[] {
  const free = new Set(lines.keys());
  const kept = lines.map(({ label }) => {
    const colour = shownLines.find((line) => line.label === label)?.colour;
    return colour !== undefined && free.delete(colour) ? colour : undefined;
  });
  const spare = [...free];
  return lines.map((line, at) => ({ ...line, colour: kept[at] ?? spare.shift() ?? 0 }));
}

function showRejects(id: string, { count, listed }: Rejects, which: string, meaning: string): void {
  byId(`${id}-card`).hidden = count === 0;
  const part = count > listed.length ? `The ${which} ${listed.length} of ${grouped(count)}. ` : '';
  setText(`${id}-caption`, part + meaning);
  const items = listed.map(({ place, reason, record }) =>
    element(
      'li',
      '',
      element('strong', '', place),
      element('span', '', reason),
      element('code', '', record),
    ),
  );
  setChildren(byId(`${id}-list`), items);
}
