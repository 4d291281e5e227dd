import { MillraceError, SuppressRestartsException } from 'millrace';
import type { Connection, RowDataPacket } from 'mysql2/promise';
import { describe, listOf } from '../../base/errors.ts';
import { bytesIn, converterFor, type Value } from './values.ts';

export type Mode = 'insert' | 'upsert' | 'changelog';

/** What is to be done with one row. Exactly-once keeps these in checkpoints. */
export interface Write {
  readonly action: 'insert' | 'upsert' | 'delete';
  readonly columns: readonly string[];
  readonly values: readonly Value[];
}

export interface TableSettings {
  /** It is quoted. */
  readonly table: string;
  readonly mode: Mode;
  readonly columns: readonly string[] | undefined;
}

interface Description {
  readonly columns: readonly RowDataPacket[];
  readonly indexes: readonly RowDataPacket[];
  readonly mostBytes: number;
}

const PACKET_MARGIN_BYTES = 512;
/** As Table changelogs have them. */
const ACTIONS = new Map<unknown, Write['action']>([
  ['+I', 'upsert'],
  ['+U', 'upsert'],
  ['-U', 'delete'],
  ['-D', 'delete'],
]);

/** A table as the server describes it, which makes writes of records. */
export class Table {
  readonly #settings: TableSettings;
  /** By name in lower case, as the server matches them. */
  readonly #converters: ReadonlyMap<string, (given: unknown) => Value>;
  readonly #key: readonly string[];
  readonly #uniqueIndexCount: number;
  readonly #mostBytes: number;
  /** Neighbours share one array, so that they are seen at a glance to go in one statement. */
  #columns: readonly string[] = [];

  private constructor(settings: TableSettings, { columns, indexes, mostBytes }: Description) {
    this.#settings = settings;
    this.#converters = new Map(
      columns.map(({ Field, Type }) => [Field.toLowerCase(), converterFor(Type)]),
    );
    this.#key = columns.filter(({ Key }) => Key === 'PRI').map(({ Field }) => Field);
    this.#uniqueIndexCount = indexes.filter(
      (one) => Number(one.Non_unique) === 0 && Number(one.Seq_in_index) === 1,
    ).length;
    this.#mostBytes = mostBytes;
  }

  static async of(connection: Connection, settings: TableSettings): Promise<Table> {
    const { table: name, mode } = settings;
    const ask = async (sql: string): Promise<RowDataPacket[]> =>
      (await connection.query<RowDataPacket[]>(sql))[0];
    const columns = await ask(`SHOW COLUMNS FROM ${name}`);
    const indexes = await ask(`SHOW INDEX FROM ${name}`);
    const [{ packet }] = await ask('SELECT @@max_allowed_packet AS packet');
    const table = new Table(settings, {
      columns,
      indexes,
      mostBytes: packet - PACKET_MARGIN_BYTES,
    });
    table.#check(settings.columns ?? []);
    if (
      mode === 'changelog'
        ? table.#key.length === 0
        : mode === 'upsert' && table.#uniqueIndexCount === 0
    )
      throw new MillraceError(`The mode '${mode}' needs a primary key, and ${name} has none.`);
    const [{ 'Create Table': definition = '' }] = await ask(`SHOW CREATE TABLE ${name}`);
    const [, engine] = /^\) ENGINE=(MyISAM|Aria|MEMORY|CSV|ARCHIVE)\b/m.exec(definition) ?? [];
    if (engine)
      throw new MillraceError(
        `A sink needs transactions, and ${name} is in ${engine}. Use InnoDB.`,
      );
    return table;
  }

  /** A field that the table has no column for is the job's fault, and any other trouble is the record's. */
  writeFor(record: unknown): Write {
    const { mode, columns: chosen } = this.#settings;
    const { kind, row } = mode === 'changelog' ? Object(record) : { kind: undefined, row: record };
    const action = mode === 'changelog' ? ACTIONS.get(kind) : mode;
    if (!action || typeof row !== 'object' || row === null || Array.isArray(row))
      throw new MillraceError(
        `It must be ${mode === 'changelog' ? '{ kind, row }' : 'an object'}, not ${describe(record)}.`,
      );
    const fields = chosen ?? Object.keys(row);
    const columns = this.#shared(action === 'delete' ? this.#keyAmong(fields) : fields);
    const values = columns.map(
      (name) => this.#converters.get(name.toLowerCase())?.(row[name]) ?? null,
    );
    if (bytesIn(values) > this.#mostBytes)
      throw new MillraceError("It is larger than the server's max_allowed_packet.");
    return { action, columns, values };
  }

  /** Equal for the writes of one row, if only the last of those counts. Another unique index may need them all. */
  identityOf({ columns, values }: Write): string | undefined {
    if (this.#settings.mode !== 'changelog' || this.#uniqueIndexCount > 1) return undefined;
    return JSON.stringify(this.#keyAmong(columns).map((name) => values[columns.indexOf(name)]));
  }

  #keyAmong(fields: readonly string[]): string[] {
    return this.#key.map((column) => {
      const field = fields.find((name) => name.toLowerCase() === column.toLowerCase());
      if (field !== undefined) return field;
      throw new SuppressRestartsException(
        `A changelog's rows need ${describe(column)}, which is in the primary key of ${this.#settings.table}.`,
      );
    });
  }

  #shared(columns: readonly string[]): readonly string[] {
    if (!areSame(columns, this.#columns)) {
      this.#check(columns);
      this.#columns = columns;
    }
    return this.#columns;
  }

  #check(columns: readonly string[]): void {
    const unknown = columns.find((name) => !this.#converters.has(name.toLowerCase()));
    if (unknown === undefined) return;
    throw new SuppressRestartsException(
      `${this.#settings.table} has no column ${describe(unknown)}. It has ${listOf(this.#converters.keys())}. ` +
        'The option columns chooses the fields to write.',
    );
  }
}

export function areSame(a: readonly string[], b: readonly string[]): boolean {
  return a === b || (a.length === b.length && a.every((name, at) => name === b[at]));
}
