import { MillraceError, type Sink } from 'millrace';
import { checkChoice, checkOptions } from '../../base/checks.ts';
import { checkedText } from '../arguments.ts';
import { checkedGuarantee, type DeliveryGuarantee } from '../delivery-guarantee.ts';
import { checkedConnection, type MySqlConnection, quotedTable } from './database.ts';
import { ExactWriter } from './exact-writer.ts';
import { PlainWriter, type WriterSettings } from './plain-writer.ts';

export interface MySqlSinkOptions {
  readonly connection: MySqlConnection;
  /** As in `'spend'` or `'shop.spend'`. It must exist. */
  readonly table: string;
  /** `'upsert'` updates a row whose key is taken. `'changelog'` applies a Table's `{ kind, row }` by primary key. */
  readonly mode?: 'insert' | 'upsert' | 'changelog';
  /** The fields to write, each to the column of its name. The default is all that a record has. */
  readonly columns?: readonly string[];
  /** The default is at least once, which is also what `NONE` gives. */
  readonly deliveryGuarantee?: DeliveryGuarantee;
  /** Where exactly-once records its commits. The default is `millrace_commits`, beside the table. */
  readonly commitTable?: string;
}

const OPTIONS = ['connection', 'table', 'mode', 'columns', 'deliveryGuarantee', 'commitTable'];

/**
 * Writes records to a table, in batches.
 *
 * @example
 * rows.sinkTo(new MySqlSink({ connection, table: 'spend', mode: 'upsert', deliveryGuarantee: 'EXACTLY_ONCE' }));
 */
export class MySqlSink<T = unknown> implements Sink<T> {
  /** One connection keeps the rows in order, and cannot wait for its own locks. */
  readonly isParallel = false;
  readonly #settings: WriterSettings;
  /** Only for exactly-once. */
  readonly #records: string | undefined;

  constructor(options: MySqlSinkOptions) {
    checkOptions('MySqlSink', options, OPTIONS);
    const { table, mode = 'insert', columns } = options;
    checkChoice('The option mode', mode, ['insert', 'upsert', 'changelog']);
    if (columns !== undefined && !(Array.isArray(columns) && columns.length > 0))
      throw new MillraceError('The option columns must be an array of names.');
    this.#settings = {
      connection: checkedConnection(options.connection),
      table: quotedTable('The option table', table),
      columns: columns?.map((name) => checkedText('A name in the option columns', name)),
      mode,
    };
    const { commitTable = table.replace(/[^.]+$/, 'millrace_commits') } = options;
    const isExact = checkedGuarantee(options.deliveryGuarantee) === 'EXACTLY_ONCE';
    this.#records = isExact ? quotedTable('The option commitTable', commitTable) : undefined;
  }

  create(): ReturnType<Sink<T>['create']> {
    return this.#records
      ? new ExactWriter(this.#settings, this.#records)
      : new PlainWriter(this.#settings);
  }
}
