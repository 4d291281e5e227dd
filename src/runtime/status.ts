export interface OperatorStatus {
  /** Such as `keyBy(user)`. Errors and dead letters use the same name. */
  readonly name: string;
  readonly recordsIn: number;
  readonly recordsOut: number;
  /** The highest watermark it has handed on. */
  readonly watermark: number;
  /** Records dropped because all their windows had fired. */
  readonly late: number;
  /** Records sent to the output `$dead`. */
  readonly dead: number;
  /** How many keys have state. */
  readonly stateKeys: number;
  /** The kernel memory that holds its state. */
  readonly stateBytes: number;
  /** Whether it works on whole columns, on the kernels' path, and not record by record. */
  readonly kernel: boolean;
  /** In words, what holds event time back. Only for operators that keep time. */
  readonly eventTime?: string;
}

export interface JobStatus {
  readonly state: 'running' | 'finished' | 'closed' | 'failed';
  /** Each comes after the one that feeds it. */
  readonly operators: readonly OperatorStatus[];
}
