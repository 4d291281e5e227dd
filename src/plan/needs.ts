import type { Needs } from '../formats/parcel.ts';
import type { Step } from './plan.ts';

/**
 * What a job asks of a source's records, following them for as long as they stay the same records.
 * A scanner reads only these fields, and makes no object unless whole records are needed.
 */
export function needsOf(source: Step): Needs {
  const [fields, measures, keys, formattedDates] = [1, 2, 3, 4].map(() => new Set<string>());
  const roles = { measures, keys, formattedDates };
  let wholeRecords = false;

  const reached = new Set(source.node.watermarks ? [source] : source.next);
  for (const { node, next, inputs } of reached) {
    wholeRecords ||=
      !node.reads || inputs.some(({ partitioning }) => partitioning?.name === 'custom');
    for (const [selector, role] of node.reads ?? []) {
      if (typeof selector !== 'string') {
        wholeRecords ||= selector !== undefined;
        continue;
      }
      fields.add(selector);
      if (role) roles[role].add(selector);
    }
    if (node.passesRecords) for (const step of next) reached.add(step);
  }
  return {
    fields: [...fields],
    measures: [...measures],
    keys: [...keys],
    formattedDates: [...formattedDates],
    wholeRecords,
  };
}
