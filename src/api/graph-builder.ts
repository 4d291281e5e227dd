import { describe, MillraceError } from '../base/errors.ts';
import { type GraphNode, isSink } from '../graph/nodes.ts';
import { type Plan, planJob } from '../plan/plan.ts';

/** The graph that an environment and its streams add to. */
export class GraphBuilder {
  #nodes: GraphNode[] = [];
  readonly #isHosted: boolean;
  #isSealed = false;

  /** A hosted graph is one from `defineJob`, which only a host may run. */
  constructor(isHosted: boolean) {
    this.#isHosted = isHosted;
  }

  add(node: GraphNode): GraphNode {
    if (this.#isSealed) {
      throw new MillraceError(
        'The job has started, so nothing can be added to it. Build all of it inside defineJob().',
      );
    }
    if (node.kind === 'input' || node.kind === 'output') this.#checkPort(node.kind, node.name);
    this.#nodes.push(node);
    return node;
  }

  planForHost(): Plan {
    this.#isSealed = true;
    return planJob(this.#nodes);
  }

  /**
   * The plan of what has been built since the last run, with whatever it draws on. As in Flink, an
   * environment can run one job after another, and a sink runs only once. With `'sinks'`, streams
   * that lead to none are left for a later run.
   */
  planForScript(caller: string, only: 'sinks' | 'all'): Plan {
    if (this.#isHosted) {
      throw new MillraceError(
        `${caller} cannot be called inside defineJob(), because the host runs that job. Remove it, ` +
          "and end the stream with output('name').",
      );
    }
    const nodes = new Set<GraphNode>();
    const include = (node: GraphNode): void => {
      if ('upstream' in node) include(node.upstream);
      nodes.add(node);
    };
    this.#nodes.filter((node) => only === 'all' || isSink(node)).forEach(include);
    this.#nodes = this.#nodes.filter((node) => !nodes.has(node));
    return planJob([...nodes]);
  }

  #checkPort(kind: 'input' | 'output', name: string): void {
    if (typeof name !== 'string' || !/^[^$=][^=]*$/.test(name)) {
      throw new MillraceError(
        `An ${kind} cannot be named ${describe(name)}. Give a string that has no = and does not start with $.`,
      );
    }
    if (this.#nodes.some((node) => node.kind === kind && node.name === name)) {
      const remedy =
        kind === 'input'
          ? 'Keep its stream in a variable, and use that twice'
          : 'Give each its own name';
      throw new MillraceError(`The job has two ${kind}s named ${describe(name)}. ${remedy}.`);
    }
  }
}
