import { MillraceError } from '../base/errors.ts';
import type { Step, StepInput } from './plan.ts';

/** A step that makes watermarks, or a source with no such step after it. */
export interface TimeSource {
  readonly step: Step;
  /** Words such as `input "orders"`. */
  readonly label: string;
  readonly hasTimestamps: boolean;
}

export function timeSourcesOf(inputs: readonly StepInput[]): TimeSource[] {
  const all = inputs.flatMap(({ from }): readonly TimeSource[] => {
    const { source, watermarks, mayStamp = false } = from.node;
    const { timeSources, inputs: own } = from;
    // A function of two inputs need not emit for both, and a stream of rules seldom has timestamps.
    const test = own.some(({ side }) => side) ? 'some' : 'every';
    const hasTimestamps = mayStamp || (!source && timeSources[test]((one) => one.hasTimestamps));
    if (!source && !watermarks)
      return timeSources.map((one) => (hasTimestamps ? { ...one, hasTimestamps } : one));
    const label = from.sources.map(({ node }) => node.source?.label).join(' or ');
    return [{ step: from, label, hasTimestamps }];
  });
  // Where two paths lead back to one step, the one without timestamps is the one that matters.
  const worstLast = all.toSorted((a, b) => Number(b.hasTimestamps) - Number(a.hasTimestamps));
  return [...new Map(worstLast.map((one) => [one.step, one])).values()];
}

export function checkTime({ name, node, timeSources }: Step): void {
  const timeless = timeSources.find(({ hasTimestamps }) => !hasTimestamps);
  if (!node.needsTime || !timeless) return;
  throw new MillraceError(
    `${name} needs event time, but records from ${timeless.label} have no timestamps. ${node.needsTime}`,
  );
}
