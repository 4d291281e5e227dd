// A table with a row for each run of a sink, which says how many of its transactions are committed.

import type { Connection, QueryError, ResultSetHeader } from 'mysql2/promise';

const NO_SUCH_TABLE = 1146;

/** The table is looked for first, so that a user who may not create one can be given it. */
export async function ensureRecords(connection: Connection, records: string): Promise<void> {
  await connection.query(`SELECT 1 FROM ${records} LIMIT 0`).catch((error: QueryError) => {
    if (error.errno !== NO_SUCH_TABLE) throw error;
    return connection.query(
      `CREATE TABLE IF NOT EXISTS ${records} (run CHAR(36) CHARACTER SET ascii PRIMARY KEY, number BIGINT NOT NULL, ` +
        'written TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP ON UPDATE CURRENT_TIMESTAMP) ENGINE = InnoDB',
    );
  });
}

/**
 * Within a transaction, records its number, and says whether that was news. The row's lock makes this
 * wait for a commit that an earlier connection left under way.
 */
export async function claim(
  connection: Connection,
  records: string,
  run: string,
  number: number,
): Promise<boolean> {
  await connection.execute(
    `INSERT INTO ${records} (run, number) VALUES (?, 0) ON DUPLICATE KEY UPDATE run = run`,
    [run],
  );
  const [{ affectedRows }] = await connection.execute<ResultSetHeader>(
    `UPDATE ${records} SET number = ? WHERE run = ? AND number < ?`,
    [number, run, number],
  );
  return affectedRows > 0;
}
