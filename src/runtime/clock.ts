import { LONGEST_DELAY_MS } from '../time/duration.ts';

/** Processing time, as a host supplies it. */
export interface Clock {
  now(): number;
  /** Calls `ring` at `time` or soon after, in place of any earlier alarm. `Infinity` sets none. */
  setAlarm(time: number, ring: () => void): void;
}

/** An alarm too far off for `setTimeout` rings early, and is simply set again. */
export function systemClock(): Clock {
  let timeout: ReturnType<typeof setTimeout> | undefined;
  return {
    now: () => Date.now(),
    setAlarm(time, ring) {
      clearTimeout(timeout);
      if (time < Infinity)
        timeout = setTimeout(ring, Math.max(0, Math.min(time - Date.now(), LONGEST_DELAY_MS)));
    },
  };
}

/** Lets timers and I/O have a turn, which a chain of promises alone never does. */
export function nextTask(): Promise<unknown> {
  return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
}
