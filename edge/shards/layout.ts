// Where each step of a job runs. A step's *width* is how many shards run it: the first so many. It is a
// *crossing* if its input comes by mail, and its *level* is how many crossings lie on the way to it.

import type { Job } from '../../src/api/job.ts';
import type { GraphNode } from '../../src/graph/nodes.ts';
import type { Operator, OperatorContext } from '../../src/operators/operator.ts';
import { BROADCAST, FORWARD, GLOBAL } from '../../src/operators/partitioners.ts';
import {
  type Plan,
  type PlanOptions,
  planJob,
  type Step,
  type StepInput,
} from '../../src/plan/plan.ts';
import { stepIdsOf } from '../../src/runtime/durable/step-ids.ts';

export interface Spread {
  readonly shards: number;
  /** How many of them take input. */
  readonly sources: number;
}

export interface Placing {
  /** What its mail is sent to: its id, or for an output its name, which outlasts changes upstream. */
  readonly address: string;
  readonly width: number;
  readonly level: number;
  readonly isCrossing: boolean;
}

/** All that must stay as it is while a step's state and mail are stored. It is part of the stored format. */
export interface Outline {
  readonly width: number;
  /** For a crossing, where its letters come from and what is in them. */
  readonly mail: string | undefined;
}

/** Who takes part in one level of a wave. Each number is of the first so many shards. */
export interface Level {
  readonly senders: number;
  readonly receivers: number;
}

export const IDLE: Operator = { process() {} };

export class Layout {
  readonly spread: Spread;
  /** By rank. */
  readonly placings: Placing[] = [];
  /** The last one takes dead letters to the first shard. */
  readonly levels: readonly Level[];
  /** How many shards have watermarks that follow the clock. */
  readonly clockFollowers: number;
  readonly hasOwnSources: boolean;
  /** By address. */
  readonly outline = new Map<string, Outline>();
  readonly #job: Job;
  readonly #options: PlanOptions;

  constructor(job: Job, spread: Spread, options: PlanOptions) {
    this.#job = job;
    this.#options = options;
    this.spread = spread;
    const plan = job.plan(options);
    for (const [rank, id] of stepIdsOf(plan).entries()) this.#place(plan.steps[rank], id);
    const widest = (steps: readonly Step[]): number =>
      Math.max(0, ...steps.map(({ rank }) => this.placings[rank].width));
    const depth = Math.max(
      1,
      ...this.placings.map(({ level, width }) => level + Number(width > 1)),
    );
    this.levels = Array.from({ length: depth + 1 }, (_, level) => {
      const steps = plan.steps.filter(({ rank }) => this.placings[rank].level === level);
      const feeders = steps.flatMap(({ rank, inputs }) =>
        this.placings[rank].isCrossing ? inputs.map(({ from }) => from) : [],
      );
      return {
        senders: widest(level === depth ? plan.steps : feeders),
        receivers: Math.max(1, widest(steps)),
      };
    });
    this.hasOwnSources = plan.sources.length > plan.inputs.size;
    this.clockFollowers = widest(plan.steps.filter(followsClock));
  }

  /** The job as one shard runs it. `dueAbove` says what the other shards' event time waits for. */
  planFor(shard: number, dueAbove: (watermark: number) => number): Plan {
    const [graph] = this.#job.plan(this.#options).slots;
    for (const [rank, node] of graph.nodes.entries()) {
      const [{ width }, { create }] = [this.placings[rank], node];
      const createHere = (context: OperatorContext): Operator => {
        const { dueDownstream } = context;
        const dueAnywhere = (watermark: number): number =>
          Math.min(dueDownstream(watermark), dueAbove(watermark));
        return create(
          Object.assign(context, {
            subtask: shard,
            parallelism: width,
            dueDownstream: dueAnywhere,
          }),
        );
      };
      const own: Partial<GraphNode> = {
        parallelism: 1,
        create: shard < width ? createHere : () => IDLE,
      };
      Object.assign(node, own);
    }
    const plan = planJob(() => graph, this.#options);
    for (const step of plan.steps)
      if (this.placings[step.rank].isCrossing) Object.assign(step, { isChained: false });
    return plan;
  }

  #place(step: Step, id: string): void {
    const { inputs, node } = step;
    const address = node.isSink && node.port ? `output(${node.port})` : id;
    const feeders = inputs.map(({ from }) => this.placings[from.rank]);
    const width = this.#widthOf(step);
    const deepest = Math.max(0, ...feeders.map(({ level }) => level));
    const staysPut = ({ partitioning = FORWARD }: StepInput, edge: number): boolean =>
      feeders[edge].width === width &&
      feeders[edge].level === deepest &&
      (width === 1 || partitioning === FORWARD);
    const isCrossing = !inputs.every(staysPut);
    const level = deepest + Number(isCrossing);
    this.placings.push({ address, width, level, isCrossing });
    // Mail for a window in a kernel has only the fields that it reads.
    const fields = step.inKernel
      ? node.reads?.map(([selector]) => typeof selector === 'string' && selector)
      : undefined;
    const senders = feeders.map((feeder) => [feeder.width, feeder.level]);
    this.outline.set(address, {
      width,
      mail: isCrossing ? JSON.stringify([level, senders, fields]) : undefined,
    });
  }

  /** Records stay in the shard that took them until a key, or an outright request, moves them. */
  #widthOf({ node, inputs }: Step): number {
    const { shards, sources } = this.spread;
    if (node.source) return node.port ? sources : 1;
    if (node.placement === 'single' || node.parallelism === 1) return 1;
    // Watermarks that each shard made of its own share would depend on the number of shards.
    const isAtSource = ({ from, partitioning = FORWARD }: StepInput): boolean =>
      partitioning === FORWARD && this.placings[from.rank].level === 0;
    if (node.placement === 'with source' && !inputs.every(isAtSource)) return 1;
    const widths = inputs.flatMap(({ from, partitioning = FORWARD }) => {
      if (partitioning === BROADCAST) return [];
      if (partitioning === GLOBAL) return 1;
      return partitioning === FORWARD ? this.placings[from.rank].width : shards;
    });
    return widths.length > 0 ? Math.max(...widths) : shards;
  }
}

export function followsClock({ node: { watermarks } }: Step): boolean {
  return Boolean(watermarks?.isIngestion) || watermarks?.followClockAfterMs !== undefined;
}
