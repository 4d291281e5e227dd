import { checkChoice, checkCount } from '../../base/checks.ts';
import { describe, MillraceError } from '../../base/errors.ts';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../time/duration.ts';
import { type DataType, DataTypes, type TypedValues } from './casts.ts';
import type { ScalarName } from './scalars.ts';
import { literal, type Statistic, scalar, type Term, textOf } from './term.ts';
import { TimeIntervalUnit } from './times.ts';
import type { ColumnsOf, Fallback, Fixed, Operand, RecipeOf, Stamp, Strict } from './typing.ts';

/** What a function gives that is null whenever an argument is. */
export type Derived<Value, Recipe, Columns extends string, Others = never> = Expression<
  Strict<Value, Recipe | RecipeOf<Others>>,
  Columns | ColumnsOf<Others>
>;
type Certain<Value, Columns extends string> = Expression<Fixed<Value>, Columns>;

/**
 * A value for each row, or for each group. It begins with `$` or `lit`.
 *
 * @example
 * $('money').times(2).as('double');
 */
export class Expression<
  out Recipe = unknown,
  out Columns extends string = string,
  out Name = undefined,
> {
  /** Never set: it only carries the types. */
  declare readonly types?: {
    readonly recipe: Recipe;
    readonly columns: Columns;
    readonly name: Name;
  };
  /** @internal */
  readonly term: Term;
  /** @internal */
  readonly alias: string | undefined;
  /** @internal */
  readonly isDescending: boolean;

  /** @internal */
  constructor(term: Term, alias?: string, isDescending = false) {
    this.term = term;
    this.alias = alias;
    this.isDescending = isDescending;
  }

  as<const Alias extends string>(name: Alias): Expression<Recipe, Columns, Alias> {
    return new Expression(this.term, checkedName('as()', name));
  }

  /** For `orderBy`. Null comes last. */
  asc(): Expression<Recipe, Columns> {
    return new Expression(this.term);
  }

  /** For `orderBy`. Null comes first. */
  desc(): Expression<Recipe, Columns> {
    return new Expression(this.term, undefined, true);
  }

  plus<B extends Operand>(other: B): Derived<number, Recipe, Columns, B> {
    return this.#apply('plus', other);
  }

  minus<B extends Operand>(other: B): Derived<number, Recipe, Columns, B> {
    return this.#apply('minus', other);
  }

  times<B extends Operand>(other: B): Derived<number, Recipe, Columns, B> {
    return this.#apply('times', other);
  }

  /** It never rounds, and dividing by zero gives an infinity or NaN. */
  dividedBy<B extends Operand>(other: B): Derived<number, Recipe, Columns, B> {
    return this.#apply('dividedBy', other);
  }

  /** It has the sign of this number. */
  mod<B extends Operand>(other: B): Derived<number, Recipe, Columns, B> {
    return this.#apply('mod', other);
  }

  power<B extends Operand>(exponent: B): Derived<number, Recipe, Columns, B> {
    return this.#apply('power', exponent);
  }

  abs(): Derived<number, Recipe, Columns> {
    return this.#apply('abs');
  }

  ceil(): Derived<number, Recipe, Columns> {
    return this.#apply('ceil');
  }

  sqrt(): Derived<number, Recipe, Columns> {
    return this.#apply('sqrt');
  }

  exp(): Derived<number, Recipe, Columns> {
    return this.#apply('exp');
  }

  ln(): Derived<number, Recipe, Columns> {
    return this.#apply('ln');
  }

  log10(): Derived<number, Recipe, Columns> {
    return this.#apply('log10');
  }

  sign(): Derived<number, Recipe, Columns> {
    return this.#apply('sign');
  }

  /** With a unit, it gives the start of a time's year, day or the like. */
  floor(unit?: TimeIntervalUnit): Derived<number, Recipe, Columns> {
    return unit === undefined ? this.#apply('floor') : this.#apply('floorTime', checkedUnit(unit));
  }

  /** Halves go away from zero. */
  round(places = 0): Derived<number, Recipe, Columns> {
    return this.#apply('round', places);
  }

  isEqual<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('isEqual', other);
  }

  isNotEqual<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('isNotEqual', other);
  }

  isLess<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('isLess', other);
  }

  isLessOrEqual<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('isLessOrEqual', other);
  }

  isGreater<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('isGreater', other);
  }

  isGreaterOrEqual<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('isGreaterOrEqual', other);
  }

  and<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('and', other);
  }

  or<B extends Operand>(other: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('or', other);
  }

  not(): Derived<boolean, Recipe, Columns> {
    return this.#apply('not');
  }

  /** Both bounds are included. */
  between<B extends Operand, C extends Operand>(
    lower: B,
    upper: C,
  ): Derived<boolean, Recipe, Columns, B | C> {
    return this.isGreaterOrEqual(lower).#apply('and', this.isLessOrEqual(upper));
  }

  notBetween<B extends Operand, C extends Operand>(
    lower: B,
    upper: C,
  ): Derived<boolean, Recipe, Columns, B | C> {
    return this.between(lower, upper).#apply('not');
  }

  in<B extends Operand[]>(...choices: B): Derived<boolean, Recipe, Columns, B[number]> {
    checkCount('The number of values given to in()', choices.length, 1);
    return new Expression(anyOf(choices.map((choice) => this.isEqual(choice).term)));
  }

  isNull(): Certain<boolean, Columns> {
    return this.#apply('isNull');
  }

  isNotNull(): Certain<boolean, Columns> {
    return this.isNull().#apply('not');
  }

  isTrue(): Certain<boolean, Columns> {
    return this.#apply('isTrue');
  }

  isNotTrue(): Certain<boolean, Columns> {
    return this.isTrue().#apply('not');
  }

  isFalse(): Certain<boolean, Columns> {
    return this.#apply('isFalse');
  }

  isNotFalse(): Certain<boolean, Columns> {
    return this.isFalse().#apply('not');
  }

  ifNull<B extends Operand>(
    other: B,
  ): Expression<Fallback<Recipe, RecipeOf<B>>, Columns | ColumnsOf<B>> {
    return this.#apply('coalesce', other);
  }

  /** A value that cannot be converted is its row's fault. */
  cast<Type extends DataType>(type: Type): Derived<TypedValues[Type], Recipe, Columns> {
    return this.#apply('cast', checkedType(type));
  }

  /** A value that cannot be converted gives null. */
  tryCast<Type extends DataType>(type: Type): Certain<TypedValues[Type] | null, Columns> {
    return this.#apply('tryCast', checkedType(type));
  }

  upperCase(): Derived<string, Recipe, Columns> {
    return this.#apply('upperCase');
  }

  lowerCase(): Derived<string, Recipe, Columns> {
    return this.#apply('lowerCase');
  }

  /** It removes spaces only. */
  trim(): Derived<string, Recipe, Columns> {
    return this.#apply('trim');
  }

  charLength(): Derived<number, Recipe, Columns> {
    return this.#apply('charLength');
  }

  concat<B extends Operand>(other: B): Derived<string, Recipe, Columns, B> {
    return this.#apply('concat', other);
  }

  startsWith<B extends Operand>(start: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('startsWith', start);
  }

  endsWith<B extends Operand>(end: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('endsWith', end);
  }

  /** `%` stands for any text, and `_` for any one character. */
  like<B extends Operand>(pattern: B): Derived<boolean, Recipe, Columns, B> {
    return this.#apply('like', pattern);
  }

  /** Where this is in `text`, counting from 1, or 0. */
  position<B extends Operand>(text: B): Derived<number, Recipe, Columns, B> {
    return this.#apply('position', text);
  }

  /** The first character is 1, and the last is -1. */
  substring<B extends Operand, C extends Operand = number>(
    start: B,
    length?: C,
  ): Derived<string, Recipe, Columns, B | C> {
    return this.#apply('substring', start, ...(length === undefined ? [] : [length]));
  }

  replace<B extends Operand, C extends Operand>(
    old: B,
    fresh: C,
  ): Derived<string, Recipe, Columns, B | C> {
    return this.#apply('replace', old, fresh);
  }

  /** A part of a time, in UTC. */
  extract(unit: TimeIntervalUnit): Derived<number, Recipe, Columns> {
    return this.#apply('extract', checkedUnit(unit));
  }

  /** A length of time is milliseconds, so `lit(5).seconds()` is 5000. */
  seconds(): Derived<number, Recipe, Columns> {
    return this.#scale(SECOND_MS);
  }

  minutes(): Derived<number, Recipe, Columns> {
    return this.#scale(MINUTE_MS);
  }

  hours(): Derived<number, Recipe, Columns> {
    return this.#scale(HOUR_MS);
  }

  days(): Derived<number, Recipe, Columns> {
    return this.#scale(DAY_MS);
  }

  /** How many values are not null. `$('*').count()` counts rows. */
  count(): Certain<number, Columns> {
    return this.#aggregate('count');
  }

  sum(): Derived<number, Recipe, Columns> {
    return this.#aggregate('sum');
  }

  avg(): Derived<number, Recipe, Columns> {
    return this.#aggregate('avg');
  }

  min(): Expression<Recipe, Columns> {
    return this.#aggregate('min');
  }

  max(): Expression<Recipe, Columns> {
    return this.#aggregate('max');
  }

  /** After an aggregate, it has each different value count once. */
  distinct(): Expression<Recipe, Columns> {
    if (this.term.kind === 'aggregate') return new Expression({ ...this.term, isDistinct: true });
    throw new MillraceError(
      "distinct() must follow an aggregate, as in $('user').count().distinct().",
    );
  }

  /** Of a window, in epoch milliseconds. */
  start(): Expression<Fixed<number>, Columns> {
    return this.#property('start');
  }

  /** The first millisecond that is not in a window. */
  end(): Expression<Fixed<number>, Columns> {
    return this.#property('end');
  }

  /** A window's last millisecond, or in `fromDataStream` a column for the record's timestamp. Windows can go by it. */
  rowtime(): Expression<Stamp, Columns, Name> {
    return this.#property('rowtime');
  }

  /** In `fromDataStream`, a column for the time on the clock. Windows can go by it. */
  proctime(): Expression<Stamp, Columns, Name> {
    return this.#property('proctime');
  }

  toString(): string {
    return textOf(this.term);
  }

  #apply(name: ScalarName, ...others: unknown[]): Expression<never, never> {
    return new Expression(
      scalar(name, this.term, ...others.map((other) => termOf(`${name}()`, other))),
    );
  }

  /** A literal stays one, because windows and interval joins need their lengths before any row. */
  #scale(unitMs: number): Expression<never, never> {
    const { term } = this;
    const isKnown = term.kind === 'literal' && typeof term.value === 'number';
    return isKnown
      ? new Expression(literal(Number(term.value) * unitMs))
      : this.#apply('times', unitMs);
  }

  #aggregate(statistic: Statistic): Expression<never, never> {
    const isOfRows = statistic === 'count' && this.term.kind === 'column' && this.term.name === '*';
    return new Expression({
      kind: 'aggregate',
      statistic,
      args: [isOfRows ? literal(1) : this.term],
      isDistinct: false,
    });
  }

  #property(kind: 'start' | 'end' | 'rowtime' | 'proctime'): Expression<never, never, never> {
    const { term } = this;
    if (term.kind === 'column')
      return new Expression(
        { kind, name: term.name },
        kind.endsWith('time') ? term.name : undefined,
      );
    throw new MillraceError(
      `${kind}() must follow a name, as in $('w').${kind}(), and not ${this}.`,
    );
  }
}

export function termOf(where: string, given: unknown): Term {
  if (given instanceof Expression) return given.term;
  const isPlain = ['number', 'bigint', 'string', 'boolean'].includes(typeof given);
  if (isPlain || given === null || given instanceof Date) return literal(given);
  throw new MillraceError(`${where} takes an expression or a plain value, not ${describe(given)}.`);
}

export function checkedName(where: string, name: unknown): string {
  if (typeof name === 'string' && name !== '' && name !== '$kind') return name;
  throw new MillraceError(
    `${where} takes a name that is not empty or "$kind", not ${describe(name)}.`,
  );
}

export function checkedUnit(unit: TimeIntervalUnit): TimeIntervalUnit {
  checkChoice('The unit of time', unit ?? null, Object.keys(TimeIntervalUnit));
  return unit;
}

function checkedType(type: DataType): DataType {
  checkChoice('The type of a cast', type ?? null, Object.keys(DataTypes));
  return type;
}

/** Balanced, so that a long list does not make a deep tree. */
function anyOf(terms: readonly Term[]): Term {
  const half = terms.length >> 1;
  return half === 0
    ? terms[0]
    : scalar('or', anyOf(terms.slice(0, half)), anyOf(terms.slice(half)));
}
