import { describe, MillraceError } from '../base/errors.ts';
import { Parameters, type ParametersLike } from '../base/parameters.ts';
import type { Edge, Graph, GraphNode, JobSettings, StepSpec } from '../graph/nodes.ts';
import { MINUTE_MS } from '../time/duration.ts';

export const TimeCharacteristic = {
  EventTime: 'EventTime',
  /** `timeWindow` goes by the clock. */
  ProcessingTime: 'ProcessingTime',
  /** Sources stamp their records with the clock, and watermarks follow it. */
  IngestionTime: 'IngestionTime',
} as const;
export type TimeCharacteristic = keyof typeof TimeCharacteristic;

/** The graph that an environment and its streams add to. */
export class GraphBuilder {
  readonly settings: JobSettings;
  timeCharacteristic: TimeCharacteristic = 'EventTime';
  #nodes: GraphNode[] = [];
  readonly #isHosted: boolean;
  #isSealed = false;

  /** A hosted graph is one from `defineJob`, which only a host may run. */
  constructor(isHosted: boolean, parameters?: ParametersLike) {
    this.#isHosted = isHosted;
    this.settings = {
      watermarkIntervalMs: 0,
      parameters: parameters instanceof Parameters ? parameters : new Parameters(parameters),
      cachedFiles: new Map(),
      types: [],
      checkpoints: {
        mode: 'EXACTLY_ONCE',
        minPauseMs: 0,
        timeoutMs: 10 * MINUTE_MS,
        cleanup: 'RETAIN_ON_CANCELLATION',
      },
    };
  }

  add(spec: StepSpec, inputs: readonly Edge[] = []): GraphNode {
    if (this.#isSealed) {
      throw new MillraceError(
        'The job has started, so nothing can be added to it. Build all of it inside defineJob().',
      );
    }
    if ('port' in spec) this.#checkPort(spec.kind, spec.port);
    const node = { ...spec, inputs };
    this.#nodes.push(node);
    return node;
  }

  /** Streams can meet only within one job. */
  checkOwns(where: string, stream: unknown): void {
    const { graph } = Object(stream);
    if (graph === this) return;
    const given = graph ? 'one from another environment' : describe(stream);
    throw new MillraceError(`${where} takes a stream of the same job, not ${given}.`);
  }

  graphForHost(): Graph {
    this.#isSealed = true;
    return { nodes: this.#nodes, settings: this.settings };
  }

  /**
   * What has been built since the last run, with whatever it draws on. As in Flink, an environment
   * can run one job after another, and a sink runs only once. With `'sinks'`, streams that lead to
   * none are left for a later run.
   */
  graphForScript(caller: string, only: 'sinks' | 'all'): Graph {
    if (this.#isHosted) {
      throw new MillraceError(
        `${caller} cannot be called inside defineJob(), because the host runs that job. Remove it, ` +
          "and end the stream with output('name').",
      );
    }
    const nodes = new Set<GraphNode>();
    const include = (node: GraphNode): void => {
      if (nodes.has(node)) return;
      for (const { from } of node.inputs) include(from);
      nodes.add(node);
    };
    const fresh = new Set(this.#nodes);
    for (const node of fresh) if (only === 'all' || node.isSink) include(node);
    this.#nodes = this.#nodes.filter((node) => !nodes.has(node));
    const earlier = [...nodes].filter((node) => !fresh.has(node));
    return {
      nodes: [...earlier, ...[...fresh].filter((node) => nodes.has(node))],
      settings: { ...this.settings },
    };
  }

  #checkPort(kind: string, name: unknown): void {
    if (typeof name !== 'string' || !/^[^$=][^=]*$/.test(name)) {
      throw new MillraceError(
        `An ${kind} cannot be named ${describe(name)}. Give a string that has no = and does not start with $.`,
      );
    }
    if (this.#nodes.some((node) => node.kind === kind && node.port === name)) {
      const remedy =
        kind === 'input'
          ? 'Keep its stream in a variable, and use that twice'
          : 'Give each its own name';
      throw new MillraceError(`The job has two ${kind}s named ${describe(name)}. ${remedy}.`);
    }
  }
}
