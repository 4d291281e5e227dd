// The benchmark's Millrace jobs, against the plainest way to work out the same rows.

import { expect, test } from 'vitest';
import type { Auction, Bid, Person } from '../bench/flink/nexmark-events.ts';
import { NEXMARK_WORKS } from '../bench/flink/nexmark-jobs.ts';
import { runOnMillrace } from '../bench/flink/on-millrace.ts';
import type { Payment } from '../bench/flink/payment-events.ts';
import { paymentWorks } from '../bench/flink/payment-jobs.ts';
import { FIRST_TIME } from '../bench/flink/work.ts';

const KEYS = 1000;
const EVENT_COUNT = 3000;

type Timed = { ts: number };
type Inputs = { payments: Payment[]; bids: Bid[]; people: Person[]; auctions: Auction[] };
type Pane<T> = { key: unknown; start: number; end: number; records: T[] };

function groups<T>(items: T[], keyOf: (item: T) => unknown): T[][] {
  const byKey = new Map<unknown, T[]>();
  for (const item of items) if (!byKey.get(keyOf(item))?.push(item)) byKey.set(keyOf(item), [item]);
  return [...byKey.values()];
}

function windows<T extends Timed>(all: T[], key: keyof T, size: number, slide = size): Pane<T>[] {
  const placed = all.flatMap((record) =>
    Array.from({ length: size / slide }, (_, back) => ({
      record,
      start: (Math.floor(record.ts / slide) - back) * slide,
    })),
  );
  return groups(placed, ({ record, start }) => `${record[key]} ${start}`).map((group) => {
    const [{ record, start }] = group;
    return { key: record[key], start, end: start + size, records: group.map((one) => one.record) };
  });
}

function sessions<T extends Timed>(all: T[], key: keyof T, gap: number): Pane<T>[] {
  return groups(all, (record) => record[key]).flatMap((group) => {
    const panes: Pane<T>[] = [];
    for (const record of group.sort((a, b) => a.ts - b.ts)) {
      if (record.ts > (panes.at(-1)?.end ?? 0))
        panes.push({ key: record[key], start: record.ts, end: 0, records: [] });
      const pane = panes[panes.length - 1];
      pane.end = record.ts + gap;
      pane.records.push(record);
    }
    return panes;
  });
}

function highest<T>(all: T[], windowOf: (item: T) => number, score: keyof T): T[] {
  return groups(all, windowOf).flatMap((group) =>
    group.filter((item) => group.every((other) => other[score] <= item[score])),
  );
}

const counted = <T>({ records, ...pane }: Pane<T>) => ({ ...pane, count: records.length });
const totalled = (pane: Pane<Payment>) => ({
  ...counted(pane),
  total: pane.records.reduce((total, { cents }) => total + cents, 0),
});
const startOf = ({ ts }: Timed): number => ts - (ts % 10_000);

const EXPECTED: Record<string, (inputs: Inputs) => object[]> = {
  tumbling: ({ payments }) => windows(payments, 'account', 5000).map(totalled),
  sliding: ({ payments }) => windows(payments, 'account', 60_000, 5000).map(totalled),
  sessions: ({ payments }) => sessions(payments, 'account', 100).map(totalled),
  fraud: ({ payments }) =>
    groups(payments, ({ account }) => account).flatMap((own) =>
      own.slice(1).filter(({ cents, ts }, before) => {
        return own[before].cents < 100 && cents > 50_000 && ts < own[before].ts + 60_000;
      }),
    ),
  q0: ({ bids }) => bids,
  q1: ({ bids }) =>
    bids.map((bid) => ({ ...bid, price: Number((BigInt(bid.price) * 908n) / 1000n) })),
  q2: ({ bids }) =>
    bids
      .filter(({ auction }) => auction % 123 === 0)
      .map(({ auction, price }) => ({ auction, price })),
  q3: ({ people, auctions }) =>
    people
      .filter(({ state }) => ['OR', 'ID', 'CA'].includes(state))
      .flatMap(({ id, name, city, state }) =>
        auctions
          .filter(({ seller, category }) => seller === id && category === 10)
          .map((auction) => ({ name, city, state, auction: auction.id })),
      ),
  q5: ({ bids }) =>
    highest(windows(bids, 'auction', 10_000, 2000).map(counted), ({ end }) => end, 'count'),
  q7: ({ bids }) => highest(bids, startOf, 'price'),
  q8: ({ people, auctions }) =>
    people
      .map((person) => ({ id: person.id, name: person.name, start: startOf(person) }))
      .filter(({ id, start }) =>
        auctions.some((one) => one.seller === id && startOf(one) === start),
      ),
  q11: ({ bids }) => sessions(bids, 'bidder', 10_000).map(counted),
};

const lines = (rows: object[]): string[] =>
  rows.map((row) => JSON.stringify(row, Object.keys(row).sort())).sort();

test.each([...paymentWorks(KEYS), ...NEXMARK_WORKS])('$name gives the right rows', async (work) => {
  const slices = work.events(EVENT_COUNT);
  // So few events span under a second. Spread over minutes, they let windows and timers fire.
  for (const { records } of slices) {
    for (const [index, record] of (records as Timed[]).entries()) {
      record.ts += work.keys ? Math.floor(index / 500) * 40_000 : (record.ts - FIRST_TIME) * 200;
    }
  }
  const inputs = Object.fromEntries(slices.map(({ input, records }) => [input, records]));
  const expected = lines(EXPECTED[work.name](inputs as Inputs));

  const rows: object[] = [];
  await runOnMillrace<object>(work, slices, 1, (some) => rows.push(...some));
  expect(expected.length).toBeGreaterThan(1);
  expect(lines(rows)).toEqual(expected);
});
