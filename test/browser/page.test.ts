import { startJob } from 'millrace';
import { describe, expect, test } from 'vitest';
import { jobs } from '../conformance/jobs.ts';
import { batchOf, undisturbedRows } from './site/orders.ts';
import { eventually, useBrowser } from './tabs.ts';

const { tabs, url } = useBrowser();

test('a savepoint goes from Node to the browser, and back', async () => {
  const [page] = await tabs(1);
  const first = await startJob(jobs.spend);
  for (let at = 0; at < 7; at++) await first.send('in', batchOf(at));
  const [middle, bytes] = await page.evaluate(
    async (savepoint) => {
      await join('worker', { savepoint: new Uint8Array(savepoint), parallelism: 2 });
      await feed(7, 14);
      return [(await running.read('out')).rows, [...(await running.savepoint())]];
    },
    [...(await first.savepoint())],
  );
  const last = await startJob(jobs.spend, { savepoint: new Uint8Array(bytes) });
  for (let at = 14; at < 20; at++) await last.send('in', batchOf(at));
  await last.finish();
  const rows = [(await first.read('out')).rows, middle, (await last.read('out')).rows];
  const sorted = (all) => all.map((row) => JSON.stringify(row)).sort();
  expect(sorted(rows.flat())).toEqual(sorted(await undisturbedRows(20)));
});

test('timers catch up after a sleep, which timeouts do not count', async () => {
  const [page] = await tabs(1);
  await page.evaluate(async () => {
    const job = m.defineJob((env) =>
      env
        .input('in')
        .windowAll(m.TumblingProcessingTimeWindows.of('7d'))
        .aggregate({ n: m.count() })
        .output('out'),
    );
    const running = await m.startJob(job);
    running.subscribe('out', (rows) => heard.push(...rows));
    await running.send('in', [1, 2]);
    const { now } = Date;
    Date.now = () => now() + 8 * 86_400_000;
  });
  await eventually(page, () => heard).toMatchObject([{ n: 2 }]);
});

describe('storage', () => {
  const messageOf = (work) =>
    work.then(
      () => 'It worked.',
      ({ message }) => message,
    );

  test('that is full refuses the send, and keeps all before it', async () => {
    const [page] = await tabs(1);
    const session = await page.context().newCDPSession(page);
    await session.send('Storage.overrideQuotaForOrigin', { origin: url(), quotaSize: 300_000 });
    await page.evaluate(() => join().then(() => feed(0, 5)));
    const sending = page.evaluate(() => {
      const noise = () => crypto.getRandomValues(new Uint8Array(60_000));
      return running.send(
        'in',
        Array.from({ length: 40 }, () => ({ user: 'x', ts: 20, noise: noise() })),
      );
    });
    expect(await messageOf(sending)).toContain('no more room for the job "orders"');
    await session.send('Storage.overrideQuotaForOrigin', { origin: url() });
    const rows = await page.evaluate(() =>
      join()
        .then(() => feed(5, 10))
        .then(allRows),
    );
    expect(rows).toEqual(await undisturbedRows(10));
  });

  test('whose connection is lost is opened again, unnoticed', async () => {
    const [page] = await tabs(1);
    const [rows, warnings] = await page.evaluate(async () => {
      await join();
      const { transaction } = IDBDatabase.prototype;
      let count = 0;
      IDBDatabase.prototype.transaction = function (...parameters) {
        if (++count % 6 === 0) this.close();
        const made = transaction.apply(this, parameters);
        if (count % 6 === 3) made.commit = made.abort;
        return made;
      };
      await feed(0, 20);
      return [await allRows(), window.warnings];
    });
    expect([rows, warnings]).toEqual([await undisturbedRows(20), []]);
  });

  test('that is erased under a job stops it, with the reason', async () => {
    const [page] = await tabs(1);
    await page.evaluate(() => join().then(() => feed(0, 2)));
    const session = await page.context().newCDPSession(page);
    await session.send('Storage.clearDataForOrigin', { origin: url(), storageTypes: 'indexeddb' });
    expect(await messageOf(page.evaluate(() => feed(2, 3)))).toContain('was erased while it ran');
    expect(
      await page.evaluate(() =>
        join()
          .then(() => feed(0, 2))
          .then(allRows),
      ),
    ).toEqual(await undisturbedRows(2));
  });

  test.each([
    [
      'IndexedDB',
      () => Object.defineProperty(window, 'indexedDB', { value: undefined }) && 0,
      'no IndexedDB here',
    ],
    [
      'Web Locks',
      () => Object.defineProperty(navigator, 'locks', { value: undefined }) && 0,
      'over HTTPS',
    ],
  ])('says so where %s is missing', async (_, remove, words) => {
    const [page] = await tabs(1);
    await page.evaluate(remove);
    expect(await messageOf(page.evaluate(() => join()))).toContain(words);
  });

  test('is listed, and deleted once no tab uses it', async () => {
    const [page, other] = await tabs(2);
    await page.evaluate(() => join().then(() => feed(0, 2)));
    await other.evaluate(() => void indexedDB.open("the page's own"));
    const list = () => other.evaluate(() => b.listStoredJobs());
    const remove = () => messageOf(other.evaluate(() => b.deleteStoredJob('orders')));
    expect(await list()).toEqual([{ name: 'orders', isInUse: true }]);
    expect(await remove()).toContain('"orders" is in use');
    await page.evaluate(() => running.close());
    expect(await list()).toEqual([{ name: 'orders', isInUse: false }]);
    expect([await remove(), await list()]).toEqual(['It worked.', []]);
    expect(await page.evaluate(() => join().then(allRows))).toEqual([]);
  });
});
