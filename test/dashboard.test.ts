// The real page in real Chromium, under its content security policy and on a sub-path.

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { serveDashboard } from '../scripts/dashboard.ts';
import type { Site } from '../scripts/static-site.ts';
import { launchChromium } from './support/chromium.ts';
import { CLI } from './support/command-line.ts';
import { ROOT, scratchFolder } from './support/folders.ts';

const DATA = join(ROOT, 'node_modules/vega-datasets/data');
const DAY_MS = 86_400_000;
const START = Date.UTC(2024, 2, 1);
let site: Site;
let browser: Browser;

beforeAll(async () => {
  [site, browser] = await Promise.all([serveDashboard(0, '/some/where/'), launchChromium()]);
});
afterAll(async () => {
  await browser?.close();
  site?.close();
});

/** Every test also holds that nothing is logged as an error, and nothing asked of another site. */
async function visit(options = {}) {
  const context = await browser.newContext({ timezoneId: 'Asia/Tokyo', ...options });
  const faults = [];
  context.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  context.on('weberror', (error) => faults.push(error.error().message));
  context.on('request', (request) => {
    if (!request.url().startsWith(site.url) || request.method() !== 'GET')
      faults.push(request.url());
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  const page = await context.newPage();
  await page.goto(site.url);
  return page;
}

const ended = (page) =>
  page.waitForSelector('#state:is([data-state=finished], [data-state=broken])');

async function load(content, name = 'data.csv') {
  const page = await visit();
  await page.setInputFiles('#file', { name, mimeType: 'text/plain', buffer: Buffer.from(content) });
  await ended(page);
  return page;
}

async function choose(page, settings) {
  for (const [id, value] of Object.entries(settings)) {
    if (value === true) await page.check(`#${id}`);
    else await page.selectOption(`#${id}`, value);
  }
  await ended(page);
}

async function downloaded(page, id) {
  const [download] = await Promise.all([page.waitForEvent('download'), page.click(`#${id}`)]);
  return readFileSync(await download.path());
}

const csvLines = async (page) => `${await downloaded(page, 'export-csv')}`.trim().split('\n');
const tiles = (page) => page.locator('#records, #late, #dead').allTextContents();
const table = (page) =>
  page.$$eval('#top :is(tbody, tfoot) tr', (rows) =>
    rows.map(({ cells: [key, ...cells] }) => [
      key.textContent,
      ...cells.map((cell) => Number(cell.textContent.replaceAll(',', ''))),
    ]),
  );

function figuresOf(all) {
  const values = all.filter((value) => value !== null);
  const sum = values.reduce((total, value) => total + value, 0);
  return [all.length, sum, sum / values.length, Math.min(...values), Math.max(...values)];
}
const roughly = (figures) => figures.map((figure) => expect.closeTo(figure, 1.99));

test('a real file gives the numbers of a plain loop, in tumbling and in sliding windows', async () => {
  const text = readFileSync(join(DATA, 'flights-20k.json'), 'utf8');
  const flights = JSON.parse(text).map((flight) => ({
    ...flight,
    time: Date.parse(`${flight.date} UTC`),
  }));
  const delaysOf = (some) => figuresOf(some.map(({ delay }) => delay));
  const origins = Object.entries(Object.groupBy(flights, ({ origin }) => origin)).map(
    ([origin, some]) => [origin, ...delaysOf(some)],
  );
  const topBy = (order) => [
    ...origins
      .toSorted(order)
      .slice(0, 10)
      .map(([origin, ...figures]) => [origin, ...roughly(figures)]),
    ['All keys', ...roughly(delaysOf(flights))],
  ];

  const page = await load(text, 'flights.json');
  await choose(page, { sum: true, min: true });
  expect(await tiles(page)).toEqual(['20,000', '0', '0']);
  expect(await table(page)).toEqual(topBy((a, b) => b[1] - a[1]));
  expect(await page.locator('canvas').count()).toBe(2);
  const days = Object.groupBy(flights, ({ origin, time }) => {
    const start = time - (time % DAY_MS);
    return [origin, new Date(start).toJSON(), new Date(start + DAY_MS).toJSON()].join();
  });
  const [header, ...rows] = await csvLines(page);
  expect(header).toBe('key,start,end,count,sum,avg,min,max');
  expect(rows.sort()).toEqual(
    Object.entries(days)
      .map(([day, some]) => [day, ...delaysOf(some)].join())
      .sort(),
  );

  await choose(page, { slide: '6h' });
  await page.getByRole('radio', { name: 'Average' }).check();
  await page.getByRole('heading', { name: 'Average delay by origin' }).waitFor();
  expect(await table(page)).toEqual(topBy((a, b) => b[3] - a[3]));
  const counts = (await csvLines(page)).slice(1).map((row) => Number(row.split(',')[3]));
  expect(counts.reduce((total, count) => total + count)).toBe(4 * flights.length);
});

test('an average over all windows skips empty cells, even where a window sums to 0', async () => {
  const values = [2, -2, null, 0, 6, null];
  const rows = values.map((value, at) => `${START + (at < 4 ? 0 : DAY_MS)},${value ?? ''}\n`);
  const page = await load(`ts,level\n${rows.join('')}`);
  expect(await table(page)).toEqual([['All records', 6, 1.5, 6]]);
});

test('disorder beyond the sample loses nothing, unless a wait is chosen', async () => {
  const rows = Array.from({ length: 40_000 }, (_, at) => `${START + at * 1000},u${at % 2},1\n`);
  rows[39_000] = `${START + 5000},straggler,7\n`;
  const page = await load(`ts,user,money\n${rows.join('')}`);
  expect(await page.textContent('#notes')).toMatch(/started again in batch mode/);
  expect(await tiles(page)).toEqual(['40,000', '0', '0']);
  expect((await table(page)).slice(2)).toEqual([
    ['straggler', 1, 7, 7],
    ['All keys', 40_000, 40_006, 7],
  ]);

  await choose(page, { wait: '1m' });
  expect(await tiles(page)).toEqual(['40,000', '1', '0']);
  expect(await page.locator('#late-list li > *').allTextContents()).toEqual([
    '2024-03-01 00:00:05',
    'Its window had closed: the watermark was 10.8 h further on, at 2024-03-01 10:48:58.',
    expect.stringContaining('straggler'),
  ]);
});

test('dead records are listed with their lines and reasons', async () => {
  const good = `{"ts":${START},"user":"a","money":1}\n{"ts":${START},"user":"b","money":2}\n`;
  const bad = `{"ts":\n{"ts":"soon","user":"a","money":1}\n{"ts":${START},"user":"a","money":"lots"}\n`;
  const page = await load(good + bad + good.repeat(4), 'orders.ndjson');
  expect(await tiles(page)).toEqual(['13', '0', '3']);
  expect((await page.locator('#dead-list li').allTextContents()).sort()).toEqual([
    expect.stringMatching(/^Line 3.*not valid JSON/),
    expect.stringMatching(/^Line 4.*"ts" holds "soon"/),
    expect.stringMatching(/^Line 5.*"money" holds "lots"/),
  ]);
  expect((await table(page)).at(-1)).toEqual(['All keys', 10, 15, 2]);
});

test('a file that is cut short says so, beside what came before', async () => {
  const page = await load(`[{"ts":${START}},\n{"ts":${START}},\n`, 'cut.json');
  await page.getByText('Was it cut short?').first().waitFor();
  expect(await table(page)).toEqual([['All records', 2]]);
});

test('markup in a dropped file is text, and a formula is exported as text', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const rows = [markup, '=1+1', markup, markup].map((key) => `${START},${key},1\n`);
  const page = await visit();
  const dataTransfer = await page.evaluateHandle(
    ([text, name]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], name));
      return transfer;
    },
    [`ts,<i>user</i>,<u>money</u>\n${rows.join('')}${markup},a,1\n`, `${markup}.csv`],
  );
  await page.dispatchEvent('.drop', 'drop', { dataTransfer });
  await ended(page);
  for (const place of ['#source-name', '#top', '#lines .legend', '#dead-list', '#notes']) {
    expect(await page.textContent(place)).toContain(markup);
  }
  expect(await page.textContent('#lines-title')).toBe('Sum of <u>money</u> by <i>user</i>');
  expect(await page.locator('main :is(img, i, u)').count()).toBe(0);
  expect(await csvLines(page)).toContainEqual(expect.stringMatching(/^'=1\+1,/));
});

test('an ambiguous date is asked about, and a time zone can be given', async () => {
  const page = await load('date;amount\n03/04/2024;1,5\n');
  await page.getByRole('button', { name: '3 April 2024' }).click();
  await ended(page);
  await page.getByText('How the file is read').click();
  for (const [zone, problem] of [
    ['Nowhere', /Nowhere/],
    ['Europe/Berlin', /^$/],
  ]) {
    await page.fill('#time-zone', zone);
    await page.keyboard.press('Enter');
    await ended(page);
    expect(await page.textContent('#problem')).toMatch(problem);
  }
  expect((await csvLines(page))[1]).toMatch(/^2024-04-02T22:00:00.000Z,.*,1,1.5,1.5$/);
});

/** The rows that the page's own command writes, given its code, its savepoint and no more input. */
async function restoredRows(page) {
  const folder = scratchFolder({
    'job.js': await downloaded(page, 'export-code'),
    'job.savepoint': await downloaded(page, 'export-savepoint'),
    'data.ndjson': '',
  });
  const words = (await page.textContent('#command')).split(' ').slice(2);
  execFileSync(process.execPath, [CLI, ...words, '--savepoint', 'job.savepoint'], {
    cwd: folder,
    stdio: 'pipe',
  });
  return readFileSync(join(folder, 'windows.csv'), 'utf8').trim().split('\n').slice(1);
}

test('the earthquakes work by keyboard alone, and their code restores their savepoint', async () => {
  const page = await visit({ permissions: ['clipboard-read', 'clipboard-write'] });
  const tabTo = async (id) => {
    for (
      let presses = 0;
      (await page.evaluate(() => document.activeElement.id)) !== id;
      presses++
    ) {
      expect(presses).toBeLessThan(30);
      await page.keyboard.press('Tab');
    }
  };
  await tabTo('quakes');
  await page.keyboard.press('Enter');
  await ended(page);
  expect(await page.textContent('#source-facts')).toContain('U.S. Geological Survey');
  await tabTo('size');
  await page.keyboard.press('ArrowDown');
  await ended(page);
  expect(await tiles(page)).toEqual(['1,707', '0', '0']);
  await page.waitForSelector('#bars canvas');
  await tabTo('bars');
  await page.keyboard.press('Home');
  await page.keyboard.press('ArrowRight');
  const { features } = JSON.parse(readFileSync(join(DATA, 'earthquakes.json'), 'utf8'));
  const ofDay = features.filter(({ properties }) => new Date(properties.time).getUTCDate() === 1);
  expect(await page.textContent('#bars .legend')).toBe(
    `Records${ofDay.length}2018-02-01 00:00:00 UTC`,
  );
  await tabTo('copy');
  await page.keyboard.press('Enter');
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(
    await page.textContent('#code'),
  );

  const keyAndCount = (row) =>
    row
      .split(',')
      .filter((_, at) => at === 0 || at === 3)
      .join();
  const exported = (await csvLines(page)).slice(1);
  expect((await restoredRows(page)).map(keyAndCount).sort()).toEqual(
    exported.map(keyAndCount).sort(),
  );
});

test('the live feed fits a phone, gives a savepoint as it runs, and accounts for every record', async () => {
  const page = await visit({ viewport: { width: 360, height: 740 }, colorScheme: 'dark' });
  await page.click('#feed');
  for (const list of ['late', 'dead']) await page.waitForSelector(`#${list}-list li`);
  await page.click('#show-settings');
  expect(await page.isVisible('#wait')).toBe(true);
  expect(await page.textContent('#watermark')).toMatch(/^\d\d:\d\d:\d\d UTC$/);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  expect((await restoredRows(page)).length).toBeGreaterThan(0);

  await page.click('#stop');
  await ended(page);
  const [records, late, dead] = (await tiles(page)).map((text) => Number(text.replaceAll(',', '')));
  expect((await table(page)).at(-1)[1]).toBe(records - late - dead);
});
