import { checkChoice, checkCount, checkFunction, checkOptions } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import { hasMethod } from '../base/functions.ts';
import type { ParametersLike } from '../base/parameters.ts';
import { MOST_KEY_GROUPS, RuntimeExecutionMode } from '../graph/nodes.ts';
import type { Storage } from '../storage/storage.ts';
import { type DurationLike, toMs } from '../time/duration.ts';

export const ERROR_POLICIES = ['fail', 'dead-letter'] as const;

export type ErrorPolicy = (typeof ERROR_POLICIES)[number];

/** Large enough to hide the cost of a call into a kernel, and small enough to stay in cache. */
export const DEFAULT_BATCH_SIZE = 4096;
/** A message to another thread costs far more than a call. */
export const THREADED_BATCH_SIZE = 16_384;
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
  /** How many subtasks each step has, unless the job sets that itself. */
  readonly parallelism?: number;
  /** It outranks the job's `setRuntimeMode`. */
  readonly mode?: RuntimeExecutionMode;
  /** The global job parameters, unless the job sets those itself. */
  readonly parameters?: ParametersLike;
  /** Where its state is kept. A job that finds state there goes on from it. */
  readonly storage?: Storage;
  /** The default is a second. The job's `enableCheckpointing` outranks it. */
  readonly checkpointInterval?: DurationLike;
  /** How many bytes of memory keyed state may take. The rest stays in `storage` until it is needed. */
  readonly memoryBudget?: number;
  /** What `savepoint()` gave, to start from. */
  readonly savepoint?: Uint8Array;
  /** Whether the stored state of steps that the job no longer has may be dropped. */
  readonly allowNonRestoredState?: boolean;
}

const RUN_OPTIONS = [
  'onError',
  'onWarning',
  'batchSize',
  'parallelism',
  'mode',
  'parameters',
  'storage',
  'checkpointInterval',
  'memoryBudget',
  'savepoint',
  'allowNonRestoredState',
];

export function checkStorage(what: string, storage: unknown): void {
  if (storage === undefined || hasMethod(storage, 'open')) return;
  throw new MillraceError(
    `${what} must be a Storage, such as directoryStorage(path) from millrace/node or indexedDbStorage(name) from millrace/browser, not ${describe(storage)}.`,
  );
}

export function checkRunOptions(where: string, options: RunOptions, others: string[] = []): void {
  checkOptions(where, options, [...RUN_OPTIONS, ...others]);
  checkCount('The option parallelism', options.parallelism, 1, MOST_KEY_GROUPS);
  checkChoice('The option mode', options.mode, Object.values(RuntimeExecutionMode));
  checkChoice('The option onError', options.onError, ERROR_POLICIES);
  if (options.onWarning !== undefined) checkFunction('The option onWarning', options.onWarning);
  checkCount('The option batchSize', options.batchSize, 1, MAX_BATCH_SIZE);
  checkStorage('The option storage', options.storage);
  toMs('The option checkpointInterval', options.checkpointInterval ?? 1, 1);
  checkCount('The option memoryBudget', options.memoryBudget, 1);
  if (options.savepoint === undefined || ArrayBuffer.isView(options.savepoint)) return;
  throw new MillraceError(
    `The option savepoint must be the Uint8Array that savepoint() gave, not ${describe(options.savepoint)}.`,
  );
}
