import type { Clock } from '../runtime/clock.ts';

/** A clock that moves only when it is told to. */
export class VirtualClock implements Clock {
  #now: number;
  #alarm = Infinity;
  #ring = (): void => {};

  constructor(now: number) {
    this.#now = now;
  }

  now(): number {
    return this.#now;
  }

  setAlarm(time: number, ring: () => void): void {
    this.#alarm = time;
    this.#ring = ring;
  }

  skipTo(time: number): void {
    this.#now = Math.max(this.#now, time);
  }

  /** Moves to the alarm or to `time`, whichever is first, and says whether `time` is reached. */
  stepTowards(time: number): boolean {
    const alarm = this.#alarm;
    this.#now = Math.max(this.#now, Math.min(alarm, time));
    if (alarm > time) return true;
    this.#alarm = Infinity;
    this.#ring();
    return false;
  }
}
