import { MINUTE_MS } from '../time/duration.ts';

/** An id that starts with this serves only the retries of one request, and there may be very many. */
export const BRIEF_ID = '$brief:';
export const BRIEF_RETENTION_MS = 10 * MINUTE_MS;

/** The ids of recent sends, so that a repeat can be acknowledged and ignored. */
export class RecentIds {
  readonly #retentionMs: number;
  readonly #seenAt = new Map<string, number>();
  #sizeAfterSweep = 0;

  constructor(retentionMs: number) {
    this.#retentionMs = retentionMs;
  }

  has(id: string, now: number): boolean {
    const ageMs = now - (this.#seenAt.get(id) ?? -Infinity);
    return ageMs < this.#retentionMs && (!id.startsWith(BRIEF_ID) || ageMs < BRIEF_RETENTION_MS);
  }

  /** Those that still count, each with the time of its send. */
  list(now: number): [id: string, time: number][] {
    return [...this.#seenAt].filter(([id]) => this.has(id, now));
  }

  add(id: string, now: number): void {
    this.#seenAt.set(id, now);
    if (this.#seenAt.size < 1.25 * this.#sizeAfterSweep) return;
    for (const old of this.#seenAt.keys()) if (!this.has(old, now)) this.#seenAt.delete(old);
    this.#sizeAfterSweep = this.#seenAt.size;
  }
}
