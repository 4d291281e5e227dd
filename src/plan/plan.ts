import { describe, MillraceError } from '../base/errors.ts';
import type { Needs } from '../formats/parcel.ts';
import { builtInsOf, type GraphNode, isSink, isSource, type SourceNode } from '../graph/nodes.ts';
import type { TimeSource } from '../operators/window-clock.ts';
import { needsOf } from './needs.ts';

/** A node, with what the runtime must know of its surroundings. */
export interface Step {
  /** Unique within the job, and how errors and `status()` speak of it. */
  readonly name: string;
  readonly node: GraphNode;
  readonly next: readonly Step[];
  /** Whether it is on the kernels' path: it works on whole columns, not record by record. */
  readonly inKernel: boolean;
  /** For a window. */
  readonly timeSource?: TimeSource;
}

export interface Source {
  readonly step: Step;
  readonly node: SourceNode;
  /** The input's name, or for a collection the step's. */
  readonly name: string;
  /** Words such as `input "orders"`. */
  readonly label: string;
  readonly needs: Needs;
}

export interface Plan {
  /** Every step comes after the one that feeds it. */
  readonly steps: readonly Step[];
  readonly sources: readonly Source[];
  readonly inputs: ReadonlyMap<string, Source>;
  readonly outputs: readonly string[];
}

/** Checks a graph and makes its plan. `nodes` are in the order they were made. */
export function planJob(nodes: readonly GraphNode[]): Plan {
  if (!nodes.some(isSink)) {
    throw new MillraceError(
      "The job has no sink, so its results would go nowhere. End a stream with output('name') or print().",
    );
  }
  const steps = new Map<GraphNode, Step & { next: Step[] }>();
  const timesNamed = new Map<string, number>();
  for (const node of nodes) {
    const stem = stemOf(node, nodes);
    const times = (timesNamed.get(stem) ?? 0) + 1;
    timesNamed.set(stem, times);
    const name = times === 1 ? stem : `${stem} #${times}`;
    const step = { name, node, next: [], inKernel: runsInKernel(node), ...timeOf(node, name) };
    steps.set(node, step);
    if (!isSource(node)) steps.get(node.upstream)?.next.push(step);
  }

  const sources = nodes.filter(isSource).map((node): Source => {
    const step = steps.get(node) as Step;
    const name = node.kind === 'input' ? node.name : step.name;
    return { step, node, name, label: labelOf(node), needs: needsOf(step) };
  });
  return {
    steps: [...steps.values()],
    sources,
    inputs: new Map(
      sources.filter(({ node }) => node.kind === 'input').map((source) => [source.name, source]),
    ),
    outputs: nodes.flatMap((node) => (node.kind === 'output' ? node.name : [])),
  };
}

function stemOf(node: GraphNode, nodes: readonly GraphNode[]): string {
  const named = (detail: unknown): string =>
    typeof detail === 'string' ? `${node.kind}(${detail})` : node.kind;
  switch (node.kind) {
    case 'input':
    case 'output':
      return named(node.name);
    case 'timestamps':
      return named(node.assigner);
    case 'keyBy':
      return named(node.selector);
    case 'window': {
      // A window has no name of its own, but people know it by the output that it feeds.
      const output = nodes.find((other) => other.kind === 'output' && lineOf(other).includes(node));
      return named(output?.kind === 'output' && output.name);
    }
    default:
      return node.kind;
  }
}

/** The node and all upstream of it, ending with the source. */
function lineOf(node: GraphNode): GraphNode[] {
  return isSource(node) ? [node] : [node, ...lineOf(node.upstream)];
}

function labelOf(source: SourceNode): string {
  return source.kind === 'input' ? `input ${describe(source.name)}` : 'the collection';
}

function runsInKernel(node: GraphNode): boolean {
  if (node.kind === 'window') return builtInsOf(node) !== undefined;
  if (node.kind === 'keyBy') return typeof node.selector === 'string';
  if (node.kind === 'timestamps') return typeof node.assigner !== 'function';
  return node.kind === 'input';
}

/** Finds where event time comes from, for the nodes that cannot do without it. */
function timeOf(node: GraphNode, name: string): Pick<Step, 'timeSource'> {
  const needsTime =
    node.kind === 'window' || (node.kind === 'timestamps' && node.assigner === undefined);
  if (!needsTime) return {};
  const line = lineOf(node.upstream);
  const label = labelOf(line.at(-1) as SourceNode);
  const stamper = line.find((other) => other.kind === 'timestamps');
  if (stamper) return { timeSource: { label, boundMs: stamper.boundMs } };
  const remedy =
    node.kind === 'window'
      ? 'Call assignTimestampsAndWatermarks() before keyBy().'
      : 'Add withTimestampAssigner() to the watermark strategy.';
  throw new MillraceError(
    `${name} needs event time, but records from ${label} have no timestamps. ${remedy}`,
  );
}
