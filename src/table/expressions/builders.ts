// The expressions that do not begin with another.

import { checkCount } from '../../base/checks.ts';
import { lambdaOf } from '../../base/functions.ts';
import { checkedName, checkedUnit, type Derived, Expression, termOf } from './expression.ts';
import type { ScalarName } from './scalars.ts';
import { column, scalar } from './term.ts';
import type { TimeIntervalUnit } from './times.ts';
import type {
  ColumnsOf,
  ColumnValue,
  Defined,
  Fallback,
  Fixed,
  Literal,
  Operand,
  RecipeOf,
} from './typing.ts';

/** It is given nulls too, and must give the same result for the same arguments, or a retraction would miss its row. */
export interface ScalarFunction<Result = unknown> {
  eval(...values: never[]): Result;
}

type FirstOf<Given extends readonly unknown[]> = Given extends readonly [infer First, ...infer Rest]
  ? Rest extends readonly []
    ? RecipeOf<First>
    : Fallback<RecipeOf<First>, FirstOf<Rest>>
  : RecipeOf<Given[number]>;

/** A column. `'*'` is all of them. */
export function $<const Name extends string>(
  name: Name,
): Expression<ColumnValue<Name>, Exclude<Name, '*'>, Name> {
  return new Expression(column(checkedName('$()', name)));
}

export function lit<Value extends Literal>(value: Value): Expression<RecipeOf<Value>, never> {
  return new Expression(termOf('lit()', value));
}

export function and<Given extends Operand[]>(
  ...conditions: Given
): Derived<boolean, never, never, Given[number]> {
  return chained('and', conditions);
}

export function or<Given extends Operand[]>(
  ...conditions: Given
): Derived<boolean, never, never, Given[number]> {
  return chained('or', conditions);
}

export function not<Given extends Operand>(
  condition: Given,
): Derived<boolean, never, never, Given> {
  return applied('not', [condition]);
}

/** A condition that is null counts as false. */
export function ifThenElse<A extends Operand, B extends Operand, C extends Operand>(
  condition: A,
  ifTrue: B,
  ifFalse: C,
): Expression<RecipeOf<B | C>, ColumnsOf<A | B | C>> {
  return applied('ifThenElse', [condition, ifTrue, ifFalse]);
}

/** The first that is not null. */
export function coalesce<Given extends Operand[]>(
  ...values: Given
): Expression<FirstOf<Given>, ColumnsOf<Given[number]>> {
  return applied('coalesce', values);
}

export function concat<Given extends Operand[]>(
  ...texts: Given
): Derived<string, never, never, Given[number]> {
  return applied('concat', texts);
}

/** A time as text, in UTC, by a format such as `'yyyy-MM-dd HH:mm:ss.SSS'`. */
export function dateFormat<A extends Operand>(
  time: A,
  format: string,
): Derived<string, never, never, A> {
  return applied('dateFormat', [time, format]);
}

/** How many whole units there are from one time to another. */
export function timestampDiff<A extends Operand, B extends Operand>(
  unit: TimeIntervalUnit,
  from: A,
  to: B,
): Derived<number, never, never, A | B> {
  return applied('timestampDiff', [checkedUnit(unit), from, to]);
}

/**
 * Calls a function of your own for each row.
 *
 * @example
 * call((url: string) => new URL(url).host, $('url')).as('host');
 */
export function call<Result, Given extends Operand[]>(
  scalarFunction: ScalarFunction<Result> | ScalarFunction<Result>['eval'],
  ...values: Given
): Expression<Fixed<Defined<Result>>, ColumnsOf<Given[number]>> {
  const args = values.map((value) => termOf('call()', value));
  return new Expression({ kind: 'call', apply: lambdaOf('call()', scalarFunction, 'eval'), args });
}

function applied(name: ScalarName, given: readonly unknown[]): Expression<never, never> {
  checkCount(`The number of arguments of ${name}()`, given.length, 1);
  return new Expression(scalar(name, ...given.map((one) => termOf(`${name}()`, one))));
}

function chained(name: 'and' | 'or', given: readonly unknown[]): Expression<never, never> {
  checkCount(`The number of arguments of ${name}()`, given.length, 1);
  return new Expression(
    given.map((one) => termOf(`${name}()`, one)).reduce((a, b) => scalar(name, a, b)),
  );
}
