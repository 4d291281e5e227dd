import { checkChoice } from '../base/checks.ts';
import { type DurationLike, SECOND_MS, toMs } from '../time/duration.ts';

type UpdateType = keyof typeof StateTtlConfig.UpdateType;
type StateVisibility = keyof typeof StateTtlConfig.StateVisibility;

interface Settings {
  readonly ttlMs: number;
  readonly updateType: UpdateType;
  readonly visibility: StateVisibility;
  readonly cleansUp: boolean;
}

/**
 * How long state lives after it was last written, by the clock.
 *
 * @example
 * descriptor.enableTimeToLive(StateTtlConfig.newBuilder('1h').updateTtlOnReadAndWrite().build());
 */
export class StateTtlConfig {
  static readonly UpdateType = {
    Disabled: 'Disabled',
    OnCreateAndWrite: 'OnCreateAndWrite',
    OnReadAndWrite: 'OnReadAndWrite',
  } as const;
  static readonly StateVisibility = {
    NeverReturnExpired: 'NeverReturnExpired',
    ReturnExpiredIfNotCleanedUp: 'ReturnExpiredIfNotCleanedUp',
  } as const;
  readonly #settings: Settings;

  /** @internal */
  constructor(settings: Settings) {
    this.#settings = settings;
  }

  static newBuilder(ttl: DurationLike): StateTtlBuilder {
    return new StateTtlBuilder(toMs('A time to live', ttl, 1));
  }

  /** @internal */
  get isOn(): boolean {
    return this.#settings.updateType !== 'Disabled';
  }

  /** @internal */
  expiryOn(now: () => number): Expiry | undefined {
    return this.isOn ? new Expiry(this.#settings, now) : undefined;
  }
}

export class StateTtlBuilder {
  #settings: Settings;

  /** @internal */
  constructor(ttlMs: number) {
    const visibility = 'NeverReturnExpired';
    this.#settings = { ttlMs, updateType: 'OnCreateAndWrite', visibility, cleansUp: true };
  }

  setUpdateType(updateType: UpdateType): this {
    checkChoice('The update type', updateType, Object.keys(StateTtlConfig.UpdateType));
    return this.#with({ updateType });
  }

  updateTtlOnCreateAndWrite(): this {
    return this.setUpdateType('OnCreateAndWrite');
  }

  updateTtlOnReadAndWrite(): this {
    return this.setUpdateType('OnReadAndWrite');
  }

  setStateVisibility(visibility: StateVisibility): this {
    checkChoice('The visibility', visibility, Object.keys(StateTtlConfig.StateVisibility));
    return this.#with({ visibility });
  }

  neverReturnExpired(): this {
    return this.setStateVisibility('NeverReturnExpired');
  }

  returnExpiredIfNotCleanedUp(): this {
    return this.setStateVisibility('ReturnExpiredIfNotCleanedUp');
  }

  /** Flink's ways of cleaning up. Here there is one, which is on unless it is disabled. */
  cleanupFullSnapshot(): this {
    return this.#with({ cleansUp: true });
  }

  cleanupIncrementally(_keysAtATime?: number, _forEveryRecord?: boolean): this {
    return this.cleanupFullSnapshot();
  }

  /** Expired state then goes only when it is read. */
  disableCleanupInBackground(): this {
    return this.#with({ cleansUp: false });
  }

  build(): StateTtlConfig {
    return new StateTtlConfig(this.#settings);
  }

  #with(changes: Partial<Settings>): this {
    this.#settings = { ...this.#settings, ...changes };
    return this;
  }
}

export interface Stamped {
  readonly value: unknown;
  stamp: number;
}

/** A time to live at work. State under it keeps each value, item or entry with a stamp. */
export class Expiry {
  readonly #settings: Settings;
  readonly #now: () => number;
  #cleanedAt: number;

  constructor(settings: Settings, now: () => number) {
    this.#settings = settings;
    this.#now = now;
    this.#cleanedAt = now();
  }

  stamp(value: unknown): Stamped {
    return { value, stamp: this.#now() };
  }

  isOver(item: unknown): boolean {
    return (item as Stamped).stamp + this.#settings.ttlMs <= this.#now();
  }

  /** An item's value, or undefined if it may not be seen. The caller removes one that is over. */
  read(item: unknown): unknown {
    const stamped = item as Stamped;
    const { updateType, visibility } = this.#settings;
    if (this.isOver(item)) return visibility === 'NeverReturnExpired' ? undefined : stamped.value;
    if (updateType === 'OnReadAndWrite') stamped.stamp = this.#now();
    return stamped.value;
  }

  /**
   * Says whether to go through all keys now. Once a lifetime keeps the cost for each write flat.
   * State that may be seen after its time waits until room is needed.
   */
  startCleanup(isRoomNeeded: boolean): boolean {
    const { ttlMs, visibility, cleansUp } = this.#settings;
    const isTime = this.#now() >= this.#cleanedAt + Math.max(ttlMs, SECOND_MS);
    if (!cleansUp || !(isRoomNeeded || (isTime && visibility === 'NeverReturnExpired')))
      return false;
    this.#cleanedAt = this.#now();
    return true;
  }

  /** When all of a stored value, list or map may be cleaned away, or NaN if it never is. */
  endOf(stored: unknown): number {
    let items = Array.isArray(stored) ? stored : [stored];
    if (stored instanceof Map) items = Array.from(stored.values(), ([, item]) => item);
    const latest = items.reduce((time, { stamp }) => Math.max(time, stamp), -Infinity);
    return this.#settings.cleansUp ? latest + this.#settings.ttlMs : Number.NaN;
  }

  /** A stored value, list or map without what is over. It is the same object if nothing is. */
  withoutExpired(stored: unknown): unknown {
    if (Array.isArray(stored)) {
      const kept = stored.filter((item) => !this.isOver(item));
      return kept.length === stored.length ? stored : kept.length ? kept : undefined;
    }
    if (stored instanceof Map) {
      const kept = [...stored].filter(([, [, item]]) => !this.isOver(item));
      return kept.length === stored.size ? stored : kept.length ? new Map(kept) : undefined;
    }
    return this.isOver(stored) ? undefined : stored;
  }
}
