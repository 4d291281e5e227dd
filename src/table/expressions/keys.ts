// A stream's key cannot have null anywhere in it, and a group's can.

import { isPlainObject } from '../../base/errors.ts';

/** It stands for null in stored keys. */
const NULL_KEY = { $null: true };

export function toKey(value: unknown): unknown {
  return value === 0 ? 0 : withParts(value ?? NULL_KEY, toKey);
}

export function fromKey(key: unknown): unknown {
  return isPlainObject(key) && key.$null === true ? null : withParts(key, fromKey);
}

function withParts(value: unknown, change: (part: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map(change);
  return isPlainObject(value)
    ? Object.fromEntries(Object.entries(value).map(([name, part]) => [name, change(part)]))
    : value;
}
