import {
  type FunctionInitializationContext,
  type ListState,
  ListStateDescriptor,
  MillraceError,
  RichSourceFunction,
  type SourceContext,
} from 'millrace';
import type { Connection, ConnectionOptions, FieldPacket, RowDataPacket } from 'mysql2/promise';
import { listOf } from '../../base/errors.ts';
import type { Link } from '../link.ts';
import { linkTo, quoted } from './database.ts';
import { parameterOf, valueFor } from './values.ts';

type Row = Record<string, unknown>;

export interface ReaderSettings<T> {
  readonly connection: ConnectionOptions;
  readonly query: string;
  readonly parameters: readonly unknown[];
  readonly key: readonly string[];
  readonly pageSize: number;
  readonly mapRow: (row: Row) => T;
}

/** How many rows have been collected, and the key of the last. It is part of the stored format. */
interface Place {
  readonly count: number;
  readonly key: readonly string[];
  readonly values: readonly unknown[];
}

interface Session {
  readonly connection: Connection;
  readonly fields: readonly FieldPacket[];
}

// Column types, as the protocol numbers them.
const BIGINT = 8;
const DECIMAL = 246;
/** An ENUM or a SET is sorted one way and compared another. */
const UNORDERED_FLAGS = 256 | 2048;
/** So are BIT and JSON, and a TEXT or a BLOB may be sorted by only its beginning. */
const UNORDERED_TYPES = [16, 245, 249, 250, 251, 252, 255];

/** Each page is a query of its own, for the rows whose key is above the last. */
export class PageReader<T> extends RichSourceFunction<T> {
  readonly isBounded = true;
  readonly #settings: ReaderSettings<T>;
  #state!: ListState<Place>;
  #place: Place | undefined;
  #link: Link<Session> | undefined;
  #isCancelled = false;

  constructor(settings: ReaderSettings<T>) {
    super();
    this.#settings = settings;
  }

  initializeState(context: FunctionInitializationContext): void {
    this.#state = context.getOperatorStateStore().getListState(new ListStateDescriptor('place'));
    [this.#place] = this.#state.get();
  }

  snapshotState(): void {
    this.#state.update(this.#place ? [this.#place] : []);
  }

  override async open(): Promise<void> {
    this.#link = await linkTo(this.#settings.connection, this.getRuntimeContext(), (connection) =>
      this.#describe(connection),
    );
  }

  async run(ctx: SourceContext<T>): Promise<void> {
    const { key, pageSize, mapRow } = this.#settings;
    const output = ctx.createOutputForSplit('the query', 'row');
    for (let isLast = false; !isLast; ) {
      const [rows, values] = await (this.#link as Link<Session>).use((session) =>
        this.#page(session),
      );
      if (this.#isCancelled || rows.length === 0) return;
      const before = this.#place?.count ?? 0;
      this.#place = { count: before + rows.length, key, values };
      isLast = rows.length < pageSize;
      await output.collectMessages({
        messages: rows,
        schema: mapRow,
        positions: rows.map((_, at) => before + at + 1),
      });
    }
  }

  override cancel(): void {
    this.#isCancelled = true;
  }

  override async close(): Promise<void> {
    await this.#link?.close();
  }

  async #describe(connection: Connection): Promise<Session> {
    const { key } = this.#settings;
    const [, fields] = await this.#select(connection, '*', 'LIMIT 0');
    const sortable = fields
      .filter(
        ({ flags, columnType = 0 }) =>
          !(Number(flags) & UNORDERED_FLAGS) && !UNORDERED_TYPES.includes(columnType),
      )
      .map(({ name }) => name);
    if (!key.every((name) => sortable.includes(name)))
      throw new MillraceError(
        `The key is ${listOf(key)}, but the query's rows can be paged only by ${listOf(sortable)}.`,
      );
    if (this.#place && listOf(this.#place.key) !== listOf(key))
      throw new MillraceError(
        `The checkpoint has its place by ${listOf(this.#place.key)}. Keep that key, or give the source a new uid().`,
      );
    return { connection, fields };
  }

  async #page(session: Session): Promise<[rows: Row[], lastKey: unknown[]]> {
    const { key, pageSize } = this.#settings;
    const [after, values] = this.#place
      ? above(equalities(key, session, '>'), equalities(key, session), this.#place.values)
      : ['TRUE', []];
    const order = `ORDER BY ${key.map(quoted).join(', ')} LIMIT ${pageSize}`;
    const [rows] = await this.#select(session.connection, '*', `WHERE ${after} ${order}`, values);
    const last = key
      .map((name) => rows.at(-1)?.[name])
      .map((value) => (value instanceof Uint8Array ? new Uint8Array(value) : value));
    if (rows.length === pageSize) await this.#checkUnique(session, last);
    return [rows.map((row) => plain(row, session.fields)), last];
  }

  /** Rows that shared the key of a page's last would be passed over. The server judges, by its collations. */
  async #checkUnique(session: Session, values: readonly unknown[]): Promise<void> {
    const { key } = this.#settings;
    const same = equalities(key, session).join(' AND ');
    const [found] = await this.#select(session.connection, '1', `WHERE ${same} LIMIT 2`, values);
    if (found.length > 1 || values.includes(null))
      throw new MillraceError(
        `The key ${listOf(key)} is null or repeated in the query's rows. Add a column that makes it unique.`,
      );
  }

  #select(
    connection: Connection,
    columns: string,
    rest: string,
    values: readonly unknown[] = [],
  ): Promise<[RowDataPacket[], FieldPacket[]]> {
    const { query, parameters } = this.#settings;
    // The query may end in a comment.
    return connection.execute(
      `SELECT ${columns} FROM (${query}\n) AS page ${rest}`,
      [...parameters, ...values].map(valueFor).map(parameterOf),
    );
  }
}

/** A long number comes as text, which the server would compare as a double. */
function equalities(key: readonly string[], { fields }: Session, operator = '='): string[] {
  return key.map((name) => {
    const { columnType, decimals } = fields.find((field) => field.name === name) as FieldPacket;
    const isExact = columnType === BIGINT || columnType === DECIMAL;
    return `${quoted(name)} ${operator} ${isExact ? `CAST(? AS DECIMAL(65, ${decimals}))` : '?'}`;
  });
}

/** Spelt out, since not every server uses an index for `(a, b) > (?, ?)`. */
function above(
  greater: readonly string[],
  equal: readonly string[],
  values: readonly unknown[],
): [string, unknown[]] {
  const cases = greater.map((last, at) => `(${[...equal.slice(0, at), last].join(' AND ')})`);
  return [cases.join(' OR '), greater.flatMap((_, at) => values.slice(0, at + 1))];
}

/** Decimals become numbers, and bytes what state can hold. */
function plain(row: Row, fields: readonly FieldPacket[]): Row {
  return Object.fromEntries(
    fields.map(({ name, columnType }) => {
      const value = row[name];
      if (value instanceof Uint8Array) return [name, new Uint8Array(value)];
      return [name, columnType === DECIMAL && value !== null ? Number(value) : value];
    }),
  );
}
