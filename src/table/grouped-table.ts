import { MillraceError } from '../base/errors.ts';
import { itemsIn, keysIn } from './arguments.ts';
import type { ColumnOf, Extended, Selected, Using } from './expressions/typing.ts';
import type { GroupWindow } from './group-windows.ts';
import { aggregationOf, type Grouping } from './plan/aggregation.ts';
import { timeKindOf } from './plan/relations.ts';
import type { Table } from './table.ts';

export class GroupedTable<Row, Window extends string = never> {
  readonly #table: Table<unknown>;
  readonly #grouping: Grouping;

  /** @internal */
  constructor(table: Table<unknown>, grouping: Grouping) {
    this.#table = table;
    this.#grouping = grouping;
  }

  /** One row for each group, made of its keys and of aggregates. */
  select<Items extends Using<ColumnOf<Row> | Window>[]>(
    ...items: Items
  ): Table<Selected<Row, Items>> {
    const { relation } = this.#table;
    return this.#table.derive(
      aggregationOf('select()', relation, this.#grouping, itemsIn('select()', items)),
    );
  }
}

export class GroupWindowedTable<Row, Window extends string> {
  readonly #table: Table<unknown>;
  readonly #window: NonNullable<Grouping['window']>;

  /** @internal */
  constructor(
    table: Table<unknown>,
    { parts: { words, assigners, time: column, alias } }: GroupWindow,
  ) {
    const time = timeKindOf('window()', table.relation, column);
    if (table.relation.columns?.includes(alias))
      throw new MillraceError(`A window cannot be named "${alias}", as a column is.`);
    this.#table = table;
    this.#window = {
      words: time === 'rowtime' ? words : `${words} by the clock`,
      assigner: assigners[time],
      alias,
      time,
    };
  }

  /** The window's name must be among them. */
  groupBy<Keys extends Using<ColumnOf<Row> | Window>[]>(
    ...keys: Keys
  ): GroupedTable<Extended<Row, Selected<Row, Keys>>, Window> {
    const window = this.#window;
    const all = keysIn(keys);
    const others = all.filter(([, term]) => term.kind !== 'column' || term.name !== window.alias);
    if (others.length < all.length) return new GroupedTable(this.#table, { keys: others, window });
    throw new MillraceError(`After window(), groupBy() must have $('${window.alias}').`);
  }
}
