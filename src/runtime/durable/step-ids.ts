import type { Plan, Step } from '../../plan/plan.ts';
import { checksum } from '../../storage/checksum.ts';

/** Steps of these kinds can come and go without changing the ids of others. */
const PASSING_KINDS = ['map', 'filter', 'flatMap', 'project', 'select', 'timestamps'];

/**
 * What each step's stored state is found by, in order of rank. Without a uid, it is made from the
 * step's kind and from what feeds it, in a way that is part of the stored format.
 */
export function stepIdsOf({ steps }: Plan): string[] {
  const ids: string[] = [];
  const places = new Map<string, number>();
  const feedersOf = (step: Step): unknown[] =>
    step.inputs.flatMap(({ from, side = 0, sideOutput = '' }) =>
      PASSING_KINDS.includes(from.node.kind) && !sideOutput
        ? feedersOf(from)
        : [side, sideOutput, ids[from.rank]],
    );
  for (const step of steps) {
    const { uid, kind, detail } = step.node;
    const place = JSON.stringify([kind, typeof detail === 'string' ? detail : '', feedersOf(step)]);
    const nth = places.get(place) ?? 0;
    if (uid === undefined) places.set(place, nth + 1);
    ids.push(uid ?? `${kind}-${hexOf(`${place}${nth}`)}`);
  }
  return ids;
}

export function hexOf(text: string): string {
  const bytes = new TextEncoder().encode(text);
  return [0, 1].map((seed) => checksum(bytes, seed).toString(16).padStart(8, '0')).join('');
}
