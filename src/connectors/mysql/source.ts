import { MillraceError, type Source, type SourceFunction } from 'millrace';
import { checkCount, checkFunction, checkOptions } from '../../base/checks.ts';
import { checkedText } from '../arguments.ts';
import { checkedConnection, type MySqlConnection } from './database.ts';
import { PageReader, type ReaderSettings } from './page-reader.ts';

export interface MySqlSourceOptions<T> {
  readonly connection: MySqlConnection;
  /** A SELECT, with `?` for each of the parameters. */
  readonly query: string;
  readonly parameters?: readonly unknown[];
  /** Columns of the result that together are unique, never null, and best indexed. Rows come in their order. */
  readonly key: string | readonly string[];
  /** The default is 5,000 rows. */
  readonly pageSize?: number;
  /** Makes each row's record. If it throws, the row meets `onError`. */
  readonly mapRow?: (row: Record<string, unknown>) => T;
}

const USUAL_PAGE_SIZE = 5000;

/**
 * Reads a query's rows page by page, and ends. After a failure it goes on from the key in the checkpoint.
 *
 * @example
 * env.addSource(new MySqlSource<Order>({ connection, query: 'SELECT * FROM orders', key: 'id' }));
 */
export class MySqlSource<T = Record<string, unknown>> implements Source<T> {
  readonly #settings: ReaderSettings<T>;

  constructor(options: MySqlSourceOptions<T>) {
    checkOptions('MySqlSource', options, [
      'connection',
      'query',
      'parameters',
      'key',
      'pageSize',
      'mapRow',
    ]);
    const {
      query,
      parameters = [],
      key,
      pageSize = USUAL_PAGE_SIZE,
      mapRow = (row) => row as T,
    } = options;
    checkCount('The option pageSize', pageSize, 1, 1_000_000);
    checkFunction('The option mapRow', mapRow);
    if (!Array.isArray(parameters))
      throw new MillraceError('The option parameters must be an array.');
    const columns = Array.isArray(key) && key.length > 0 ? key : [key];
    this.#settings = {
      connection: checkedConnection(options.connection),
      query: checkedText('The option query', query).replace(/[\s;]+$/, ''),
      key: columns.map((name) => checkedText('A column of the option key', name)),
      parameters: [...parameters],
      pageSize,
      mapRow,
    };
  }

  create(): SourceFunction<T> {
    return new PageReader(this.#settings);
  }
}
