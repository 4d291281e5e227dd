import { describe, MillraceError } from '../base/errors.ts';
import type { ParametersLike } from '../base/parameters.ts';
import type { Needs } from '../formats/parcel.ts';
import type { Edge, Graph, GraphNode, JobSettings, RuntimeExecutionMode } from '../graph/nodes.ts';
import { needsOf } from './needs.ts';
import { type Placement, placementOf } from './placement.ts';
import { checkTime, type TimeSource, timeSourcesOf } from './time-sources.ts';

export interface StepInput extends Omit<Edge, 'from'> {
  readonly from: Step;
}

/** A node, with what the runtime must know of its surroundings. */
export interface Step extends Placement {
  /** Unique within the job, and how errors and `status()` speak of it. */
  readonly name: string;
  /** Its place among the job's steps. */
  readonly rank: number;
  readonly node: GraphNode;
  readonly inputs: readonly StepInput[];
  readonly next: readonly Step[];
  readonly inKernel: boolean;
  /** The sources whose records can reach it. */
  readonly sources: readonly Step[];
  /** Where the watermarks that reach it come from. */
  readonly timeSources: readonly TimeSource[];
}

export interface Source {
  readonly step: Step;
  /** The input's name, or for another source the step's. */
  readonly name: string;
  /** Words such as `input "orders"`. */
  readonly label: string;
  readonly needs: Needs;
}

export interface Plan {
  /** Every step comes after those that feed it. */
  readonly steps: readonly Step[];
  /** For each slot, its own build of the graph. A step's node there is at the step's rank. */
  readonly slots: readonly Graph[];
  readonly sources: readonly Source[];
  readonly inputs: ReadonlyMap<string, Source>;
  readonly outputs: readonly string[];
  readonly isBatchMode: boolean;
  /** With these, another thread makes the same plan. */
  readonly options: PlanOptions;
}

/** What a host has to say about a plan. */
export interface PlanOptions {
  /** The job's own outranks this. */
  readonly parallelism?: number | undefined;
  /** This outranks the job's own. */
  readonly mode?: RuntimeExecutionMode | undefined;
  readonly arePortsBounded?: boolean | undefined;
  readonly parameters?: ParametersLike | undefined;
  /** Their count is the default parallelism, for a job that gains by that. */
  readonly threads?: { readonly count: number } | undefined;
}

/** Checks a graph and makes its plan. `build` is called once for each slot. */
export function planJob(build: () => Graph, options: PlanOptions): Plan {
  const graph = build();
  const { nodes, settings } = graph;
  checkGraph(nodes);
  const isBatchMode = runsAsBatch(graph, options);
  const parallelism = settings.parallelism ?? options.parallelism ?? parallelismFor(nodes, options);
  const defaults = { ...settings, parallelism };
  const steps = stepsOf(nodes, defaults, isBatchMode);

  const sources = steps.flatMap((step): Source | [] => {
    const { source, port } = step.node;
    return source
      ? { step, name: port ?? step.name, label: source.label, needs: needsOf(step) }
      : [];
  });
  const slots = [graph];
  while (steps.some((step) => step.parallelism > slots.length)) slots.push(sameAs(graph, build()));
  return {
    steps,
    slots,
    sources,
    inputs: new Map(
      sources.filter(({ step }) => step.node.port).map((source) => [source.name, source]),
    ),
    outputs: nodes.flatMap(({ isSink, port }) => (isSink && port) || []),
    isBatchMode,
    options: { ...options, parallelism },
  };
}

/** Dealing a record out costs more than kernels spend on it, so for them threads only scan. */
function parallelismFor(nodes: readonly GraphNode[], { threads }: PlanOptions): number {
  const isAllInKernels = nodes.every(
    ({ inKernel, source, isSink }) => inKernel || source || isSink,
  );
  return threads && !isAllInKernels ? threads.count : 1;
}

function stepsOf(
  nodes: readonly GraphNode[],
  settings: JobSettings & { parallelism: number },
  isBatchMode: boolean,
): Step[] {
  const steps = new Map<GraphNode, Step & { next: Step[] }>();
  const timesNamed = new Map<string, number>();
  for (const [rank, node] of nodes.entries()) {
    const stem = node.name ?? stemOf(node, nodes.slice(rank));
    const times = (timesNamed.get(stem) ?? 0) + 1;
    timesNamed.set(stem, times);
    const name = times === 1 ? stem : `${stem} #${times}`;
    const inputs = node.inputs.map((edge) => ({ ...edge, from: steps.get(edge.from) as Step }));
    const sources = [...new Set(inputs.flatMap(({ from }) => from.sources))];
    const step = {
      name,
      rank,
      node,
      inputs,
      next: [],
      inKernel: node.inKernel === 'when streaming' ? !isBatchMode : node.inKernel === true,
      sources,
      timeSources: timeSourcesOf(inputs),
      ...placementOf(name, node, inputs, settings),
    };
    if (node.source) sources.push(step);
    checkTime(step);
    steps.set(node, step);
    for (const from of new Set(node.inputs.map((edge) => edge.from)))
      steps.get(from)?.next.push(step);
  }
  return [...steps.values()];
}

/** `onward` is the node and all made after it. */
function stemOf(node: GraphNode, onward: readonly GraphNode[]): string {
  let { detail } = node;
  if (node.kind === 'window') {
    // A window has no name of its own, but people know it by the output that it feeds.
    const fed = new Set([node]);
    for (const other of onward) {
      if (other.inputs.some(({ from, sideOutput }) => fed.has(from) && !sideOutput)) fed.add(other);
    }
    detail = [...fed].find(({ port }) => port)?.port;
  }
  return typeof detail === 'string' ? `${node.kind}(${detail})` : node.kind;
}

function checkGraph(nodes: readonly GraphNode[]): void {
  if (!nodes.some(({ isSink }) => isSink)) {
    throw new MillraceError(
      "The job has no sink, so its results would go nowhere. End a stream with output('name'), " +
        'print() or addSink().',
    );
  }
  const uids = nodes.flatMap(({ uid }) => uid ?? []);
  const repeated = uids.find((uid, index) => uids.indexOf(uid) < index);
  if (repeated === undefined) return;
  throw new MillraceError(`Two steps have the uid ${describe(repeated)}. Give each its own.`);
}

function runsAsBatch({ nodes, settings }: Graph, options: PlanOptions): boolean {
  const mode = options.mode ?? settings.mode;
  // Whoever asks for batch mode outright takes on ending the ports.
  const arePortsBounded = options.arePortsBounded || mode === 'batch';
  const endless = nodes.find(({ source }) => source && !(source.isBounded ?? arePortsBounded));
  if (mode === 'batch' && endless) {
    throw new MillraceError(
      `Batch mode needs sources that end, and ${endless.source?.label} may not. Use the mode ` +
        'STREAMING or AUTOMATIC, or a source such as fromCollection() or readTextFile().',
    );
  }
  return (mode === 'batch' || mode === 'automatic') && !endless;
}

function sameAs(first: Graph, other: Graph): Graph {
  const [a, b] = [first, other].map(({ nodes }) =>
    nodes
      .map(({ kind, inputs }) => [kind, inputs.map(({ from }) => nodes.indexOf(from))])
      .join(';'),
  );
  if (a === b) return other;
  throw new MillraceError(
    'The function given to defineJob() built a different job when it ran again. It runs once for ' +
      'each slot, and must add the same steps every time.',
  );
}
