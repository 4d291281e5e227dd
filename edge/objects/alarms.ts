// A Durable Object has one alarm, and each setting of it is a row written. So it is only ever brought
// forward, and may ring with nothing to do. What is due very soon uses a timeout, which is free but keeps
// the object awake and dies with it, and has the alarm a little later in case it does.

import type { Clock } from '../../src/runtime/clock.ts';
import { DAY_MS, MINUTE_MS } from '../../src/time/duration.ts';
import type { ObjectStorage } from './platform.ts';

const SOON_MS = 1000;
const BACKSTOP_MS = 2000;
const FURTHEST_MS = 30 * DAY_MS;

interface Wish {
  readonly time: number;
  readonly ring: () => void;
  timeout?: ReturnType<typeof setTimeout>;
}

export class Alarms {
  readonly #storage: ObjectStorage;
  readonly #wishes = new Map<Clock, Wish>();
  #setFor = Infinity;

  constructor(storage: ObjectStorage) {
    this.#storage = storage;
  }

  /** It must be done before any clock is used, or a pending alarm could be put off. */
  async load(): Promise<void> {
    this.#setFor = (await this.#storage.getAlarm()) ?? Infinity;
  }

  readonly createClock = (): Clock => {
    const clock: Clock = {
      now: () => Date.now(),
      setAlarm: (time, ring) => this.#wish(clock, time, ring),
    };
    return clock;
  };

  /** The object's alarm has rung. */
  ring(): void {
    this.#setFor = Infinity;
    for (const [clock, { time, ring }] of [...this.#wishes]) {
      const isDue = time <= Date.now();
      this.#wish(clock, isDue ? Infinity : time, ring);
      if (isDue) ring();
    }
  }

  #wish(clock: Clock, time: number, ring: () => void): void {
    clearTimeout(this.#wishes.get(clock)?.timeout);
    this.#wishes.delete(clock);
    if (time === Infinity) return;
    const [now, wish]: [number, Wish] = [Date.now(), { time, ring }];
    const isSoon = time - now <= SOON_MS;
    this.#wishes.set(clock, wish);
    if (isSoon) {
      wish.timeout = setTimeout(
        () => {
          this.#wishes.delete(clock);
          ring();
        },
        Math.max(0, time - now),
      );
    }
    const wanted = isSoon ? now + BACKSTOP_MS : Math.min(time, now + FURTHEST_MS);
    // The platform gives up on an alarm whose handler keeps dying.
    if (wanted >= this.#setFor && this.#setFor > now - MINUTE_MS) return;
    this.#setFor = wanted;
    // If this fails, so does every message that would follow it, and the object is reset.
    this.#storage.setAlarm(wanted).catch(() => {});
  }
}
