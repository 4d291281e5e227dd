// The benchmark's runners give the same rows. Nothing here is timed.

import { expect, test } from 'vitest';
import { chart } from '../bench/chart.ts';
import { check, race } from '../bench/race.ts';
import csv from '../bench/rows/csv.ts';
import ndjson from '../bench/rows/ndjson.ts';
import objects from '../bench/rows/objects.ts';
import scaling from '../bench/rows/scaling.ts';
import sliding from '../bench/rows/sliding.ts';
import table from '../bench/rows/table.ts';

// It takes 90,000 events for a window to fire before the input ends.
test.each([
  ['ndjson', ndjson, 5000],
  ['csv', csv, 5000],
  ['objects', objects, 100_000],
  ['table', table, 100_000],
  ['sliding', sliding, 100_000],
  ['scaling', scaling, 1000],
])('Millrace and its rivals give the right rows for %s', async (_name, row, events) => {
  expect.hasAssertions();
  for (const { ours, rivals } of row.contests({ events, keyCounts: [20] })) {
    const entrants = [ours, ...rivals()];
    const digests = await check(entrants);
    expect(digests.map(({ orders }) => orders > 0)).toEqual(entrants.map(() => true));
  }
});

const ada = { key: '1', start: 0, end: 5000, orders: 2, total: 0.3 };
const bob = { key: '2', start: 0, end: 5000, orders: 1, total: 7 };
const giving = (name, ...rows) => ({ name, run: (take) => take(rows) });

test('rows are equal in any order, and totals to the cent', async () => {
  const [a, b] = await check([
    giving('a', ada, bob),
    giving('b', bob, { ...ada, total: 0.1 + 0.2 }),
  ]);
  expect(`${a}`).toBe(`${b}`);
});

test.each([
  ['a missing row', [ada]],
  ['a repeated row', [ada, bob, bob]],
  ['another key', [ada, { ...bob, key: '3' }]],
  ['another kind of key', [ada, { ...bob, key: 2 }]],
  ['another start', [ada, { ...bob, start: 2 ** 32 }]],
  ['another end', [ada, { ...bob, end: 4999 }]],
  ['a cent more', [ada, { ...bob, total: 7.01 }]],
  [
    'swapped counts',
    [
      { ...ada, orders: 1 },
      { ...bob, orders: 2 },
    ],
  ],
])('the race refuses %s', async (_name, rows) => {
  const [right, wrong] = [giving('right', ada, bob), giving('wrong', ...rows)];
  await expect(race([right, wrong], 1)).rejects.toThrow('The rows differ: wrong gives');
  await expect(race([{ ...wrong, reference: right.run }], 1)).rejects.toThrow('its reference');
});

test('the chart escapes text, and draws only ratios of rates', () => {
  const svg = chart([
    { work: '<a> & b', rival: 'c', ratio: 2 },
    { work: 'Memory', unit: 'MB', ratio: 1 },
  ]);
  expect(svg).toContain('&#60;a&#62; &#38; b');
  expect(svg).not.toContain('Memory');
});
