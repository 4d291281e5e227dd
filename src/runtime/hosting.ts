// What a host asks of a job, and what follows from that together with the job's own settings.

import { MillraceError } from '../base/errors.ts';
import type { Feed } from '../formats/parcel.ts';
import type { TwoPhaseCommitSinkFunction } from '../functions/two-phase-sink.ts';
import type { CheckpointSettings } from '../graph/nodes.ts';
import type { Plan } from '../plan/plan.ts';
import { memoryStorage } from '../storage/memory-storage.ts';
import type { Storage } from '../storage/storage.ts';
import { SECOND_MS, toMs } from '../time/duration.ts';
import { type Backoff, exponentialDelayRestart } from '../time/restart-strategies.ts';
import type { Attempt } from './attempt.ts';
import type { Border } from './border.ts';
import type { Clock } from './clock.ts';
import type { Surroundings } from './host.ts';
import type { Inlet } from './inlet.ts';
import type { Owners } from './instances.ts';
import type { OutputLog } from './output-log.ts';
import type { PumpOptions } from './pump.ts';
import type { StartOptions } from './running-job.ts';

export interface Hosting extends Pick<PumpOptions, 'leavesOpen'> {
  /** Builds the job anew, for a restart. */
  replan(): Plan;
  readonly options: StartOptions;
  readonly surroundings: Surroundings;
  readonly clock: Clock;
  /** The outputs whose latest rows are kept in storage. */
  readonly outputs?: ReadonlyMap<string, OutputLog>;
  /** Whether `deliver` gets rows at once, though a restart may give them again. */
  readonly deliversEarly?: boolean;
  /** For each attempt, sinks that take outputs' rows in place of `deliver`. `invoke` must not wait. */
  createSinks?(): ReadonlyMap<string, TwoPhaseCommitSinkFunction<readonly unknown[], unknown>>;
  /** Has input ports read, in place of being sent to. */
  portFeed?(inlet: Inlet): Feed;
  /** Sees each attempt before any of its functions is opened, and may refuse it by throwing. */
  onAttempt?(attempt: Attempt): void;
  /** Makes each attempt one shard of a job. */
  createBorder?(attempt: Attempt): Border;
  /** Whether any input would start the job, so that the time in which it is down counts as silence. */
  readonly wakesOnInput?: boolean;
  readonly owners?: Owners;
  /** If present, it takes the errors of values that cannot be stored, and the job goes on. */
  readonly onUnstorable?: ((error: Error) => void) | undefined;
}

export interface Durability extends Omit<CheckpointSettings, 'storage' | 'intervalMs'> {
  readonly storage: Storage;
  readonly intervalMs: number;
  /** Whether the job has asked for checkpoints, which then come even when there is no news. */
  readonly isEnabled: boolean;
  /** Whether nobody gave it storage, so that its checkpoints go when it does. */
  readonly isFleeting: boolean;
}

/** Nothing for a job that takes no checkpoints. One that may restart takes them, if only in memory. */
export function durabilityOf(plan: Plan, options: StartOptions): Durability | undefined {
  const { checkpoints, restartStrategy } = plan.slots[0].settings;
  const storage = options.storage ?? checkpoints.storage;
  const memoryBudget = options.memoryBudget ?? checkpoints.memoryBudget;
  const isEnabled = checkpoints.intervalMs !== undefined;
  if (!storage && memoryBudget !== undefined) {
    throw new MillraceError(
      'The option memoryBudget needs the option storage, for what does not fit.',
    );
  }
  if (!storage && !isEnabled && !restartStrategy?.createBackoff) return undefined;
  return {
    ...checkpoints,
    storage: storage ?? memoryStorage(),
    intervalMs: checkpoints.intervalMs ?? toMs('', options.checkpointInterval ?? SECOND_MS),
    memoryBudget: memoryBudget === Infinity ? undefined : memoryBudget,
    isEnabled,
    isFleeting: !storage,
  };
}

export function backoffOf(plan: Plan): Backoff | undefined {
  const { checkpoints, restartStrategy } = plan.slots[0].settings;
  const usual = checkpoints.intervalMs ? exponentialDelayRestart() : undefined;
  return (restartStrategy ?? usual)?.createBackoff?.();
}

/** Whether all that goes into the job can be logged and played again. */
export function isReplayable({ steps }: Plan): boolean {
  return steps.every(({ node }) => !node.isAsync && (!node.source || node.port));
}
