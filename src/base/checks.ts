// Checks on what callers pass in. A job may be plain JavaScript, or run without a type check.

import { describe, isPlainObject, JobError, listOf, MillraceError } from './errors.ts';

/** Refuses options that are not known, so that a misspelt one is never silently ignored. */
export function checkOptions(where: string, options: unknown, known: readonly string[]): void {
  if (!isPlainObject(options)) {
    throw new MillraceError(`${where} takes an object of options, not ${describe(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && !known.includes(name)) {
      throw new MillraceError(`${where} has no option ${describe(name)}. It has ${listOf(known)}.`);
    }
  }
}

export function checkChoice(what: string, value: unknown, choices: readonly string[]): void {
  if (value !== undefined && !choices.includes(value as string)) {
    throw new MillraceError(`${what} cannot be ${describe(value)}. Use one of ${listOf(choices)}.`);
  }
}

export function checkCount(what: string, value: unknown, least: number, most = Infinity): void {
  if (value === undefined || (value === Infinity && most === Infinity)) return;
  if (!Number.isInteger(value) || (value as number) < least || (value as number) > most) {
    const range = most === Infinity ? `${least} or more` : `from ${least} to ${most}`;
    throw new MillraceError(`${what} must be a whole number, ${range}, not ${describe(value)}.`);
  }
}

export function checkFunction(what: string, value: unknown): void {
  if (typeof value !== 'function') {
    throw new MillraceError(`${what} must be a function, not ${describe(value)}.`);
  }
}

/** The engine is synchronous, so a promise from a user's function would be silently wrong. */
export function refusePromise(where: string, value: unknown): void {
  if (!(value instanceof Promise)) return;
  value.catch(() => {});
  throw new JobError(
    `The function given to ${where} returned a promise. It must be synchronous: remove async, ` +
      'and do the waiting in AsyncDataStream.orderedWait() or unorderedWait().',
  );
}

export function checkInstance<T>(
  where: string,
  value: unknown,
  type: { prototype: T },
  expected: string,
): asserts value is T {
  if (Object.prototype.isPrototypeOf.call(type.prototype, value as object)) return;
  throw new MillraceError(`${where} takes ${expected}, not ${describe(value)}.`);
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.iterator in value;
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value;
}

/** Unlike `instanceof Promise`, this knows the promises of libraries too. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** Whether it is what a generator function gives, be that synchronous or not. */
export function isGenerator(value: unknown): boolean {
  return /Generator\]$/.test(Object.prototype.toString.call(value));
}
