export interface OperatorStatus {
  /** Such as `keyBy(user)`. Errors and dead letters use the same name. */
  readonly name: string;
  /** How many subtasks it has. The counts are for them all. */
  readonly parallelism: number;
  readonly recordsIn: number;
  readonly recordsOut: number;
  /** The watermark that it has handed on: the lowest of its subtasks'. */
  readonly watermark: number;
  /** Records that came too late, whether dropped or put on a side output. */
  readonly late: number;
  /** Records sent to the output `$dead`. */
  readonly dead: number;
  /** How many keys have state. Under a memory budget, only those in memory count. */
  readonly stateKeys: number;
  /** The kernel memory that holds its state. Values in JavaScript are not counted. */
  readonly stateBytes: number;
  /** Whether it works on whole columns, on the kernels' path, and not record by record. */
  readonly kernel: boolean;
  /** In words, what holds event time back. Only for operators that keep time. */
  readonly eventTime?: string;
}

export interface CheckpointStatus {
  /** They count up from 1. It is 0 until there has been one. */
  readonly id: number;
  /** When it was taken, in epoch milliseconds. */
  readonly time: number;
  /** What it wrote to storage. 0 for one that the job was restored from. */
  readonly bytes: number;
}

export interface JobStatus {
  readonly state: 'running' | 'restarting' | 'finished' | 'closed' | 'failed';
  /** Why it failed, if it has. */
  readonly error?: string;
  /** How many times it has started again after a failure. Absent until it has. */
  readonly restarts?: number;
  /** The latest, if it takes checkpoints. */
  readonly checkpoint?: CheckpointStatus;
  /** Each comes after those that feed it. */
  readonly operators: readonly OperatorStatus[];
}
