import { DataStream } from '../api/data-stream.ts';
import { StreamExecutionEnvironment } from '../api/environment.ts';
import { recordStep } from '../api/steps.ts';
import { checkInstance } from '../base/checks.ts';
import { describe, isPlainObject, listOf, MillraceError } from '../base/errors.ts';
import { Refusal } from '../batch/faults.ts';
import type { StepSpec } from '../graph/nodes.ts';
import { type DurationLike, toMs } from '../time/duration.ts';
import { itemsIn } from './arguments.ts';
import { checkedName } from './expressions/expression.ts';
import { asItself, type Item } from './expressions/term.ts';
import type {
  ColumnOf,
  Defined,
  Extended,
  Flat,
  NameOf,
  Selected,
  Stamp,
  Using,
} from './expressions/typing.ts';
import { type Change, changeOf, type Fields, KIND, RowKind } from './operators/changes.ts';
import { compile } from './plan/compile.ts';
import { optimise } from './plan/optimise.ts';
import type { Relation } from './plan/relation.ts';
import { scanOf } from './plan/scanning.ts';
import { relationOf, Table } from './table.ts';

/** If the records' type is not known, any name will do. If it is a union, a field that some lack may be null. */
type RowOf<T> = unknown extends T
  ? Fields
  : Flat<{ [Name in FieldOf<T>]: Defined<ValueOf<T, Name>> }>;
type FieldOf<T> = T extends unknown ? keyof T : never;
type ValueOf<T, Name> = T extends unknown ? (Name extends keyof T ? T[Name] : null) : never;
type Listable<T> = Using<ColumnOf<RowOf<T>>> | Using<string, Stamp>;
type Scanned<T, Listed extends readonly unknown[]> = [Listed[number]] extends [Using<string, Stamp>]
  ? Extended<RowOf<T>, Record<NameOf<Listed[number]> & string, number>>
  : Selected<RowOf<T>, Listed>;

export interface TableConfig {
  /**
   * Has groups, regular joins and rankings forget what has not been written for this long on the clock.
   * 0, the default, is never. It holds for the tables that are turned into streams after it.
   */
  setIdleStateRetention(retention: DurationLike): void;
}

/**
 * Turns streams into tables, and back.
 *
 * @example
 * const tables = StreamTableEnvironment.create(env);
 * const totals = tables.fromDataStream(orders).groupBy($('user')).select($('user'), $('money').sum().as('total'));
 * tables.toChangelogStream(totals).output('totals');
 */
export class StreamTableEnvironment {
  readonly #env: StreamExecutionEnvironment;
  readonly #views = new Map<string, Table<unknown>>();
  #retentionMs = 0;

  private constructor(env: StreamExecutionEnvironment) {
    this.#env = env;
  }

  static create(env: StreamExecutionEnvironment): StreamTableEnvironment {
    checkInstance('create()', env, StreamExecutionEnvironment, "a job's environment");
    return new StreamTableEnvironment(env);
  }

  getConfig(): TableConfig {
    return {
      setIdleStateRetention: (retention) => {
        this.#retentionMs = toMs('The idle state retention', retention, 0);
      },
    };
  }

  /**
   * Each record is a row. The field that `withTimestampAssigner` names is the table's time. `columns` may
   * list the fields to take, and add a time with `$('name').rowtime()` or `proctime()`.
   */
  fromDataStream<T, Listed extends Listable<T>[]>(
    stream: DataStream<T>,
    ...columns: Listed
  ): Table<Scanned<T, Listed>> {
    return this.#scan('fromDataStream()', stream, columns, false);
  }

  /** A row that is taken back must have been given before, with the same values. */
  fromChangelogStream<T extends Change<unknown>, Listed extends Listable<T['row']>[]>(
    stream: DataStream<T>,
    ...columns: Listed
  ): Table<Scanned<T['row'], Listed>>;
  fromChangelogStream<Listed extends Listable<Fields>[]>(
    stream: DataStream<Fields>,
    ...columns: Listed
  ): Table<Scanned<Fields, Listed>>;
  fromChangelogStream(stream: unknown, ...columns: unknown[]): Table<unknown> {
    return this.#scan('fromChangelogStream()', stream, columns, true);
  }

  /** A table of these objects, with every field that any of them has. */
  fromValues<T extends object>(rows: readonly T[]): Table<RowOf<T>>;
  fromValues<T extends object>(...rows: T[]): Table<RowOf<T>>;
  fromValues(...given: unknown[]): Table<unknown> {
    const rows: unknown[] = given.length === 1 && Array.isArray(given[0]) ? given[0] : given;
    const odd = rows.findIndex((row) => !isPlainObject(row));
    if (odd >= 0)
      throw new MillraceError(
        `fromValues() takes objects, such as { id: 1 }, not ${describe(rows[odd])}.`,
      );
    const names = new Set((rows as Fields[]).flatMap((row) => Object.keys(row)));
    const listed = [...names].map((name) => asItself(checkedName('fromValues()', name)));
    return new Table(
      this,
      scanOf('fromValues()', this.#env.fromCollection(rows as Fields[]), listed, false),
    );
  }

  createTemporaryView<T>(name: string, source: Table<T> | DataStream<T>): void {
    if (this.#views.has(checkedName('createTemporaryView()', name)))
      throw new MillraceError(
        `There is already a view named ${describe(name)}. Drop it first, with dropTemporaryView().`,
      );
    const table = source instanceof DataStream ? this.fromDataStream(source) : source;
    this.#views.set(name, new Table(this, relationOf('createTemporaryView()', table, this)));
  }

  /** Says whether there was one. Tables that were made from it stay as they are. */
  dropTemporaryView(name: string): boolean {
    return this.#views.delete(name);
  }

  listTemporaryViews(): string[] {
    return [...this.#views.keys()].sort();
  }

  /** A view. Its type is not kept with its name, so say it. */
  from<Row = Fields>(name: string): Table<Row> {
    const view = this.#views.get(name);
    if (view) return view as Table<Row>;
    throw new MillraceError(
      `There is no view named ${describe(name)}. The views are ${listOf(this.#views.keys())}.`,
    );
  }

  /** For a table that only grows. */
  toDataStream<Row>(table: Table<Row>): DataStream<Row> {
    if (!relationOf('toDataStream()', table, this).isUpdating)
      return this.#run(table) as DataStream<unknown> as DataStream<Row>;
    throw new MillraceError(
      'toDataStream() takes a table that only grows, and this one is updated, by an aggregate without a window, ' +
        'an outer join, fetch() or its source. Use toChangelogStream(), which gives { kind, row }.',
    );
  }

  /** Each change to the table, in an order in which a row is always given before it is taken back. */
  toChangelogStream<Row>(table: Table<Row>): DataStream<Change<Row>> {
    const name = 'toChangelogStream';
    const relation = relationOf(`${name}()`, table, this);
    const rows = this.#run(table);
    if (!relation.isUpdating) return rows.through(conversion(name, (row) => ({ kind: '+I', row })));
    const step = conversion(name, changeOf);
    // From fewer subtasks than the job has, the next step would be dealt changes in turn, and so out of order.
    return isSpreadByKey(relation)
      ? rows.through(step)
      : rows.global().through({ ...step, placement: undefined });
  }

  #run({ relation }: Table<unknown>): DataStream<Fields> {
    return compile(optimise(relation), this.#retentionMs).end();
  }

  #scan<Row>(
    where: string,
    given: unknown,
    columns: readonly unknown[],
    isUpdating: boolean,
  ): Table<Row> {
    checkInstance(where, given, DataStream, 'a stream');
    const stream = given as DataStream<Fields>;
    const listed: Item[] = columns.length > 0 ? itemsIn(where, columns) : [];
    const rows = isUpdating
      ? stream.through<Fields>(conversion(where.slice(0, -2), rowOfChange))
      : stream;
    return new Table(this, scanOf(where, rows, listed, isUpdating));
  }
}

/** Whether its rows come from a step that has the job's parallelism. */
function isSpreadByKey(relation: Relation): boolean {
  return relation.kind === 'filter' || relation.kind === 'project'
    ? isSpreadByKey(relation.input)
    : relation.kind === 'aggregate' || relation.kind === 'join';
}

/** At a parallelism of its own, a row and its retraction would go to different subtasks. */
function conversion(
  name: string,
  convert: (record: Fields) => unknown,
): StepSpec & { name: string } {
  return { ...recordStep('map', convert, false), placement: 'with input', name };
}

function rowOfChange(change: unknown): Fields {
  const { kind, row } = Object(change);
  const kinds = Object.values(RowKind);
  if (kinds.includes(kind) && typeof row === 'object' && row !== null)
    return { ...row, [KIND]: kind };
  throw new Refusal(
    `A change is { kind, row }, with a kind of ${listOf(kinds)} and an object as its row. This has ${describe(kind)} and ${describe(row)}.`,
  );
}
