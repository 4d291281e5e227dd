import { checkCount, checkFunction, checkInstance } from '../base/checks.ts';
import { describe, isPlainObject, JobError, MillraceError } from '../base/errors.ts';
import type { Cell } from './state-column.ts';
import type { Expiry, StateTtlConfig } from './ttl.ts';

export type StateKind = 'value' | 'list' | 'map' | 'reducing' | 'aggregating';

export interface State {
  clear(): void;
}

/**
 * How a state's values change from one release of a job to the next.
 *
 * @example
 * new ValueStateDescriptor<Total>('total', { version: 1, migrate: (sum: number) => ({ sum }) });
 */
export interface StateVersion<T> {
  /** A state that states none is at version 0. */
  readonly version: number;
  /** Given each value, list item, map value or accumulator of an earlier version. Null drops it. */
  migrate?(stored: unknown, fromVersion: number): T | null;
}

/** Names a piece of state. Each kind brings its own code, so a job bundles only the kinds it uses. */
export abstract class StateDescriptor<S extends State = State, Item = unknown> {
  /** Never set: it only carries the type. */
  declare readonly types?: S;
  readonly #name: string;
  /** @internal */
  ttl: StateTtlConfig | undefined;
  /** @internal */
  queryableName: string | undefined;

  /** @internal */
  readonly version: number;
  /** @internal */
  readonly migrate: ((stored: unknown, fromVersion: number) => unknown) | undefined;

  constructor(name: string, options: StateVersion<Item> = { version: 0 }) {
    const isOption = (key: string): boolean => key === 'version' || key === 'migrate';
    if (
      !isPlainObject(options) ||
      !('version' in options) ||
      !Object.keys(options).every(isOption)
    ) {
      throw new MillraceError(
        `The state ${describe(name)} takes no type and no default, only { version, migrate }. For a default, write state.value() ?? yours.`,
      );
    }
    if (typeof name !== 'string' || name === '') {
      throw new MillraceError(`A state descriptor takes a name first, not ${describe(name)}.`);
    }
    checkCount(`The version of the state ${describe(name)}`, options.version ?? null, 0, 2 ** 31);
    if (options.migrate !== undefined) checkFunction('The option migrate', options.migrate);
    this.#name = name;
    this.version = options.version;
    this.migrate = options.migrate as typeof this.migrate;
  }

  getName(): string {
    return this.#name;
  }

  /** Makes keyed state expire by the clock. Lists and maps expire item by item. */
  enableTimeToLive(config: StateTtlConfig): this {
    if (typeof config?.expiryOn !== 'function') {
      throw new MillraceError("enableTimeToLive() takes StateTtlConfig.newBuilder('1h').build().");
    }
    this.ttl = config;
    return this;
  }

  /** Lets a running job's `query(name, key)` read this keyed state. */
  setQueryable(name: string): this {
    this.queryableName = name;
    return this;
  }

  /** @internal */
  abstract readonly kind: StateKind;

  /** @internal */
  abstract bind(cell: Cell, expiry?: Expiry): S;

  /** @internal All that a state holds, for a query. */
  abstract contentsOf(state: S): unknown;

  /** @internal What is stored for two windows that have become one. */
  merge(_a: unknown, _b: unknown): unknown {
    throw new JobError(
      `The state ${describe(this.#name)} cannot be merged. Use list state, reducing state, or ` +
        'aggregating state whose function has merge(), without a time to live.',
    );
  }
}

export function checkDescriptor(where: string, given: unknown, kind?: string): void {
  const expected = `a ${kind ? kind[0].toUpperCase() + kind.slice(1) : ''}StateDescriptor`;
  const isOtherKind = kind && (given as StateDescriptor | undefined)?.kind !== kind;
  if (isOtherKind) throw new JobError(`${where} takes ${expected}, not ${describe(given)}.`);
  checkInstance(where, given, StateDescriptor, expected);
}

/** One name is one state, so two descriptors with that name must agree on how it is stored. */
export function checkSameState(
  known: StateDescriptor,
  given: StateDescriptor,
  isSameUse = true,
): void {
  const isAlike = known.kind === given.kind && known.version === given.version;
  if (isSameUse && isAlike && !known.ttl === !given.ttl) return;
  throw new JobError(
    `The name ${describe(given.getName())} is given to two different states. Rename one.`,
  );
}
