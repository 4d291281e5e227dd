// What rows have in common, from which Arrow columns get their types.

import { describe, isPlainObject, MillraceError } from '../../base/errors.ts';
import { toTaggedJson } from '../../base/tagged-json.ts';
import { cellNamed } from '../cells.ts';

const MAX_DEPTH = 32;

/**
 * Plain data, and part of a stored format. `integer` is a number that has been whole so far, and so
 * can still share a column with bigints. `json` is text, for values that no one Arrow type holds.
 */
export type Shape = Scalar | { readonly items: Shape } | { readonly members: Members };

type Scalar =
  'null' | 'boolean' | 'integer' | 'number' | 'bigint' | 'string' | 'date' | 'bytes' | 'json';

export type Members = Map<string, Shape>;

/** A value that its column's type cannot hold. */
export class Misfit extends Error {
  /** The names that lead to it, from the row inwards. */
  readonly path: string[] = [];
}

/** Makes room in `members`, in place, for the fields of one more row or struct. */
export function widenMembers(members: Members, cells: object, depth = 1): void {
  for (const [name, value] of Object.entries(cells))
    members.set(name, widened(members.get(name) ?? 'null', value, depth));
}

function widened(shape: Shape, value: unknown, depth: number): Shape {
  if (value === null || value === undefined || shape === 'json') return shape;
  if (depth > MAX_DEPTH) {
    throw new MillraceError(
      `A row is nested more than ${MAX_DEPTH} deep, or refers to itself, and cannot be written ` +
        'as Arrow. Map it to a flatter one first.',
    );
  }
  if (Array.isArray(value)) {
    const list = shape === 'null' ? { items: shape } : shape;
    if (typeof list === 'string' || !('items' in list)) return 'json';
    return { items: value.reduce((items, item) => widened(items, item, depth + 1), list.items) };
  }
  if (isPlainObject(value)) {
    const struct = shape === 'null' ? { members: new Map() } : shape;
    if (typeof struct === 'string' || !('members' in struct)) return 'json';
    widenMembers(struct.members, value, depth + 1);
    return struct;
  }
  const scalar = scalarOf(value);
  if (shape === 'null' || shape === scalar) return scalar;
  if (shape === 'integer' && (scalar === 'number' || scalar === 'bigint')) return scalar;
  return scalar === 'integer' && (shape === 'number' || shape === 'bigint') ? shape : 'json';
}

function scalarOf(value: unknown): Scalar {
  if (typeof value === 'number') return Number.isSafeInteger(value) ? 'integer' : 'number';
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? 'bigint' : 'json';
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'json' : 'date';
  return value instanceof Uint8Array ? 'bytes' : 'json';
}

/** Whether some part of it has had only nulls, and so has no type yet. */
export function isVague(shape: Shape): boolean {
  if (typeof shape === 'string') return shape === 'null';
  return 'items' in shape ? isVague(shape.items) : [...shape.members.values()].some(isVague);
}

/** A row's or a struct's fields, as the builders of their columns take them. */
export function fittedMembers(
  members: Members,
  cells: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  const fields: Record<string, unknown> = Object.create(null);
  for (const name of Object.keys(cells)) {
    try {
      fields[name] = fitted(members.get(name), cellNamed(cells, name));
    } catch (error) {
      if (error instanceof Misfit) error.path.unshift(name);
      throw error;
    }
  }
  return fields;
}

function fitted(shape: Shape | undefined, value: unknown): unknown {
  if (value === null || value === undefined) return null;
  if (shape === 'json') return toTaggedJson(value);
  if (typeof shape === 'object') {
    if ('items' in shape && Array.isArray(value))
      return Array.from(value, (item) => fitted(shape.items, item));
    if ('members' in shape && isPlainObject(value)) return fittedMembers(shape.members, value);
  } else if (shape === 'integer' || shape === 'number') {
    const isExact = typeof value === 'bigint' && Number.isSafeInteger(Number(value));
    if (typeof value === 'number' || isExact) return Number(value);
  } else if (shape === 'bigint' && Number.isSafeInteger(value)) {
    return BigInt(value as number);
  } else if (shape === scalarOf(value)) {
    return value instanceof Date ? value.getTime() : value;
  }
  throw new Misfit(`holds ${describe(value)}, but the first rows ${wordsFor(shape)}`);
}

function wordsFor(shape: Shape | undefined): string {
  if (shape === undefined) return 'had no such field';
  if (typeof shape === 'object') return `had ${'items' in shape ? 'arrays' : 'objects'} there`;
  if (shape === 'null') return 'had only nulls there';
  return `had ${shape === 'bytes' ? shape : shape === 'integer' ? 'numbers' : `${shape}s`} there`;
}
