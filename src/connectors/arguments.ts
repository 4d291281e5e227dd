import { MillraceError, type SerializationSchema } from 'millrace';
import { describe } from '../base/errors.ts';
import { lambdaOf } from '../base/functions.ts';

export function checkedText(what: string, text: unknown): string {
  if (typeof text === 'string' && text !== '') return text;
  throw new MillraceError(`${what} must be a string that is not empty, not ${describe(text)}.`);
}

/** For a builder's setting. */
export function required<Value>(owner: string, setter: string, value: Value | undefined): Value {
  if (value !== undefined) return value;
  throw new MillraceError(`${owner} needs ${setter}() before build().`);
}

/** Text stays text until it is sent. Bytes are copied, since their owner may use them again. */
export type Content = string | Uint8Array;

/** Null is for a schema that has given null or undefined. */
export function serializerOf<T>(
  where: string,
  schema: SerializationSchema<T>,
): (value: T) => Content | null {
  const serialize = lambdaOf(where, schema, 'serialize');
  return (value) => contentOf(serialize(value));
}

export function contentOf(given: unknown): Content | null {
  if (given === null || given === undefined || typeof given === 'string') return given ?? null;
  if (given instanceof Uint8Array) return new Uint8Array(given);
  throw new MillraceError(`A message takes a string or bytes, not ${describe(given)}.`);
}

export function bufferOf(content: Content): Buffer {
  return typeof content === 'string'
    ? Buffer.from(content)
    : Buffer.from(content.buffer, content.byteOffset, content.length);
}

/** Nothing if it is no URL, or if a `/`, `?` or `#` in its password would make a part of that the host. */
export function urlOf(text: string): URL | undefined {
  const url = URL.canParse(text) && !/%(?![\da-f]{2})/i.test(text) ? new URL(text) : undefined;
  return url?.hostname && !`${url.pathname}${url.search}${url.hash}`.includes('@')
    ? url
    : undefined;
}
