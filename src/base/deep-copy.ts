/** What `deepCopy` gives for a value that has state which no copy can reach. */
export const UNCOPYABLE = Symbol('uncopyable');

const MAX_DEPTH = 1000;

/**
 * A copy that later changes to the value cannot reach. Unlike `structuredClone` it keeps classes.
 * A closure or a `#private` field may hold state, so a value with either is uncopyable.
 */
export function deepCopy(value: unknown): unknown {
  const copies = new Map<unknown, unknown>();
  let isWhole = true;

  const copyOf = (part: unknown, depth: number): unknown => {
    if (typeof part === 'function' || depth > MAX_DEPTH) isWhole = false;
    if (typeof part !== 'object' || part === null || !isWhole) return part;
    if (copies.has(part)) return copies.get(part);
    if (part instanceof Date || part instanceof ArrayBuffer || ArrayBuffer.isView(part)) {
      // Slicing keeps a Buffer a Buffer, and copies no more than a view shows.
      return 'length' in part ? Uint8Array.prototype.slice.call(part) : structuredClone(part);
    }
    isWhole = !hasHiddenState(part);
    const copy = emptyLike(part);
    copies.set(part, copy);
    // Keys and a set's members keep their identity, which is what they are looked up by.
    if (part instanceof Set) for (const member of part) (copy as typeof part).add(member);
    if (part instanceof Map) {
      for (const [key, member] of part) (copy as typeof part).set(key, copyOf(member, depth + 1));
    }
    for (const name of Reflect.ownKeys(part)) {
      const property = Object.getOwnPropertyDescriptor(part, name) as PropertyDescriptor;
      if ('value' in property) property.value = copyOf(property.value, depth + 1);
      else isWhole = false;
      Object.defineProperty(copy, name, property);
    }
    return copy;
  };
  const copy = copyOf(value, 0);
  return isWhole ? copy : UNCOPYABLE;
}

function emptyLike(value: object): object {
  let empty: object = {};
  if (Array.isArray(value)) empty = [];
  else if (value instanceof Map) empty = new Map();
  else if (value instanceof Set) empty = new Set();
  return Object.setPrototypeOf(empty, Object.getPrototypeOf(value));
}

/** A copy of a record's own fields, or the record itself if it has state that none can reach. */
export function shallowCopy<T>(record: T): T {
  if (typeof record !== 'object' || record === null) return record;
  const prototype = Object.getPrototypeOf(record);
  if (prototype === Object.prototype) return { ...record };
  if (Array.isArray(record)) return record.slice() as T;
  if (record instanceof Map || record instanceof Set || hasHiddenState(record)) return record;
  return Object.assign(Object.create(prototype), record);
}

const verdicts = new WeakMap<object, boolean>();

/** Only a class's source shows that it has private fields, or is the platform's own. */
export function hasHiddenState(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === null || [Object, Array, Map, Set].includes(prototype.constructor)) return false;
  if (!verdicts.has(prototype)) {
    const isHidden = /\.#|__private|\[native code\]/.test(`${prototype.constructor}`);
    verdicts.set(prototype, isHidden || hasHiddenState(prototype));
  }
  return verdicts.get(prototype) as boolean;
}
