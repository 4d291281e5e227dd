import type { Plan, Step } from '../../plan/plan.ts';
import { checksum } from '../../storage/checksum.ts';

/** Steps of these kinds can come and go without changing the ids of others. */
const PASSING_KINDS = ['map', 'filter', 'flatMap', 'project', 'select', 'timestamps'];

/**
 * What each step's stored state is found by, in order of rank. Without a uid, it is made from the
 * step's *place*, which is its kind and what feeds it, in a way that is part of the stored format.
 *
 * Steps with the same place can be told apart only by their variants, or else their order. So their number
 * is in their ids too, and a job that has gained or lost one is refused rather than given another's state.
 */
export function stepIdsOf({ steps }: Plan): string[] {
  const describeOne = ({ node: { kind, detail, isStateless = false } }: Step): unknown[] => [
    kind,
    typeof detail === 'string' ? detail : '',
    isStateless,
  ];
  const places: string[] = [];
  const feedersOf = (step: Step, side?: number): unknown[] =>
    step.inputs.flatMap(({ from, side: own = 0, sideOutput = '' }) =>
      PASSING_KINDS.includes(from.node.kind) && !sideOutput
        ? feedersOf(from, side ?? own)
        : [side ?? own, sideOutput, places[from.rank]],
    );
  for (const step of steps)
    places.push(hexOf(JSON.stringify([describeOne(step), feedersOf(step)])));

  const uids = new Set(steps.map(({ node }) => node.uid));
  return steps.map(({ node, rank }) => {
    const alike = steps.filter((other) => places[other.rank] === places[rank]);
    const twins = alike.filter((other) => other.node.variant === node.variant);
    let id = `${node.kind}-${places[rank]}`;
    if (alike.length > 1 && node.variant) id += `-${hexOf(node.variant)}`;
    if (twins.length > 1) id += `-${twins.indexOf(steps[rank]) + 1}of${twins.length}`;
    return node.uid ?? (uids.has(id) ? `${id}-new` : id);
  });
}

export function hexOf(text: string): string {
  const bytes = new TextEncoder().encode(text);
  return [0, 1].map((seed) => checksum(bytes, seed).toString(16).padStart(8, '0')).join('');
}
