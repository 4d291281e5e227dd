import { MillraceError, SuppressRestartsException } from 'millrace';
import type { Connection, RowDataPacket } from 'mysql2/promise';
import { describe, listOf } from '../../base/errors.ts';
import { type Value, valueFor } from './values.ts';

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
  /** By name in lower case, as the server matches them: whether it holds dates. */
  readonly #holdsTimes: ReadonlyMap<string, boolean>;
  readonly #key: readonly string[];
  /** Neighbours share one array, so that they are seen at a glance to go in one statement. */
  #columns: readonly string[] = [];

  private constructor(settings: TableSettings, described: readonly RowDataPacket[]) {
    this.#settings = settings;
    this.#holdsTimes = new Map(
      described.map(({ Field, Type }) => [Field.toLowerCase(), /^(date|timestamp)/.test(Type)]),
    );
    this.#key = described.filter(({ Key }) => Key === 'PRI').map(({ Field }) => Field);
  }

  static async of(connection: Connection, settings: TableSettings): Promise<Table> {
    const [described] = await connection.query<RowDataPacket[]>(
      `SHOW COLUMNS FROM ${settings.table}`,
    );
    const table = new Table(settings, described);
    table.#check(settings.columns ?? []);
    const hasUnique = described.some(({ Key }) => Key === 'UNI');
    if (
      table.#key.length === 0 &&
      (settings.mode === 'changelog' || (settings.mode === 'upsert' && !hasUnique))
    )
      throw new MillraceError(
        `The mode '${settings.mode}' needs a primary key, and ${settings.table} has none.`,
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
    const values = columns.map((name) =>
      valueFor(row[name], this.#holdsTimes.get(name.toLowerCase())),
    );
    // Against a number, the server would read each text key as one, and 0 would match nearly all.
    return { action, columns, values: action === 'delete' ? values.map(asText) : values };
  }

  /** Equal for the writes of one row. Nothing unless they are of a changelog. */
  identityOf({ columns, values }: Write): string | undefined {
    if (this.#settings.mode !== 'changelog') return undefined;
    return JSON.stringify(
      this.#keyAmong(columns).map((name) => asText(values[columns.indexOf(name)])),
    );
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
    const last = this.#columns;
    if (columns.length !== last.length || columns.some((name, at) => name !== last[at])) {
      this.#check(columns);
      this.#columns = columns;
    }
    return this.#columns;
  }

  #check(columns: readonly string[]): void {
    const unknown = columns.find((name) => !this.#holdsTimes.has(name.toLowerCase()));
    if (unknown === undefined) return;
    throw new SuppressRestartsException(
      `${this.#settings.table} has no column ${describe(unknown)}. It has ${listOf(this.#holdsTimes.keys())}. ` +
        'The option columns chooses the fields to write.',
    );
  }
}

function asText(value: Value): Value {
  return typeof value === 'number' || typeof value === 'boolean' ? `${Number(value)}` : value;
}
