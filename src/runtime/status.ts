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
  /** How many keys have state. */
  readonly stateKeys: number;
  /** The kernel memory that holds its state. Values in JavaScript are not counted. */
  readonly stateBytes: number;
  /** Whether it works on whole columns, on the kernels' path, and not record by record. */
  readonly kernel: boolean;
  /** In words, what holds event time back. Only for operators that keep time. */
  readonly eventTime?: string;
}

export interface JobStatus {
  readonly state: 'running' | 'finished' | 'closed' | 'failed';
  /** Why it failed, if it has. */
  readonly error?: string;
  /** Each comes after those that feed it. */
  readonly operators: readonly OperatorStatus[];
}
