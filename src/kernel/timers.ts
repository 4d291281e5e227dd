import { TIMER_END, TIMER_START, TIMER_TIME } from './abi.ts';
import type { Address } from './exports.ts';
import type { Kernel } from './kernel.ts';
import type { KeyTable } from './key-table.ts';

/** The bounds of the window that a timer belongs to. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Timer extends Span {
  readonly keyId: number;
  /** `EVENT_TIME` or `PROCESSING_TIME`. */
  readonly domain: number;
  readonly time: number;
}

const [TIMER_BYTES, DOMAIN_OFFSET] = [32, 28];

/** The timers in a key's run. */
export function timersIn(run: DataView): Pick<Timer, 'domain' | 'time'>[] {
  return Array.from({ length: run.byteLength / TIMER_BYTES }, (_, index) => ({
    domain: run.getUint32(index * TIMER_BYTES + DOMAIN_OFFSET, true),
    time: run.getFloat64(index * TIMER_BYTES, true),
  }));
}

/** The timers of one operator, kept with their keys. Each key, domain, time and span has one. */
export class Timers {
  readonly #kernel: Kernel;
  readonly #keys: KeyTable;
  readonly #address: Address;

  constructor(kernel: Kernel, keys: KeyTable) {
    this.#kernel = kernel;
    this.#address = kernel.wasm.createTimers(keys.address);
    this.#keys = keys;
    keys.firedBy = [this.#address, 0, 0];
  }

  add(keyId: number, domain: number, time: number, { start, end }: Span): void {
    try {
      this.#kernel.wasm.addTimer(this.#address, keyId, domain, time, start, end);
    } catch (error) {
      throw this.#kernel.explain(error);
    }
  }

  remove(keyId: number, domain: number, time: number, { start, end }: Span): void {
    this.#kernel.wasm.removeTimer(this.#address, keyId, domain, time, start, end);
  }

  /** The time of a domain's first timer, or NaN if it has none. */
  next(domain: number): number {
    return this.#keys.orHorizon(domain, this.#kernel.wasm.nextTimer(this.#address, domain));
  }

  /** Removes a domain's first timer, if its time is `upTo` or earlier. Ties go in order of making. */
  take(domain: number, upTo: number): Timer | undefined {
    const { takeTimer, takenTimer } = this.#kernel.wasm;
    const keyId = takeTimer(this.#address, domain, upTo);
    if (keyId < 0) return undefined;
    const time = takenTimer(TIMER_TIME);
    return { keyId, domain, time, start: takenTimer(TIMER_START), end: takenTimer(TIMER_END) };
  }

  beforeSweep(): void {
    this.#kernel.wasm.pruneTimers(this.#address);
  }

  afterRollback(): void {
    this.#kernel.wasm.reindexTimers(this.#address);
  }
}
