import { grouped } from '../../src/base/errors.ts';
import { SECOND_MS } from '../../src/time/duration.ts';
import { HttpError } from './http-error.ts';

/** Lets through so many requests a second, and up to a second's worth at once. */
export class RateLimit {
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
