// JSON for values that JSON cannot say. Each becomes an object with one member, named by a tag:
//
//   {"$number":"NaN"}  {"$bigint":"12"}  {"$date":"2024-03-01T00:00:00.000Z"}
//   {"$map":[[key,value]]}  {"$set":[value]}
//
// A real object that looks like one of these is wrapped as {"$object":[[name,value]]}.

import { MillraceError } from './errors.ts';

const MAX_DEPTH = 2000;

type Pairs = [string, unknown][];

const REVIVERS = new Map<string, (content: never) => unknown>([
  ['$number', Number],
  ['$bigint', BigInt],
  ['$date', (iso: string) => new Date(iso)],
  ['$map', (pairs: Pairs) => new Map(pairs)],
  ['$set', (values: unknown[]) => new Set(values)],
  ['$object', (pairs: Pairs) => Object.fromEntries(pairs)],
]);

export function toTaggedJson(value: unknown): string {
  return JSON.stringify(tag(value, 0)) ?? 'null';
}

export function fromTaggedJson(json: string): unknown {
  // A reviver makes parsing several times slower.
  if (!/\$|\\u0024/.test(json)) return JSON.parse(json);
  return JSON.parse(json, (_name, value) => {
    const name = typeof value === 'object' && value !== null ? tagOf(value) : undefined;
    return name === undefined ? value : REVIVERS.get(name)?.(value[name] as never);
  });
}

function tagOf(object: object): string | undefined {
  const [name, second] = Object.keys(object);
  return second === undefined && REVIVERS.has(name as string) ? name : undefined;
}

/** Gives the value itself wherever nothing in it needs a tag, which is the common case. */
function tag(value: unknown, depth: number): unknown {
  if (typeof value === 'number') return Number.isFinite(value) ? value : { $number: `${value}` };
  if (typeof value === 'bigint') return { $bigint: `${value}` };
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_DEPTH) {
    throw new MillraceError('A row cannot be written as JSON, because it contains itself.');
  }
  const inner = (part: unknown): unknown => tag(part, depth + 1);
  if (Array.isArray(value)) return value.map(inner);
  if (value instanceof Date) return { $date: value.toJSON() ?? 'Invalid Date' };
  if (value instanceof Map) return { $map: inner([...value]) };
  if (value instanceof Set) return { $set: inner([...value]) };
  if (ArrayBuffer.isView(value)) return Array.from(value as Uint8Array, inner);
  if ('toJSON' in value && typeof value.toJSON === 'function') return inner(value.toJSON());
  if (tagOf(value) !== undefined) return { $object: inner(Object.entries(value)) };

  let tagged = value as Record<string, unknown>;
  for (const name of Object.keys(value)) {
    const member = tagged[name];
    const taggedMember = inner(member);
    if (taggedMember !== member) tagged = { ...tagged, [name]: taggedMember };
  }
  return tagged;
}
