// A user function is a lambda, or an object with the methods that Flink gives it.

import { describe, MillraceError } from './errors.ts';

/** Hands on one record. */
export interface Collector<T> {
  collect(value: T): void;
}

/** An instance, or the way to make one for each subtask and each run. */
export type Creatable<F> = F | { create(): F };

/** For a function with one method: an object with that method, or a lambda in its place. */
export type FunctionLike<F, Method extends keyof F> = Creatable<F> | F[Method];

/** Any value. The `[]` in it makes the compiler take `[word, 1]` for a tuple. */
export type AnyRecord = NonNullable<unknown> | [] | null | undefined;

/** What a function gives that either collects its results or returns them. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that collects returns nothing
export type Results<R> = (Iterable<R> & object) | void;

// These are properties, not methods, because only then does the compiler check parameters strictly.

export interface MapFunction<T, R> {
  map: (value: T) => R;
}

export interface FilterFunction<T> {
  filter: (value: T) => unknown;
}

export interface FlatMapFunction<T, R> {
  flatMap: (value: T, out: Collector<R>) => Results<R>;
}

export interface ReduceFunction<T> {
  /** It may change and return `a`. */
  reduce: (a: T, b: T) => T;
}

export type Reducer<T> = ReduceFunction<T> | ReduceFunction<T>['reduce'];

export interface FoldFunction<T, R> {
  fold: (accumulator: R, value: T) => R;
}

/** Values of type `T` go into an accumulator, which gives a result. */
export interface AggregateFunction<T, Accumulator, Result> {
  createAccumulator(): Accumulator;
  add: (value: T, accumulator: Accumulator) => Accumulator;
  getResult(accumulator: Accumulator): Result;
  /** Only sessions, which merge, call this. */
  merge?(a: Accumulator, b: Accumulator): Accumulator;
}

export interface CoMapFunction<A, B, R> {
  map1: (value: A) => R;
  map2: (value: B) => R;
}

export interface CoFlatMapFunction<A, B, R> {
  flatMap1: (value: A, out: Collector<R>) => Results<R>;
  flatMap2: (value: B, out: Collector<R>) => Results<R>;
}

export interface JoinFunction<A, B, R> {
  join(first: A, second: B): R;
}

export interface FlatJoinFunction<A, B, R> {
  join(first: A, second: B, out: Collector<R>): void;
}

export interface CoGroupFunction<A, B, R> {
  coGroup: (first: A[], second: B[], out: Collector<R>) => void;
}

export interface OutputSelector<T> {
  select(value: T): Iterable<string> | string;
}

export interface Partitioner<K> {
  partition(key: K, numPartitions: number): number;
}

/** Which input a function with two is ready for. */
export const InputSelection = { FIRST: 'FIRST', SECOND: 'SECOND', ALL: 'ALL' } as const;
export type InputSelection = keyof typeof InputSelection;

/** Records of an input that is not selected wait until it is, or until the other has ended. */
export interface InputSelectable {
  nextSelection(): InputSelection;
  /** Says that input 1 or 2 has ended. */
  endInput?(inputId: 1 | 2): void;
}

export type Lambda = (...parameters: unknown[]) => unknown;

/** What an operator is given of a user's function, whichever form it came in. */
export interface UserFunction<F = Record<string, Lambda>> {
  /** Whether it is only a lambda, which has no way to reach state. */
  readonly isLambda: boolean;
  instance(): F;
}

/** Accepts a lambda for the first of `methods`, an object with them all, or `{ create }`. */
export function userFunction<F = Record<string, Lambda>>(
  where: string,
  given: unknown,
  ...methods: string[]
): UserFunction<F> {
  const checked = (instance: unknown): F => {
    if (typeof instance === 'function' && methods.length === 1) {
      return { [methods[0]]: lambdaOf(where, instance, methods[0]) } as F;
    }
    for (const method of methods) lambdaOf(where, instance, method, methods);
    return instance as F;
  };
  if (isCreator(given) && !(methods[0] in given)) {
    return { isLambda: false, instance: () => checked(given.create()) };
  }
  const instance = checked(given);
  return { isLambda: typeof given === 'function', instance: () => instance };
}

export function isCreator(given: unknown): given is { create(): unknown } {
  return typeof given === 'object' && hasMethod(given, 'create');
}

export function hasMethod(given: unknown, method: string): boolean {
  const member = (given as Record<string, unknown> | null | undefined)?.[method];
  return typeof member === 'function' && !Array.isArray(given);
}

/** The lambda itself, or the object's method. `all` is every method that the object must have. */
export function lambdaOf(where: string, given: unknown, method: string, all = [method]): Lambda {
  if (
    typeof given === 'function' &&
    hasMethod(given.prototype, method) &&
    /^class\b/.test(`${given}`)
  ) {
    throw new MillraceError(
      `${where} was given the class ${given.name}. Give it an instance: new ${given.name}().`,
    );
  }
  if (typeof given === 'function' && all.length === 1) return given as Lambda;
  if (hasMethod(given, method)) return (given as Record<string, Lambda>)[method].bind(given);
  const expected =
    all.length === 1
      ? `a function, or an object with the method ${method}()`
      : `an object with the methods ${all.map((name) => `${name}()`).join(', ')}`;
  throw new MillraceError(`${where} takes ${expected}, not ${describe(given)}.`);
}

/** An instance of a base class as it is, or one made around a plain object with its `required` method. */
export function instanceOf<Base extends object>(
  base: { prototype: Base },
  given: unknown,
  required: string,
  refusal: string,
): Base {
  if (Object.prototype.isPrototypeOf.call(base.prototype, given as object)) return given as Base;
  if (typeof given !== 'object' || !hasMethod(given, required)) {
    throw new MillraceError(`${refusal}, not ${describe(given)}.`);
  }
  const instance = Object.create(base.prototype);
  for (const method of [required, ...Object.getOwnPropertyNames(base.prototype)]) {
    if (method !== 'constructor' && hasMethod(given, method))
      instance[method] = lambdaOf('', given, method);
  }
  return instance;
}
