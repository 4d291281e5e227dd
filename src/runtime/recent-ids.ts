/** The ids of recent sends, so that a repeat can be acknowledged and ignored. */
export class RecentIds {
  readonly #retentionMs: number;
  /** Oldest first. */
  readonly #seenAt = new Map<string, number>();
  #sizeAfterSweep = 0;

  constructor(retentionMs: number) {
    this.#retentionMs = retentionMs;
  }

  has(id: string, now: number): boolean {
    return now - (this.#seenAt.get(id) ?? -Infinity) < this.#retentionMs;
  }

  /** Those that still count, each with the time of its send. */
  list(now: number): [id: string, time: number][] {
    return [...this.#seenAt].filter(([id]) => this.has(id, now));
  }

  add(id: string, now: number): void {
    this.#seenAt.delete(id);
    this.#seenAt.set(id, now);
    if (this.#seenAt.size < 1.25 * this.#sizeAfterSweep) return;
    for (const old of this.#seenAt.keys()) {
      if (this.has(old, now)) break;
      this.#seenAt.delete(old);
    }
    this.#sizeAfterSweep = this.#seenAt.size;
  }
}
