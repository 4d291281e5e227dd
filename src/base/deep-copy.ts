/**
 * A copy that later changes to the value cannot reach. Unlike `structuredClone` it keeps classes
 * and functions, but no copy can carry `#private` fields.
 */
export function deepCopy<T>(value: T, copies = new Map<unknown, unknown>()): T {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as T;
  if (value instanceof Date || value instanceof ArrayBuffer || ArrayBuffer.isView(value)) {
    return structuredClone(value);
  }
  const copy = emptyLike(value);
  copies.set(value, copy);
  if (value instanceof Map) {
    for (const [key, member] of value) (copy as typeof value).set(key, deepCopy(member, copies));
  } else if (value instanceof Set) {
    for (const member of value) (copy as typeof value).add(member);
  }
  for (const name of Reflect.ownKeys(value)) {
    const property = Object.getOwnPropertyDescriptor(value, name) as PropertyDescriptor;
    if ('value' in property) property.value = deepCopy(property.value, copies);
    Object.defineProperty(copy, name, property);
  }
  return copy as T;
}

function emptyLike(value: object): object {
  let empty: object = {};
  if (Array.isArray(value)) empty = [];
  else if (value instanceof Map) empty = new Map();
  else if (value instanceof Set) empty = new Set();
  return Object.setPrototypeOf(empty, Object.getPrototypeOf(value));
}
