import type { Clock } from '../../src/runtime/clock.ts';

/** Sends that come within this time share a wave, and with it the writes of every shard. */
const LINGER_MS = 50;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 30_000;

/** Sees to it that a shard's mail gets a wave: soon, and again until one has passed. */
export class Courier {
  readonly #clock: Clock;
  readonly #wave: () => Promise<void>;
  readonly #onFailure: (error: unknown) => void;
  #isWanted = false;
  #isStopped = false;
  #retryMs = FIRST_RETRY_MS;
  #current: Promise<void> | undefined;
  #next: Promise<void> | undefined;

  constructor(clock: Clock, wave: () => Promise<void>, onFailure: (error: unknown) => void) {
    this.#clock = clock;
    this.#wave = wave;
    this.#onFailure = onFailure;
  }

  /** Whether some mail may not have arrived. */
  get isBehind(): boolean {
    return this.#isWanted || this.#current !== undefined;
  }

  readonly want = (): void => {
    if (!this.#isWanted && !this.#current) this.#callIn(LINGER_MS);
    this.#isWanted = true;
  };

  /** Resolves once a wave has passed that began after this call. */
  settle(): Promise<void> {
    if (!this.#current) {
      this.#current = this.#run();
      return this.#current;
    }
    const again = (): Promise<void> => {
      this.#next = undefined;
      return this.#current ?? this.settle();
    };
    this.#next ??= this.#current.then(again, again);
    return this.#next;
  }

  stop(): void {
    this.#callIn(Infinity);
    this.#isStopped = true;
  }

  async #run(): Promise<void> {
    this.#isWanted = false;
    // The alarm outlives the process, so it is set before anything can go wrong.
    this.#callIn(this.#retryMs);
    try {
      await this.#wave();
      this.#retryMs = FIRST_RETRY_MS;
      this.#callIn(this.#isWanted ? LINGER_MS : Infinity);
    } catch (error) {
      this.#isWanted = true;
      this.#callIn(this.#retryMs);
      if (!this.#isStopped && this.#retryMs === FIRST_RETRY_MS) this.#onFailure(error);
      this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
      throw error;
    } finally {
      this.#current = undefined;
    }
  }

  #callIn(delayMs: number): void {
    if (this.#isStopped) return;
    this.#clock.setAlarm(this.#clock.now() + delayMs, () => {
      if (this.#current) this.#callIn(this.#retryMs);
      else this.settle().catch(() => {});
    });
  }
}
