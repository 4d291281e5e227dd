import { checkCount, checkInstance } from '../base/checks.ts';
import { counted, describe, MillraceError } from '../base/errors.ts';
import { columnsNamedIn, expressionsIn, itemsIn, keysIn } from './arguments.ts';
import { checkedName } from './expressions/expression.ts';
import { asItself, column, type Item, partsOf, textOf } from './expressions/term.ts';
import type {
  ColumnOf,
  ColumnsOf,
  Extended,
  Flat,
  Nullable,
  Selected,
  Using,
} from './expressions/typing.ts';
import { GroupWindow } from './group-windows.ts';
import { GroupedTable, GroupWindowedTable } from './grouped-table.ts';
import { aggregationOf } from './plan/aggregation.ts';
import { checkColumn, checkDifferent, columnsFor } from './plan/checks.ts';
import { explainRelation } from './plan/explain.ts';
import { joinOf } from './plan/joining.ts';
import { optimise } from './plan/optimise.ts';
import type { JoinType, Ranking, Relation } from './plan/relation.ts';
import { amendedOf, filterOf, projectOf, rankingOf, unionOf } from './plan/relations.ts';

type On<Row> = Using<ColumnOf<Row>>;
type OnEither<Row, Other> = Using<ColumnOf<Row> | ColumnOf<Other>>;

/** A query over rows that keep coming or changing. Nothing runs until it is turned into a stream. */
export class Table<Row> {
  /** Never set: it only carries the type. */
  declare readonly types?: { readonly row: Row };
  /** @internal */
  readonly relation: Relation;
  /** @internal Its environment. */
  readonly owner: object;

  /** @internal */
  constructor(owner: object, relation: Relation) {
    this.owner = owner;
    this.relation = relation;
  }

  /** With an aggregate among them, the whole table is one group. */
  select<Items extends On<Row>[]>(...items: Items): Table<Selected<Row, Items>> {
    const { relation } = this;
    const given = itemsIn('select()', items);
    const isAll = ([name, term]: Item): boolean => name === '*' && textOf(term) === '*';
    if (given.some(([, term]) => partsOf(term).some(({ kind }) => kind === 'aggregate')))
      return this.derive(aggregationOf('select()', relation, { keys: [] }, given));
    if (!relation.columns && given.some(isAll))
      return this.derive(
        amendedOf(
          'select()',
          relation,
          given.filter((item) => !isAll(item)),
        ),
      );
    const all = relation.columns?.map(asItself) ?? [];
    return this.derive(
      projectOf(
        'select()',
        relation,
        given.flatMap((item) => (isAll(item) ? all : [item])),
      ),
    );
  }

  /** Renames the columns, in order. Types do not know that order, so each may be any of the old ones. */
  as<const Names extends string[]>(...names: Names): Table<Record<Names[number], Row[keyof Row]>> {
    const columns = columnsFor('as()', this.relation);
    if (names.length !== columns.length)
      throw new MillraceError(
        `as() was given ${counted(names.length, 'name')} for ${counted(columns.length, 'column')}.`,
      );
    return this.derive(
      projectOf(
        'as()',
        this.relation,
        columns.map((name, at) => [checkedName('as()', names[at]), column(name)]),
      ),
    );
  }

  addColumns<Items extends On<Row>[]>(...items: Items): Table<Extended<Row, Selected<Row, Items>>> {
    const added = itemsIn('addColumns()', items);
    checkDifferent(
      'addColumns()',
      [...(this.relation.columns ?? []), ...added.map(([name]) => name)],
      'To replace one, use addOrReplaceColumns().',
    );
    return this.derive(amendedOf('addColumns()', this.relation, added));
  }

  addOrReplaceColumns<Items extends On<Row>[]>(
    ...items: Items
  ): Table<Extended<Row, Selected<Row, Items>>> {
    return this.derive(
      amendedOf('addOrReplaceColumns()', this.relation, itemsIn('addOrReplaceColumns()', items)),
    );
  }

  dropColumns<Items extends On<Row>[]>(
    ...columns: Items
  ): Table<Flat<Omit<Row, ColumnsOf<Items[number]>>>> {
    const names = columnsNamedIn('dropColumns()', columns).map(([name]) => name);
    return this.derive(amendedOf('dropColumns()', this.relation, [], names));
  }

  /** Each is written `$('old').as('new')`. */
  renameColumns<Items extends On<Row>[]>(
    ...renamed: Items
  ): Table<Extended<Omit<Row, ColumnsOf<Items[number]>>, Selected<Row, Items>>> {
    const [where, { relation }] = ['renameColumns()', this];
    const aliases = new Map(columnsNamedIn(where, renamed));
    for (const [name, alias] of aliases) {
      checkColumn(where, relation, name);
      if (alias === undefined)
        throw new MillraceError(`${where} needs a new name for ${describe(name)}. Add as().`);
    }
    const items = (relation.columns ?? [...aliases.keys()]).map(
      (name): Item => [aliases.get(name) ?? name, column(name)],
    );
    return this.derive(
      relation.columns
        ? projectOf(where, relation, items)
        : amendedOf(where, relation, items, [...aliases.keys()]),
    );
  }

  /** Keeps the rows for which it is true, and so not those for which it is null. */
  filter(condition: On<Row>): Table<Row> {
    return this.derive(
      filterOf('filter()', this.relation, [expressionsIn('filter()', [condition])[0].term]),
    );
  }

  /** The same as `filter`. */
  where(condition: On<Row>): Table<Row> {
    return this.derive(
      filterOf('where()', this.relation, [expressionsIn('where()', [condition])[0].term]),
    );
  }

  distinct(): Table<Row> {
    const keys = columnsFor('distinct()', this.relation).map(asItself);
    return this.derive(aggregationOf('distinct()', this.relation, { keys }, keys));
  }

  /** Columns are matched by name. */
  unionAll<Other extends Record<keyof Row, unknown>>(
    other: Table<Other>,
  ): Table<{ [Name in keyof Row]: Row[Name] | Other[Name] }> {
    return this.derive(
      unionOf('unionAll()', this.relation, relationOf('unionAll()', other, this.owner)),
    );
  }

  groupBy<Keys extends On<Row>[]>(...keys: Keys): GroupedTable<Extended<Row, Selected<Row, Keys>>> {
    return new GroupedTable(this, { keys: keysIn(keys) });
  }

  /**
   * @example
   * orders.window(Tumble.over('5s').on($('ts')).as('w'))
   *   .groupBy($('w'), $('user'))
   *   .select($('user'), $('w').end().as('end'), $('money').sum().as('total'));
   */
  window<Alias extends string>(
    window: GroupWindow<ColumnOf<Row>, Alias>,
  ): GroupWindowedTable<Row, Alias> {
    checkInstance(
      'window()',
      window,
      GroupWindow,
      "a window such as Tumble.over('5s').on($('ts')).as('w')",
    );
    return new GroupWindowedTable(this, window);
  }

  /** The condition may come in a later `where`. One that bounds both tables' times makes it an interval join. */
  join<Other>(other: Table<Other>, condition?: OnEither<Row, Other>): Table<Flat<Row & Other>> {
    return this.#join('join()', 'inner', other, condition === undefined ? [] : [condition]);
  }

  leftOuterJoin<Other>(
    other: Table<Other>,
    condition: OnEither<Row, Other>,
  ): Table<Flat<Row & Nullable<Other>>> {
    return this.#join('leftOuterJoin()', 'left', other, [condition]);
  }

  rightOuterJoin<Other>(
    other: Table<Other>,
    condition: OnEither<Row, Other>,
  ): Table<Flat<Nullable<Row> & Other>> {
    return this.#join('rightOuterJoin()', 'right', other, [condition]);
  }

  fullOuterJoin<Other>(
    other: Table<Other>,
    condition: OnEither<Row, Other>,
  ): Table<Flat<Nullable<Row & Other>>> {
    return this.#join('fullOuterJoin()', 'full', other, [condition]);
  }

  /** It must be followed by `fetch`. */
  orderBy(...keys: On<Row>[]): Table<Row> {
    const order = expressionsIn('orderBy()', keys).map(
      ({ term, isDescending }) => [term, isDescending] as const,
    );
    return this.derive(rankingOf('orderBy()', this.relation, order));
  }

  /** Passes over so many rows. It must be followed by `fetch`. */
  offset(count: number): Table<Row> {
    checkCount('The argument of offset()', count ?? null, 0);
    return this.derive({ ...this.#ranking, offset: this.#ranking.offset + count });
  }

  /** The first so many rows, which change as better ones come. */
  fetch(count: number): Table<Row> {
    checkCount('The argument of fetch()', count ?? null, 0);
    return this.derive({ ...this.#ranking, fetch: count });
  }

  /** The query as it will run, after its filters have been moved and its unused columns left out. */
  explain(): string {
    return explainRelation(optimise(this.relation));
  }

  /** @internal */
  derive<Made>(relation: Relation): Table<Made> {
    return new Table(this.owner, relation);
  }

  /** The one that `orderBy` has begun, or else one in order of arrival. */
  get #ranking(): Ranking {
    const { relation } = this;
    return relation.kind === 'ranking' && relation.fetch === Infinity
      ? relation
      : rankingOf('fetch()', relation, []);
  }

  #join<Made>(where: string, type: JoinType, other: unknown, conditions: unknown[]): Table<Made> {
    const terms = expressionsIn(where, conditions, 0).map(({ term }) => term);
    return this.derive(
      joinOf(where, type, [this.relation, relationOf(where, other, this.owner)], terms),
    );
  }
}

export function relationOf(where: string, table: unknown, owner: object): Relation {
  if (table instanceof Table && table.owner === owner) return table.relation;
  const given = table instanceof Table ? 'one from another table environment' : describe(table);
  throw new MillraceError(`${where} takes a table, not ${given}.`);
}
