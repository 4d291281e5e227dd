// What the source and the sink both need of the client library.

import type { Socket } from 'node:net';
import { MillraceError, type RuntimeContext } from 'millrace';
import type { Connection, ConnectionOptions, QueryError } from 'mysql2/promise';
import { describe, isPlainObject, messageOf } from '../../base/errors.ts';
import { checkedText, urlOf } from '../arguments.ts';
import { Link, prepared } from '../link.ts';
import { loadClient } from '../load-client.ts';

/** A URL such as `mysql://user:password@host/database`, or the options of `mysql2`, `ssl` among them. */
export type MySqlConnection = string | ConnectionOptions;

const DEFAULTS: ConnectionOptions = { connectTimeout: 5000, maxPreparedStatements: 64 };
/** The connectors count on these, whatever they are given. */
const FIXED: ConnectionOptions = {
  timezone: 'Z',
  dateStrings: true,
  supportBigNumbers: true,
  bigNumberStrings: false,
  decimalNumbers: false,
  jsonStrings: true,
  rowsAsArray: false,
  nestTables: false,
  namedPlaceholders: false,
  multipleStatements: false,
};
/** A value that does not fit is refused, not cut, and keys are sorted by all of their length. */
const SESSION =
  "SET time_zone = '+00:00', sql_mode = CONCAT(@@sql_mode, ',STRICT_ALL_TABLES'), max_sort_length = 65536";
/** Too many connections, a shutdown, a lock's timeout, a deadlock, a killed query or connection, and idleness. */
const PASSING = [1040, 1053, 1205, 1213, 1317, 1927, 4031];

export function checkedConnection(given: MySqlConnection): ConnectionOptions {
  const options = typeof given === 'string' ? { uri: given } : given;
  const isUrl = (uri: string): boolean => /^(mysql|mariadb):$/.test(urlOf(uri)?.protocol ?? '');
  if (isPlainObject(options) && (options.uri === undefined || isUrl(options.uri as string)))
    return { ...options };
  // It is not quoted, because of the password in it.
  throw new MillraceError(
    "The option connection must be like 'mysql://user:password@host/database', with each part through encodeURIComponent(), or options for mysql2.",
  );
}

/** `prepare` is done on each new connection, and gives what its user keeps with that. */
export async function linkTo<Session extends { readonly connection: Connection }>(
  options: ConnectionOptions,
  context: RuntimeContext,
  prepare: (connection: Connection) => Promise<Session>,
): Promise<Link<Session>> {
  const { createConnection } = await loadClient('mysql2', () => import('mysql2/promise'));
  const connect = async (): Promise<Session> => {
    const connection = await createConnection({ ...DEFAULTS, ...options, ...FIXED });
    connection.on('error', () => {});
    return prepared(
      () => connection.query(SESSION).then(() => prepare(connection)),
      () => disconnect({ connection }),
    );
  };
  return Link.open<Session>(
    { name: `MySQL at ${addressOf(options)}`, connect, disconnect, isPassing, explain },
    context,
  );
}

export function quoted(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** A name, or a database's and a table's with a dot between. */
export function quotedTable(what: string, name: string): string {
  const parts = checkedText(what, name).split('.');
  if (parts.length <= 2 && !parts.includes('')) return parts.map(quoted).join('.');
  throw new MillraceError(
    `${what} must be like 'table' or 'database.table', not ${describe(name)}.`,
  );
}

function addressOf({
  uri,
  host = 'localhost',
  port = 3306,
  socketPath,
}: ConnectionOptions): string {
  return socketPath ?? (uri ? new URL(uri).host : `${host}:${port}`);
}

/** It does not wait for a statement that is under way. The server rolls back what is open. */
async function disconnect({ connection }: { readonly connection: Connection }): Promise<void> {
  connection.destroy();
  // That only half closes the socket, which would then keep the process alive for as long as the statement.
  (connection as unknown as { connection: { stream: Socket } }).connection.stream.destroy();
}

function isPassing(error: unknown): boolean {
  const { errno = 0, sqlState, fatal, message } = error as QueryError;
  return sqlState ? PASSING.includes(errno) : fatal === true || /closed state/.test(message);
}

function explain(error: unknown): string {
  return messageOf(error) || (error as QueryError).code;
}
