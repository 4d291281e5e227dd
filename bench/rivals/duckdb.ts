// DuckDB-Wasm in this thread, with the orders already in a table. It does no work on watermarks.

import type { DuckDBBindings } from '@duckdb/duckdb-wasm/blocking';
import { type Data, makeVector, Table, tableToIPC, Utf8, vectorFromArray } from 'apache-arrow';
import { type OrderColumns, SIZE_MS, type Spend } from '../events.ts';
import type { Entrant } from '../race.ts';

/** Each host has its own build. */
export type OpenDuckDb = () => Promise<DuckDBBindings>;

// The casts keep bigints out of the result, which would be slow to turn into rows.
const QUERY = `
  SELECT "user", (slot * ${SIZE_MS})::DOUBLE, orders::INTEGER, total
  FROM (
    SELECT "user", floor(ts / ${SIZE_MS})::INTEGER::BIGINT AS slot, count(*) AS orders, sum(money) AS total
    FROM orders GROUP BY ALL
  )`;

const decoder = new TextDecoder();

/** Loads the table. Names become a VARCHAR column. */
export async function preloadDuckDb(
  open: OpenDuckDb,
  { user, ts, money }: OrderColumns<Int32Array | string[]>,
): Promise<Entrant> {
  const table = new Table({
    user: Array.isArray(user) ? vectorFromArray(user, new Utf8()) : makeVector(user),
    ts: makeVector(ts),
    money: makeVector(money),
  });
  const connection = (await open()).connect();
  connection.insertArrowFromIPCStream(tableToIPC(table, 'stream'), { name: 'orders' });
  connection.query('SET preserve_insertion_order = false');

  return {
    name: 'DuckDB-Wasm',
    run(take) {
      for (const { data, numRows } of connection.query(QUERY).batches) {
        const [users, ...numbers] = data.children as unknown as Data[];
        const keys = Array.isArray(user) ? namesIn(users) : users.values;
        const [starts, orders, totals] = numbers.map(({ values }) => values);
        const rows = new Array<Spend>(numRows);
        for (let index = 0; index < numRows; index++) {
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
    },
  };
}

/** Arrow's own getter decodes each name apart. These are ASCII, so one decoding can be sliced. */
function namesIn({ values, valueOffsets, length }: Data): string[] {
  const text = decoder.decode(values.subarray(0, valueOffsets[length]));
  const names = new Array<string>(length);
  for (let index = 0; index < length; index++) {
    names[index] = text.slice(valueOffsets[index], valueOffsets[index + 1]);
  }
  return names;
}
