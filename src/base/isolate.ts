import { deepCopy, hasHiddenState, UNCOPYABLE } from './deep-copy.ts';

/** Below this, a value may well contain itself, which only the slower `deepCopy` can follow. */
const QUICK_DEPTH = 4;

/**
 * A copy that changes to the value cannot reach, as far as one can be made: functions, and objects
 * with private fields, are shared. It is quick for flat records.
 */
export function isolate<T>(value: T, depth = 0): T {
  if (typeof value !== 'object' || value === null) return value;
  const prototype = Object.getPrototypeOf(value);
  const isList = prototype === Array.prototype;
  const isRecord =
    prototype === Object.prototype ||
    !(
      Array.isArray(value) ||
      value instanceof Map ||
      value instanceof Set ||
      hasHiddenState(value)
    );
  if (depth === QUICK_DEPTH || !(isList || isRecord)) {
    const copy = deepCopy(value);
    return copy === UNCOPYABLE ? value : (copy as T);
  }
  if (isList) return (value as unknown[]).map((item) => isolate(item, depth + 1)) as T;

  const copy =
    prototype === Object.prototype ? { ...value } : Object.setPrototypeOf({ ...value }, prototype);
  for (const name in copy) {
    if (typeof copy[name] === 'object' && Object.hasOwn(copy, name))
      copy[name] = isolate(copy[name], depth + 1);
  }
  return copy;
}
