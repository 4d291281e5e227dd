import type { Needs } from '../formats/parcel.ts';
import { builtInsOf } from '../graph/nodes.ts';
import type { Step } from './plan.ts';

/**
 * What a job asks of a source's records, following them for as long as they stay the same records.
 * A scanner reads only these fields, and makes no object unless whole records are needed.
 */
export function needsOf(source: Step): Needs {
  const [fields, measures, keys, formattedDates] = [1, 2, 3, 4].map(() => new Set<string>());
  let wholeRecords = false;

  const use = (selector: unknown, role?: Set<string>): void => {
    if (typeof selector === 'string') {
      fields.add(selector);
      role?.add(selector);
    } else if (selector !== undefined) {
      wholeRecords = true;
    }
  };
  const follow = ({ node, next }: Step): void => {
    const aggregates = node.kind === 'window' ? builtInsOf(node) : undefined;
    if (node.kind === 'timestamps') use(node.assigner, node.style.format && formattedDates);
    else if (node.kind === 'keyBy') use(node.selector, keys);
    else if (aggregates) for (const { selector } of aggregates) use(selector, measures);
    else wholeRecords = true;

    if (['timestamps', 'keyBy', 'filter'].includes(node.kind)) next.forEach(follow);
  };
  source.next.forEach(follow);
  return {
    fields: [...fields],
    measures: [...measures],
    keys: [...keys],
    formattedDates: [...formattedDates],
    wholeRecords,
  };
}
