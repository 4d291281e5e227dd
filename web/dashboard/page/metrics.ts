// The names of the aggregates, and the switch between them.

import { byId, element } from '../../common/dom.ts';
import { labelOf, type Metric, type Plan } from '../job/plan.ts';

export const METRIC_NAMES: Record<Metric, string> = {
  count: 'Count',
  sum: 'Sum',
  avg: 'Average',
  min: 'Min',
  max: 'Max',
};
const PHRASES = { sum: 'Sum of', avg: 'Average', min: 'Lowest', max: 'Highest' };

export function metricsOf({ statistics }: Plan): Metric[] {
  return ['count', ...statistics];
}

export function titleOf(metric: Metric, { key, value = [] }: Plan): string {
  const what = metric === 'count' ? 'Records' : `${PHRASES[metric]} ${labelOf(value)}`;
  return key ? `${what} by ${labelOf(key)}` : `${what} over time`;
}

export function showMetricSwitch(plan: Plan, chosen: Metric): void {
  const labels = metricsOf(plan).map((value) => {
    const input = Object.assign(element('input', ''), {
      type: 'radio',
      name: 'metric',
      value,
      checked: value === chosen,
    });
    return element('label', '', input, METRIC_NAMES[value]);
  });
  byId('metrics').replaceChildren(...labels);
  byId('metrics').hidden = labels.length < 2;
}
