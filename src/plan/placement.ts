import { MillraceError } from '../base/errors.ts';
import { type GraphNode, MOST_KEY_GROUPS } from '../graph/nodes.ts';
import { FORWARD } from '../operators/partitioners.ts';
import type { StepInput } from './plan.ts';

export interface Placement {
  readonly parallelism: number;
  /** How many key groups it has. */
  readonly maxParallelism: number;
  /** Whether each subtask is called straight from one upstream, with no exchange between. */
  readonly isChained: boolean;
  /** Whether it is a source, or is reached from one by chains alone. */
  readonly followsSource: boolean;
}

export function placementOf(
  name: string,
  node: GraphNode,
  inputs: readonly StepInput[],
  job: { readonly parallelism: number; readonly maxParallelism?: number },
): Placement {
  const [input] = inputs.length === 1 ? inputs : [];
  const isDirect = input !== undefined && (input.partitioning ?? FORWARD) === FORWARD;
  const followsInput =
    isDirect &&
    (node.placement === 'with input' ||
      (node.placement === 'with source' && input.from.followsSource));
  const usual = followsInput ? input.from.parallelism : node.placement ? 1 : job.parallelism;
  const parallelism = node.parallelism ?? usual;
  const maxParallelism = node.maxParallelism ?? job.maxParallelism ?? defaultKeyGroups(parallelism);

  if (parallelism > maxParallelism) {
    throw new MillraceError(
      `${name} has a parallelism of ${parallelism}, above its maximum of ${maxParallelism}. Raise ` +
        'setMaxParallelism().',
    );
  }
  for (const { from, partitioning } of inputs) {
    if (partitioning !== FORWARD || from.parallelism === parallelism) continue;
    throw new MillraceError(
      `forward() cannot go from ${from.name}, at a parallelism of ${from.parallelism}, to ${name}, ` +
        `at ${parallelism}. Make them equal, or use rebalance().`,
    );
  }
  const isChained = input?.from.parallelism === parallelism && (isDirect || parallelism === 1);
  const followsSource = inputs.length === 0 || (isChained && input.from.followsSource);
  return { parallelism, maxParallelism, isChained, followsSource };
}

/** As in Flink: half as many again as there are subtasks, rounded up to a power of two. */
function defaultKeyGroups(parallelism: number): number {
  const rounded = 2 ** Math.ceil(Math.log2(parallelism + (parallelism >> 1)));
  return Math.min(Math.max(rounded, 128), MOST_KEY_GROUPS);
}
