// Turns writes into as few statements as keep their order.

import type { Connection, QueryError } from 'mysql2/promise';
import { quoted } from './database.ts';
import { areSame, type Write } from './table.ts';
import { bytesIn, parameterOf } from './values.ts';

/** A statement has at most 65,535 parameters, and servers take packets of a mebibyte or more. */
const MOST_ROWS = 512;
const MOST_PARAMETERS = 60_000;
const MOST_BYTES = 2 ** 19;
/** With no telling SQLSTATE: truncation, no default, a failed check, no partition, and wrong values or characters. */
const ROW_ERRORS = [1265, 1267, 1364, 1366, 1526, 3819, 3854, 3988];

/** `refuse` is told of each row that the server will not have. The others are written all the same. */
export async function writeAll(
  connection: Connection,
  table: string,
  writes: readonly Write[],
  refuse: (write: Write, reason: string) => void,
): Promise<void> {
  const attempt = async (run: readonly Write[]): Promise<void> => {
    try {
      await connection.execute(
        statementFor(table, run),
        run.flatMap(({ values }) => values.map(parameterOf)),
      );
    } catch (error) {
      const { sqlState = '', errno = 0, message } = error as QueryError;
      if (!/^(22|23|45)/.test(sqlState) && !ROW_ERRORS.includes(errno)) throw error;
      if (run.length === 1) return refuse(run[0], `MySQL refuses the row: ${message}`);
      // A statement that fails has done nothing.
      await attempt(run.slice(0, run.length >> 1));
      await attempt(run.slice(run.length >> 1));
    }
  };
  for (const run of runsOf(writes)) await attempt(run);
}

/** Each run's length is a power of two, so that a few prepared statements serve for all. */
function* runsOf(writes: readonly Write[]): Generator<readonly Write[]> {
  for (let start = 0; start < writes.length; ) {
    const { action, columns } = writes[start];
    const most = Math.min(MOST_ROWS, MOST_PARAMETERS / columns.length, writes.length - start);
    let [count, bytes] = [0, 0];
    for (; count < most; count++) {
      const write = writes[start + count];
      bytes += bytesIn(write.values);
      if (
        write.action !== action ||
        !areSame(write.columns, columns) ||
        (count > 0 && bytes > MOST_BYTES)
      )
        break;
    }
    const length = 2 ** Math.floor(Math.log2(count));
    yield writes.slice(start, start + length);
    start += length;
  }
}

function statementFor(table: string, run: readonly Write[]): string {
  const [{ action, columns }] = run;
  const names = columns.map(quoted);
  if (action === 'delete') {
    const match = `(${names.map((name) => `${name} = ?`).join(' AND ')})`;
    return `DELETE FROM ${table} WHERE ${run.map(() => match).join(' OR ')}`;
  }
  const row = `(${names.map(() => '?').join(', ')})`;
  const insert = `INSERT INTO ${table} (${names.join(', ')}) VALUES ${run.map(() => row).join(', ')}`;
  if (action === 'insert' || names.length === 0) return insert;
  return `${insert} ON DUPLICATE KEY UPDATE ${names.map((name) => `${name} = VALUES(${name})`).join(', ')}`;
}
