// An expression is written before it meets a table, so its type carries a *recipe* for its value's type,
// which is followed once the row's type is known.

export type ColumnValue<Name> = { readonly column: Name };
export type Fixed<Value> = { readonly value: Value };
/** A time that windows can go by. */
export type Stamp = Fixed<number> & { readonly isTime: true };
/** Null too, if any of `Args` can be. */
export type Strict<Value, Args> = { readonly gives: Value; readonly args: Args };
/** `First` without null, or else `Second`. */
export type Fallback<First, Second> = { readonly first: First; readonly second: Second };

export type Literal = number | bigint | string | boolean | Date | null;

/** An expression that uses no columns but these. */
export interface Using<Columns, Recipe = unknown, Name = unknown> {
  readonly types?: { readonly recipe: Recipe; readonly columns: Columns; readonly name: Name };
  /** Only an expression has this, so that no other object passes for one. */
  asc(): unknown;
}

/** A plain value stands for itself. */
export type Operand = Using<string> | Literal;

export type RecipeOf<Given> =
  Given extends Using<unknown, infer Recipe> ? Recipe : Fixed<Widened<Given>>;
export type ColumnsOf<Given> = Given extends Using<infer Columns extends string> ? Columns : never;
export type NameOf<Given> = Given extends Using<unknown, unknown, infer Name> ? Name : never;

type Widened<Value> = Value extends number
  ? number
  : Value extends string
    ? string
    : Value extends boolean
      ? boolean
      : Value;

export type ValueIn<Row, Recipe> =
  Recipe extends ColumnValue<infer Name>
    ? Name extends keyof Row
      ? Defined<Row[Name]>
      : unknown
    : Recipe extends Fixed<infer Value>
      ? Value
      : Recipe extends Strict<infer Value, infer Args>
        ? Value | (null extends ValueIn<Row, Args> ? null : never)
        : Recipe extends Fallback<infer First, infer Second>
          ?
              | Exclude<ValueIn<Row, First>, null>
              | (null extends ValueIn<Row, First> ? ValueIn<Row, Second> : never)
          : never;

/** A table has null where a record has nothing. */
export type Defined<Value> = undefined extends Value ? Exclude<Value, undefined> | null : Value;

/** Shows as one object type. */
export type Flat<Row> = { [Name in keyof Row]: Row[Name] } & {};

export type ColumnOf<Row> = keyof Row & string;

/** The row that some expressions make. One without a name is called after its place. */
export type Selected<Row, Items extends readonly unknown[]> = Flat<
  ('*' extends NameOf<Items[number]> ? Row : unknown) & {
    [At in keyof Items & `${number}` as NameAt<NameOf<Items[At]>, At>]: ValueIn<
      Row,
      RecipeOf<Items[At]>
    >;
  }
>;

type NameAt<Name, At extends string> = Name extends '*'
  ? never
  : Name extends string
    ? Name
    : `_c${At}`;

/** `Row` with `Added` in place of any columns of the same names. */
export type Extended<Row, Added> = Flat<
  { [Name in keyof Row as Exclude<Name, keyof Added>]: Row[Name] } & Added
>;

export type Nullable<Row> = { [Name in keyof Row]: Row[Name] | null };
