// The tables that the queries read. Those with a time have it as their first column.

import { seededRandom } from '../../support/property.ts';

const random = seededRandom(9);
const pick = (...choices) => choices[Math.floor(random() * choices.length)];
const rows = (length, make) => Array.from({ length }, (_, index) => make(index));
/** The end of a leap February, so that months and days change within the data. */
const START = Date.UTC(2024, 1, 29, 23, 59, 45);
const USERS = ['ada', 'bob', 'cy', 'Dee ', '北京', null];

const orders = rows(40, (index) => ({
  ts: START + index * 1000 - pick(0, 0, 500, 1500),
  id: index % 25,
  user: pick(...USERS),
  money: pick(-2.5, 0.5, 1, 3, 7.25, 12, 12, 40, null),
  note: pick('12', '7.9', 'true', 'a_b', ' gift wrap ', '', null),
}));

const prices = [];
for (const current = new Map(); prices.length < 30; ) {
  const [item, price] = [pick('ada', 'bob', 'cy', 'eve'), pick(1, 2, 5, 9, null)];
  const old = current.get(item);
  const isDeleted = old && pick(true, false, false);
  if (old) prices.push({ ...old, kind: isDeleted ? '-D' : '-U' });
  if (!isDeleted) prices.push({ kind: old ? '+U' : '+I', item, price });
  current.set(item, isDeleted ? undefined : { item, price });
}

const ofOrders = { ts: 'number', id: 'number', user: 'text', money: 'number', note: 'text' };

export const DATA = {
  orders: { time: 'ts', columns: ofOrders, rows: orders },
  // Some are more than the watermark's 2 seconds behind.
  straggling: {
    time: 'ts',
    columns: ofOrders,
    rows: orders.map((order, index) => ({ ...order, ts: order.ts - (index % 5 === 4 ? 6000 : 0) })),
  },
  payments: {
    time: 'paidAt',
    columns: { paidAt: 'number', orderId: 'number', payer: 'text', amount: 'number' },
    rows: rows(30, (index) => ({
      paidAt: START + index * 1500,
      orderId: pick(index % 25, Math.round(index * 1.5) % 25, Math.round(index * 1.4), null),
      payer: pick(...USERS),
      amount: pick(1, 12, 40, null),
    })),
  },
  prices: { columns: { item: 'text', price: 'number' }, rows: prices },
};
