import { LONGEST_DELAY_MS } from './duration.ts';

const FIRST_DELAY_MS = 250;
export const MOST_DELAY_MS = 30_000;
/** Up to this share is added to a delay, so that clients that were dropped together come back apart. */
const JITTER = 0.5;

/** `retry` counts from 0. It is never less than a server asked for, and only the first is under 250. */
export function delayBefore(retry: number, askedMs?: number): number {
  const usualMs = Math.min(FIRST_DELAY_MS * 2 ** retry, MOST_DELAY_MS);
  const leastMs = retry === 0 ? (askedMs ?? usualMs) : Math.max(askedMs ?? 0, usualMs);
  return Math.min(leastMs * (1 + JITTER * Math.random()), LONGEST_DELAY_MS);
}
