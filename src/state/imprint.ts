import { hasHiddenState } from '../base/deep-copy.ts';
import type { Journal } from './journal.ts';

/**
 * Gives the function that puts every object within a value back as it is now. Unlike a copy, that is
 * right for objects which are also reached from elsewhere. A value that has a closure, an accessor or
 * a `#private` field may have state that cannot be put back, and gets nothing.
 */
function imprintOf(value: unknown): (() => void) | undefined {
  const undos: (() => void)[] = [];
  const parts = new Set([value]);
  const include = (member: unknown): void => {
    if (typeof member === 'object' || typeof member === 'function') parts.add(member);
  };
  for (const part of parts) {
    if (part === null) continue;
    const undo = typeof part === 'object' ? imprintOne(part, include) : undefined;
    if (!undo) return undefined;
    undos.push(undo);
  }
  return () => {
    for (const undo of undos) undo();
  };
}

function imprintOne(part: object, include: (member: unknown) => void): (() => void) | undefined {
  if (part instanceof Date) {
    const time = part.getTime();
    return () => part.setTime(time);
  }
  if (part instanceof ArrayBuffer || ArrayBuffer.isView(part)) {
    const { buffer = part, byteOffset = 0, byteLength } = part as Uint8Array;
    const bytes = new Uint8Array(buffer as ArrayBuffer, byteOffset, byteLength);
    const before = bytes.slice();
    return () => bytes.set(before);
  }
  if (hasHiddenState(part)) return undefined;
  if (Object.getPrototypeOf(part) === Array.prototype)
    return imprintItems(part as unknown[], include);
  const fields: PropertyDescriptorMap = Object.getOwnPropertyDescriptors(part);
  for (const name of Reflect.ownKeys(fields)) {
    if (!('value' in fields[name])) return undefined;
    include(fields[name].value);
  }
  const members = part instanceof Map || part instanceof Set ? [...part.entries()] : [];
  // Keys and a set's members are looked up by identity, so they may be anything.
  if (part instanceof Map) for (const [, member] of members) include(member);
  return () => {
    for (const name of Reflect.ownKeys(part)) Reflect.deleteProperty(part, name);
    Object.defineProperties(part, fields);
    if (part instanceof Map || part instanceof Set) part.clear();
    for (const [key, member] of members) {
      if (part instanceof Map) part.set(key, member);
      else (part as Set<unknown>).add(member);
    }
  };
}

function imprintItems(items: unknown[], include: (member: unknown) => void): () => void {
  const before = items.slice();
  before.forEach(include);
  return () => {
    if (!Object.isFrozen(items))
      Object.assign(Object.assign(items, { length: 0 }), before, { length: before.length });
  };
}

/** Has a rollback put all of a value back as it is now. `owner` is words for whose state it is. */
export function preserve<T>(journal: Journal, value: T, owner: string): T {
  if (typeof value !== 'object' && typeof value !== 'function') return value;
  const putBack = imprintOf(value);
  if (putBack) journal.onRollback(putBack);
  else journal.forfeit(owner);
  return value;
}
