// Seeded payments, 30,000 to a second of event time and up to 2 s out of order.

import { seededBelow } from './random.ts';
import { FIRST_TIME, type Slice, sliced } from './work.ts';

const EVENTS_PER_MS = 30;
const DISORDER_MS = 2000;

export const SMALL_CENTS = 100;
export const LARGE_CENTS = 50_000;

export interface Payment {
  account: string;
  ts: number;
  cents: number;
}

/** One in ten is small, so that the fraud detector has timers to set, and about one in seven large. */
export function payments(eventCount: number, keyCount: number): Slice[] {
  const below = seededBelow();
  const accounts = Array.from({ length: keyCount }, (_, id) => `user-${id}`);
  const events = Array.from(
    { length: eventCount },
    (_, index): Payment => ({
      account: accounts[below(keyCount)],
      ts: FIRST_TIME + Math.floor(index / EVENTS_PER_MS) - below(DISORDER_MS),
      cents: below(10) === 0 ? below(SMALL_CENTS) : SMALL_CENTS + below(60_000),
    }),
  );
  return sliced(events, () => 'payments');
}
