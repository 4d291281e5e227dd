import { counted } from '../../../src/base/errors.ts';
import { byId, element, setChildren, setText, swatch } from '../../common/dom.ts';
import { labelOf, type Plan } from '../job/plan.ts';
import type { Figures, Summary } from '../messages.ts';
import { numberText } from '../text.ts';
import { METRIC_NAMES, metricsOf } from './metrics.ts';

/** `colours` are those of the first keys, which are charted. */
export function showTopKeys(summary: Summary, plan: Plan, colours: readonly number[]): void {
  const { metric, total, keyCount } = summary;
  const top = plan.key ? summary.top : [];
  const metrics = metricsOf(plan);
  const largest = Math.max(...top.map((figures) => Math.abs(figures[metric] ?? 0)));
  const areAligned = metrics.map((name) =>
    [total, ...top].some((figures) => !Number.isInteger(figures[name] ?? 0)),
  );

  const rowOf = (figures: Figures, ...heading: (Node | string)[]): HTMLElement => {
    const cells = metrics.map((name, at) =>
      element('td', name === metric ? 'ranked' : '', numberText(figures[name], areAligned[at])),
    );
    return element(
      'tr',
      '',
      Object.assign(element('th', '', ...heading), { scope: 'row' }),
      ...cells,
    );
  };
  const rows = top.map((figures, rank) => {
    const row = rowOf(
      figures,
      swatch(colours[rank]),
      Object.assign(element('bdi', '', figures.label), { title: figures.label }),
    );
    row.style.setProperty(
      '--share',
      `${Math.round((100 * Math.abs(figures[metric] ?? 0)) / largest) || 0}%`,
    );
    return row;
  });
  const headings = metrics.map((name) =>
    element('th', name === metric ? 'ranked' : '', METRIC_NAMES[name]),
  );
  setChildren(byId('top'), [
    element(
      'thead',
      '',
      element('tr', '', element('th', '', plan.key ? labelOf(plan.key) : 'Key'), ...headings),
    ),
    element('tbody', '', ...rows),
    element('tfoot', '', rowOf(total, plan.key ? 'All keys' : 'All records')),
  ]);
  const scope = summary.state === 'running' ? 'the windows closed so far' : 'all windows';
  setText('top-title', plan.key ? 'Top keys' : 'Totals');
  setText(
    'top-caption',
    plan.key
      ? `${top.length < keyCount ? `${top.length} of ` : ''}${counted(keyCount, 'key')}, over ${scope}`
      : `Over ${scope}. Choose a key to break them down.`,
  );
}
