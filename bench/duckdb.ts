// DuckDB-Wasm in this thread, with the orders already in a table. It does no work on watermarks.

import { createRequire } from 'node:module';
import type * as DuckDb from '@duckdb/duckdb-wasm/blocking';
import type { OrderColumns, Spend } from './events.ts';
import type { Runner } from './race.ts';

const require = createRequire(import.meta.url);
const duckdb: typeof DuckDb = require('@duckdb/duckdb-wasm/dist/duckdb-node-blocking.cjs');
const arrow: typeof import('apache-arrow') = require('apache-arrow');

const SIZE_MS = 5000;

// The casts keep bigints out of the result, which would be slow to turn into rows.
const QUERY = `
  SELECT "user", (slot * ${SIZE_MS})::DOUBLE, orders::INTEGER, total
  FROM (
    SELECT "user", floor(ts / ${SIZE_MS})::INTEGER::BIGINT AS slot, count(*) AS orders, sum(money) AS total
    FROM orders GROUP BY ALL
  )`;

/** Loads the table, and gives the function that runs the query. */
export async function preloadDuckDb(columns: OrderColumns): Promise<Runner> {
  const bundle = (name: string): { mainModule: string; mainWorker: string } => ({
    mainModule: require.resolve(`@duckdb/duckdb-wasm/dist/duckdb-${name}.wasm`),
    mainWorker: '',
  });
  const database = await duckdb.createDuckDB(
    { mvp: bundle('mvp'), eh: bundle('eh') },
    new duckdb.VoidLogger(),
    duckdb.NODE_RUNTIME,
  );
  await database.instantiate();
  const connection = database.connect();
  connection.insertArrowTable(arrow.tableFromArrays(columns), { name: 'orders' });

  return (take) => {
    for (const batch of connection.query(QUERY).batches) {
      const [keys, starts, orders, totals] = batch.data.children.map(({ values }) => values);
      const rows = new Array<Spend>(batch.numRows);
      for (let index = 0; index < batch.numRows; index++) {
        const start = starts[index];
        rows[index] = {
          key: keys[index],
          start,
          end: start + SIZE_MS,
          orders: orders[index],
          total: totals[index],
        };
      }
      take(rows);
    }
  };
}
