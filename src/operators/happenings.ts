// What an operator tells a trace of its own workings. All that passes between operators is seen from outside.

import type { TimeDomain } from '../functions/process-functions.ts';

/** One key's window. A global one goes from `-Infinity` to `Infinity`. */
export interface TracedWindow {
  readonly start: number;
  readonly end: number;
  readonly domain: TimeDomain;
  /** It is dropped once its time reaches this, which allowed lateness puts after its end. */
  readonly keptUntil: number;
}

export type Happening =
  | {
      /** A record is added, or refused as too late for it. Purging empties it, and expiry ends it. */
      readonly type: 'window-add' | 'window-refuse' | 'window-purge' | 'window-expire';
      readonly window: TracedWindow;
    }
  | {
      readonly type: 'window-merge';
      readonly window: TracedWindow;
      readonly merged: readonly TracedWindow[];
    }
  | {
      readonly type: 'window-fire';
      readonly window: TracedWindow;
      readonly results: readonly unknown[];
    }
  | {
      /** The record is too late for the step. Without a side output it is dropped. */
      readonly type: 'late';
      readonly sideOutput: string | undefined;
    }
  | {
      /** Only a process function's timers. */
      readonly type: 'timer-set' | 'timer-delete' | 'timer-fire';
      readonly domain: TimeDomain;
      readonly time: number;
    };

export interface OpenWindow extends TracedWindow {
  /** Its records, an `AggregateFunction`'s accumulator, or its result so far. Undefined if it is empty. */
  readonly contents: unknown;
  /** What its trigger and its function keep, by name. */
  readonly state: Readonly<Record<string, unknown>>;
}

/** What an operator keeps for a key without being asked to by a descriptor. */
export interface OwnState {
  readonly windows?: readonly OpenWindow[];
  readonly state?: Readonly<Record<string, unknown>>;
}

/** By `EVENT_TIME` and `PROCESSING_TIME`. */
export const DOMAIN_NAMES: readonly TimeDomain[] = ['EVENT_TIME', 'PROCESSING_TIME'];
