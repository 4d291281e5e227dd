// Arrow data as Apache's own library writes and reads it.

import * as A from 'apache-arrow';

export const ORDERS = Array.from({ length: 300 }, (_, index) => ({
  user: ['ada', 'Zoë 😀', '', 'a name that is longer than twenty-four bytes'][index % 4],
  ts: index,
  money: index % 7 === 0 ? null : index / 4,
}));

/** `columns` gives each name its values and its type. */
export function tableOf(columns) {
  return new A.Table(
    Object.fromEntries(
      Object.entries(columns).map(([name, [values, type]]) => [
        name,
        A.vectorFromArray(values, type),
      ]),
    ),
  );
}

/** In record batches of 100, except for large strings, which the library cannot slice. */
export function ordersAsArrow(orders, form = 'stream', userType = new A.Utf8()) {
  const table = tableOf({
    user: [orders.map(({ user }) => user), userType],
    ts: [orders.map(({ ts }) => BigInt(ts)), new A.Int64()],
    money: [orders.map(({ money }) => money), new A.Float64()],
  });
  if (userType instanceof A.LargeUtf8) return A.tableToIPC(table, form);
  const batches = [];
  for (let at = 0; at < orders.length; at += 100)
    batches.push(...table.slice(at, at + 100).batches);
  return A.tableToIPC(new A.Table(table.schema, batches), form);
}

export function rowsIn(bytes) {
  const plain = (value) => {
    if (value instanceof A.Vector) return Array.from(value, plain);
    if (!(value instanceof A.StructRow)) return value;
    return Object.fromEntries(
      Object.entries(value.toJSON()).map(([name, one]) => [name, plain(one)]),
    );
  };
  return A.tableFromIPC(bytes).toArray().map(plain);
}

export const ndjsonOf = (rows) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');
