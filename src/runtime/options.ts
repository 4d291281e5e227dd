import { checkChoice, checkCount, checkFunction, checkOptions } from '../base/checks.ts';
import type { ParametersLike } from '../base/parameters.ts';
import { MOST_KEY_GROUPS, RuntimeExecutionMode } from '../graph/nodes.ts';

export const ERROR_POLICIES = ['fail', 'dead-letter'] as const;

export type ErrorPolicy = (typeof ERROR_POLICIES)[number];

/** Large enough to hide the cost of a call into a kernel, and small enough to stay in cache. */
export const DEFAULT_BATCH_SIZE = 4096;
const MAX_BATCH_SIZE = 65_536;

/** What every way of running a job takes. */
export interface RunOptions {
  /**
   * What becomes of a record that cannot be parsed, lacks a usable timestamp or key, or makes a
   * function throw. The default is `'fail'` for `execute()`, and `'dead-letter'` for `startJob`.
   */
  readonly onError?: ErrorPolicy;
  /** Takes warnings, such as of late records. By default they go to `console.warn`. */
  readonly onWarning?: (message: string) => void;
  /** How many records go through the job at a time. It never changes results. */
  readonly batchSize?: number;
  /** How many subtasks each step has, unless the job sets that itself. They share one thread. */
  readonly parallelism?: number;
  /** It outranks the job's `setRuntimeMode`. */
  readonly mode?: RuntimeExecutionMode;
  /** The global job parameters, unless the job sets those itself. */
  readonly parameters?: ParametersLike;
}

export function checkRunOptions(where: string, options: RunOptions, others: string[] = []): void {
  const known = ['onError', 'onWarning', 'batchSize', 'parallelism', 'mode', 'parameters'];
  checkOptions(where, options, [...known, ...others]);
  checkCount('The option parallelism', options.parallelism, 1, MOST_KEY_GROUPS);
  checkChoice('The option mode', options.mode, Object.values(RuntimeExecutionMode));
  checkChoice('The option onError', options.onError, ERROR_POLICIES);
  if (options.onWarning !== undefined) checkFunction('The option onWarning', options.onWarning);
  checkCount('The option batchSize', options.batchSize, 1, MAX_BATCH_SIZE);
}
