import { grouped } from '../../src/base/errors.ts';
import { SECOND_MS } from '../../src/time/duration.ts';
import { HttpError } from './http-error.ts';

export type PublicLimits = Record<'inputs' | 'outputs', RateLimit>;

/** Beacons are never repeated, so readers must not use up what they may. */
export function publicLimits(perSecond: number): PublicLimits {
  return { inputs: new RateLimit(perSecond), outputs: new RateLimit(perSecond) };
}

/** Lets through so many requests a second, and up to a second's worth at once. */
class RateLimit {
  readonly #perSecond: number;
  #left: number;
  #filledAt = -Infinity;

  constructor(perSecond: number) {
    this.#perSecond = this.#left = perSecond;
  }

  take(): void {
    if (this.#perSecond === Infinity) return;
    const now = Date.now();
    const earned = (Math.max(0, now - this.#filledAt) / SECOND_MS) * this.#perSecond;
    this.#left = Math.min(this.#perSecond, this.#left + earned);
    this.#filledAt = now;
    if (this.#left < 1)
      throw new HttpError(
        429,
        `The public may make ${grouped(this.#perSecond)} requests a second. Try again shortly.`,
      );
    this.#left--;
  }
}
