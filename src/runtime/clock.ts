import type { Progress } from '../base/turns.ts';

/** Processing time, as a host supplies it. */
export interface Clock {
  now(): number;
  /** Calls `ring` at `time` or soon after, in place of any earlier alarm. `Infinity` sets none. */
  setAlarm(time: number, ring: () => void): void;
}

/** A timeout does not count the time that a machine sleeps, so an alarm looks at the clock this often. */
const LONGEST_NAP_MS = 1000;
export const TIME_SLICE_MS = 10;
/** In a page, or in one of its Workers. */
const isInBrowser = 'document' in globalThis || 'importScripts' in globalThis;

export function systemClock(): Clock {
  let timeout: ReturnType<typeof setTimeout> | undefined;
  const setAlarm: Clock['setAlarm'] = (time, ring) => {
    clearTimeout(timeout);
    if (time === Infinity) return;
    const delayMs = Math.max(0, time - Date.now());
    timeout =
      delayMs > LONGEST_NAP_MS
        ? setTimeout(setAlarm, LONGEST_NAP_MS, time, ring)
        : setTimeout(ring, delayMs);
  };
  return { now: () => Date.now(), setAlarm };
}

/** Lets timers and I/O have a turn, which a chain of promises alone never does. */
export function nextTask(): Promise<unknown> {
  if (!isInBrowser)
    return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
  // A browser delays timeouts, in a hidden tab by as much as a minute.
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => {
    port1.onmessage = resolve;
  }).finally(() => port1.close());
}

let slice: { readonly endsAt: number; readonly over: Promise<void> } | undefined;

/** In a browser, has long work wait for the next task now and then, so that the page can respond. */
export function giveWay(): Progress {
  if (!isInBrowser) return undefined;
  slice ??= {
    endsAt: Date.now() + TIME_SLICE_MS,
    over: nextTask().then(() => {
      slice = undefined;
    }),
  };
  return Date.now() < slice.endsAt ? undefined : slice.over;
}
