import type { Needs } from '../formats/parcel.ts';
import { builtInsOf } from '../graph/nodes.ts';
import type { Step } from './plan.ts';

/**
 * What a job asks of a source's records, following them for as long as they stay the same records.
 * A scanner reads only these fields, and makes no object unless whole records are needed.
 */
export function needsOf(source: Step): Needs {
  const fields = new Set<string>();
  const measures = new Set<string>();
  let wholeRecords = false;

  const use = (selector: unknown): void => {
    if (typeof selector === 'string') fields.add(selector);
    else if (selector !== undefined) wholeRecords = true;
  };
  const follow = ({ node, next }: Step): void => {
    if (node.kind === 'timestamps') use(node.assigner);
    else if (node.kind === 'keyBy') use(node.selector);
    else if (node.kind !== 'window' || !builtInsOf(node)) wholeRecords = true;

    for (const { selector } of (node.kind === 'window' && builtInsOf(node)) || []) {
      use(selector);
      if (typeof selector === 'string') measures.add(selector);
    }
    if (node.kind === 'timestamps' || node.kind === 'keyBy' || node.kind === 'filter')
      next.forEach(follow);
  };
  source.next.forEach(follow);
  return { fields: [...fields], measures: [...measures], wholeRecords };
}
