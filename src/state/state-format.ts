// How a named state is stored, and how what is stored is brought up to a job's descriptor.

import { refusePromise } from '../base/checks.ts';
import { messageOf, StoredStateError } from '../base/errors.ts';
import type { StateDescriptor, StateKind } from './descriptor.ts';
import type { Stamped } from './ttl.ts';

/** Whose a state is: a key's, a window's, or a subtask's, shared out in one of three ways. */
export type Scope = 'key' | 'window' | 'split' | 'union' | 'broadcast';

export interface StateFormat {
  readonly name: string;
  /** An operator's own state, which has no descriptor, is of the kind `own`. */
  readonly kind: StateKind | 'own';
  readonly scope: Scope;
  readonly version: number;
  /** Whether each of its items has a stamp, for a time to live. */
  readonly isStamped: boolean;
}

export type Conversion = (stored: unknown) => unknown;

export function formatOf(descriptor: StateDescriptor, scope: Scope): StateFormat {
  const { kind, version, ttl } = descriptor;
  return { name: descriptor.getName(), kind, scope, version, isStamped: ttl?.isOn === true };
}

export function isSameState(a: StateFormat, b: StateFormat): boolean {
  const spaceOf = ({ kind, scope }: StateFormat): unknown => kind === 'own' || scope === 'window';
  return a.name === b.name && spaceOf(a) === spaceOf(b);
}

export function isSameFormat(a: StateFormat, b: StateFormat): boolean {
  return isSameState(a, b) && `${kindOf(a)}${tagOf(a)}` === `${kindOf(b)}${tagOf(b)}`;
}

/** Tells the formats of one state apart. */
export function tagOf({ version, isStamped }: StateFormat): string {
  return `${version}${isStamped ? 't' : ''}`;
}

export function kindOf({ kind, scope }: StateFormat): string {
  return `${scope === 'union' || scope === 'broadcast' ? `${scope} ` : ''}${kind} state`;
}

/** What is stored, as a reader would expect to see it. */
export function readable({ kind, isStamped }: StateFormat, stored: unknown): unknown {
  const unstamped = (item: unknown): unknown => (isStamped ? (item as Stamped).value : item);
  if (kind === 'list') return (stored as unknown[]).map(unstamped);
  if (kind !== 'map') return unstamped(stored);
  const entries = [...(stored as Map<unknown, [unknown, unknown]>).values()];
  return new Map(entries.map(([key, item]) => [key, unstamped(item)]));
}

/** Throws if there is none. `owner` is words for the state. */
export function conversionOf(
  from: StateFormat,
  descriptor: StateDescriptor,
  { scope, owner, now }: { scope: Scope; owner: string; now(): number },
): Conversion {
  const to = formatOf(descriptor, scope);
  const { migrate } = descriptor;
  const refuse = (reason: string, cause?: unknown): never => {
    throw new StoredStateError(`Cannot restore ${owner}: ${reason}`, cause ? { cause } : {});
  };
  const versions = `it was stored at version ${from.version}, and the job has version ${to.version}.`;
  if (kindOf(from) !== kindOf(to)) {
    refuse(
      `it was stored as ${kindOf(from)}, and is now ${kindOf(to)}. Change it back, or give the new state another name.`,
    );
  }
  if (from.version > to.version) refuse(`${versions} Run the newer job.`);
  if (from.version < to.version && !migrate)
    refuse(`${versions} Give its descriptor the option migrate(value, fromVersion).`);

  const migrated = (value: unknown): unknown => {
    let result: unknown;
    try {
      result = migrate?.(value, from.version);
    } catch (error) {
      refuse(`its migrate() threw: ${messageOf(error)}`, error);
    }
    refusePromise('a state descriptor', result);
    return result === undefined ? refuse('its migrate() must return the new value.') : result;
  };
  const convert = (item: unknown): unknown => {
    const old = from.isStamped ? (item as Stamped) : { value: item, stamp: now() };
    const value = from.version < to.version ? migrated(old.value) : old.value;
    if (value === null && to.kind !== 'map') return undefined;
    return to.isStamped ? { value, stamp: old.stamp } : value;
  };
  return (stored) => {
    if (to.kind === 'map') {
      const entries = [...(stored as Map<unknown, [unknown, unknown]>)];
      return new Map(entries.map(([identity, [key, item]]) => [identity, [key, convert(item)]]));
    }
    if (to.kind !== 'list') return convert(stored);
    const items = (stored as unknown[]).map(convert).filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  };
}
