// What the API builds and the planner reads. Each node brings the function that makes its operator.

import type { Configuration, Parameters } from '../base/parameters.ts';
import type { InputOptions } from '../formats/input-options.ts';
import type { Operator, OperatorContext } from '../operators/operator.ts';
import type { Partitioning } from '../operators/partitioners.ts';
import type { WatermarkSettings } from '../operators/watermarker.ts';
import type { RegisteredType } from '../storage/codec/types.ts';
import type { Storage } from '../storage/storage.ts';
import type { RestartStrategy } from '../time/restart-strategies.ts';

/** The output that takes records which met an error. */
export const DEAD_LETTERS = '$dead';

/** Flink's limit. */
export const MOST_KEY_GROUPS = 32_768;

export const RuntimeExecutionMode = {
  STREAMING: 'streaming',
  /** Event time stands still until the input ends, so nothing is late. */
  BATCH: 'batch',
  /** Batch if every source is bounded. */
  AUTOMATIC: 'automatic',
} as const;
export type RuntimeExecutionMode = (typeof RuntimeExecutionMode)[keyof typeof RuntimeExecutionMode];

export interface Edge {
  readonly from: GraphNode;
  /** The id of the side output that it carries, if not the main one. */
  readonly sideOutput?: string;
  /** Without one, it is forward between equal parallelisms, and otherwise rebalanced. */
  readonly partitioning?: Partitioning;
  /** Present if it feeds the second input of two. */
  readonly side?: 1;
}

/** A selector that a step applies, and what for. Anything but a field's name needs whole records. */
export type Read = readonly [
  selector: unknown,
  role?: 'measures' | 'keys' | 'formattedDates' | undefined,
];

export interface StepSpec {
  /** The step's name, unless the job gives it one: `keyBy`, or with a detail `keyBy(user)`. */
  readonly kind: string;
  readonly detail?: unknown;
  /** Tells its stored state from that of steps which would otherwise differ only in their order. */
  readonly variant?: string;
  /** What it does, for `explain`. */
  readonly words: string;
  /** For a trace, a window takes the general operator. */
  create(context: OperatorContext, isTraced?: boolean): Operator;
  /** Whether `create` and its operator can do without the part of the engine that is fetched on demand. */
  readonly isCore?: boolean;

  /** Whether it works on whole columns, on the kernels' path, and not record by record. */
  readonly inKernel?: boolean | 'when streaming';
  /** Absent if it takes whole records. */
  readonly reads?: readonly Read[] | undefined;
  /** Whether the records that it emits are those that it took. */
  readonly passesRecords?: boolean;
  /**
   * Its parallelism, if not the job's: always 1; that of its input if it can be chained to it; or
   * the same, but only on a chain that starts at a source.
   */
  readonly placement?: 'single' | 'with input' | 'with source' | undefined;

  readonly source?: {
    /** Words such as `input "orders"`. */
    readonly label: string;
    /** Absent for a port, where that depends on the host. */
    readonly isBounded?: boolean;
    readonly options?: InputOptions;
  };
  readonly isSink?: boolean;
  /** Whether its function is only a lambda, where another of its kind may have state. */
  readonly isStateless?: boolean;
  /** Whether its results come from outside, so that running it again may give others. */
  readonly isAsync?: boolean;
  readonly givesEarlyResults?: boolean;
  /** The name of the input or output port that it is. */
  readonly port?: string;

  /** For a step that makes watermarks in place of those from upstream. */
  readonly watermarks?: WatermarkSettings;
  /** Whether its records can have timestamps though those upstream have none. */
  readonly mayStamp?: boolean;
  /** For a step that cannot do without timestamps, what to do if there are none. */
  readonly needsTime?: string | undefined;
}

export interface GraphNode extends StepSpec {
  readonly inputs: readonly Edge[];
  name?: string;
  uid?: string;
  parallelism?: number;
  maxParallelism?: number;
  parameters?: Configuration;
}

/** What a job sets on its environment. */
export interface JobSettings {
  parallelism?: number;
  maxParallelism?: number;
  mode?: RuntimeExecutionMode;
  watermarkIntervalMs: number;
  parameters: Parameters;
  readonly cachedFiles: Map<string, string>;
  readonly types: RegisteredType[];
  readonly checkpoints: CheckpointSettings;
  restartStrategy?: RestartStrategy;
}

export const CheckpointingMode = {
  EXACTLY_ONCE: 'EXACTLY_ONCE',
  /** Being exact costs nothing here, so this is exact too. */
  AT_LEAST_ONCE: 'AT_LEAST_ONCE',
} as const;
export type CheckpointingMode = keyof typeof CheckpointingMode;

export const ExternalizedCheckpointCleanup = {
  RETAIN_ON_CANCELLATION: 'RETAIN_ON_CANCELLATION',
  DELETE_ON_CANCELLATION: 'DELETE_ON_CANCELLATION',
} as const;
export type ExternalizedCheckpointCleanup = keyof typeof ExternalizedCheckpointCleanup;

export interface CheckpointSettings {
  /** Absent unless the job has enabled checkpointing. */
  intervalMs?: number;
  mode: CheckpointingMode;
  minPauseMs: number;
  timeoutMs: number;
  cleanup: ExternalizedCheckpointCleanup;
  storage?: Storage;
  memoryBudget?: number | undefined;
}

export interface Graph {
  /** In the order they were made, so each comes after its inputs. */
  readonly nodes: readonly GraphNode[];
  readonly settings: JobSettings;
}
