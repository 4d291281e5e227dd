import { checkCount } from '../base/checks.ts';
import { describe, MillraceError } from '../base/errors.ts';
import { type DurationLike, toMs } from './duration.ts';

/** Given the time of each failure in turn, it gives the wait before a restart, or nothing to give up. */
export type Backoff = (now: number) => number | undefined;

/** Says whether a job that has failed starts again, and when. `RestartStrategies` makes them. */
export class RestartStrategy {
  /** @internal Absent if the job never restarts. */
  readonly createBackoff: (() => Backoff) | undefined;

  /** @internal */
  constructor(createBackoff?: () => Backoff) {
    this.createBackoff = createBackoff;
  }
}

function noRestart(): RestartStrategy {
  return new RestartStrategy();
}

/** Restarts up to `attempts` times in all. */
function fixedDelayRestart(attempts: number, delay: DurationLike): RestartStrategy {
  checkCount('The number of restart attempts', attempts ?? null, 0);
  const delayMs = toMs('The delay before a restart', delay, 0);
  return new RestartStrategy(() => {
    let left = attempts;
    return () => (left-- > 0 ? delayMs : undefined);
  });
}

/** Gives up once more than `mostFailures` have come within `interval`. */
function failureRateRestart(
  mostFailures: number,
  interval: DurationLike,
  delay: DurationLike,
): RestartStrategy {
  checkCount('The failure rate', mostFailures ?? null, 1);
  const intervalMs = toMs('The interval of a failure rate', interval, 1);
  const delayMs = toMs('The delay before a restart', delay, 0);
  return new RestartStrategy(() => {
    let recent: number[] = [];
    return (now) => {
      recent = [...recent.filter((time) => now - time <= intervalMs), now];
      return recent.length > mostFailures ? undefined : delayMs;
    };
  });
}

/** Never gives up. The wait grows with each failure, and starts over after a quiet `resetAfter`. */
export function exponentialDelayRestart(
  initial: DurationLike = '1s',
  longest: DurationLike = '1m',
  multiplier = 1.5,
  resetAfter: DurationLike = '1h',
  jitter = 0.1,
): RestartStrategy {
  const initialMs = toMs('The first delay before a restart', initial, 1);
  const longestMs = toMs('The longest delay before a restart', longest, initialMs);
  const resetMs = toMs('The time after which the delay is reset', resetAfter, 1);
  if (!(multiplier >= 1 && jitter >= 0 && jitter <= 1)) {
    throw new MillraceError(
      'exponentialDelayRestart() takes a multiplier of 1 or more and a jitter from 0 to 1, not ' +
        `${describe(multiplier)} and ${describe(jitter)}.`,
    );
  }
  return new RestartStrategy(() => {
    let [delayMs, restartedAt] = [0, -Infinity];
    return (now) => {
      const isFresh = now - restartedAt >= resetMs;
      delayMs = isFresh ? initialMs : Math.min(delayMs * multiplier, longestMs);
      const jittered = Math.round(delayMs * (1 + jitter * (2 * Math.random() - 1)));
      restartedAt = now + Math.min(Math.max(jittered, initialMs), longestMs);
      return restartedAt - now;
    };
  });
}

/**
 * @example
 * env.setRestartStrategy(RestartStrategies.fixedDelayRestart(3, '10s'));
 */
export const RestartStrategies = {
  noRestart,
  fixedDelayRestart,
  failureRateRestart,
  exponentialDelayRestart,
} as const;
