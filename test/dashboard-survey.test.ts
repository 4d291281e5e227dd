import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { surveyOf } from '../web/dashboard/survey/survey.ts';
import { ROOT } from './support/folders.ts';

const START = Date.UTC(2024, 2, 1);
const survey = (content, reading = {}, name = 'data') =>
  surveyOf(new File([content], name), { input: {}, timestamps: {}, ...reading });
const real = (name) => survey(readFileSync(join(ROOT, 'node_modules/vega-datasets/data', name)));
const lines = (length, lineAt) => `${Array.from({ length }, (_, at) => lineAt(at)).join('\n')}\n`;

test.each([
  ['weather.csv', ['date'], ['location'], ['temp_max'], 'month'],
  ['stocks.csv', ['date'], ['symbol'], ['price'], 'month'],
  ['github.csv', ['time'], undefined, ['count'], '1d'],
  ['flights-20k.json', ['date'], ['origin'], ['delay'], '1d'],
  [
    'earthquakes.json',
    ['properties', 'time'],
    ['properties', expect.any(String)],
    ['properties', 'mag'],
    '6h',
  ],
])('proposes fields and a window for %s', async (name, time, key, value, size) => {
  expect(await real(name)).toMatchObject({ time, key, value, schedule: { size } });
});

test.each([
  ['1709251200', { unit: 's' }],
  ['1709251200000', {}],
  ['1709251200000000', { unit: 'us' }],
  ['1709251200000000000', { unit: 'ns' }],
  ['20240301', { format: 'yyyyMMdd' }],
  ['2024-03-01 10:00', {}],
  ['25.03.2024 10:00', { format: 'd.M.yyyy H:mm' }],
  ['3/25/2024 1:05 PM', { format: 'M/d/yyyy h:mm a' }],
])('reads the time %s', async (time, timestamps) => {
  const { schedule } = await survey(`n,when\n1,${time}\n2,${time}\n`);
  expect(schedule.timestamps).toEqual(timestamps);
});

test('takes an id for neither the time nor the value', async () => {
  const rows = lines(
    50,
    (at) => `${1_700_000_000 + at},${at + 1},${at % 3},${START + at},${at * 1.5}`,
  );
  expect(await survey(`orderId,line,shop_id,ts,weight\n${rows}`)).toMatchObject({
    time: ['ts'],
    key: ['shop_id'],
    value: ['weight'],
  });
});

test('takes numbers in quotes as a value, and says why not those with units', async () => {
  const priced = (price) => survey(lines(4, (at) => JSON.stringify({ ts: START + at, price })));
  expect(await priced('12.50')).toMatchObject({ value: ['price'], quotedFields: [['price']] });
  expect((await priced('$12.50')).warnings).toEqual([expect.stringContaining('take the unit out')]);
});

test('finds the span of a long file whose start is all jitter', async () => {
  const rows = lines(
    60_000,
    (at) => `${START + at * 60 - ((at * 7919) % 300_000)},${'x'.repeat(200)}`,
  );
  expect((await survey(`ts,note\n${rows}`)).schedule).toMatchObject({ size: '1m', wait: '10m' });
});

test.each([
  ['a,b\nx,1\ny,2\n', /No field looks like a time/],
  ['date,b\n45352.5,1\n45353.25,2\n', /does not look like a date/],
  ['date,b\nsoon,1\nlater,2\n', /"soon", which is not a valid/],
  ['date,b\n03/04/2024,1\n', /more than one way/],
])('asks rather than guesses at %j', async (content, message) => {
  expect((await survey(content)).schedule.message).toMatch(message);
});

test.each([
  ['', /no records/],
  ['a,b\n', /no records/],
  ['[1, 2]', /no fields/],
  ['PK\x03\x04rest', /Save it as CSV/],
  ['1,2\n3,4\n', /where a header should be/],
])('refuses %j with the reason', async (content, message) => {
  await expect(survey(content)).rejects.toThrow(message);
});
