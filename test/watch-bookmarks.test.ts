// A watching source, resumed from every kind of bookmark that a checkpoint could catch.

import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FileReaders } from '../src/node/connectors/file-reader.ts';
import { FolderWatch } from '../src/node/connectors/folder-watch.ts';
import { plainCodec } from '../src/storage/codec/codec.ts';
import { fileSamples } from './support/file-samples.ts';
import { scratchFolder } from './support/folders.ts';
import { seededRandom } from './support/property.ts';

const SEED = Number(process.env.SEED ?? 1);

/** A source whose runs each go on from the stored bookmark of the last parcel taken. */
function source(path, format) {
  const own = { records: [], warnings: [], stored: undefined };
  /** It stops dead after `parcels` parcels or `looks` looks. With neither, it finishes. */
  own.run = async ({ parcels = Infinity, looks = Infinity, batchSize = 4096 } = {}) => {
    const warn = (_, message) => own.warnings.push(message);
    const readers = new FileReaders(format, {}, { name: 'file', batchSize, warn });
    const crash = new Error('crash');
    const listing = {
      isNested: false,
      skips: () => false,
      get path() {
        if (looks-- <= 0) throw crash;
        return path;
      },
    };
    const feed = new FolderWatch(listing, 0, readers);
    feed.resume([own.stored && plainCodec.decode(own.stored)]);
    if (parcels === Infinity && looks === Infinity) feed.cancel();
    try {
      for await (const parcel of feed.parcels) {
        if (parcels-- <= 0) break;
        expect(parcel.faults.size).toBe(0);
        for (const record of parcel.records.objects()) own.records.push(record);
        own.stored = plainCodec.encode(structuredClone(parcel.bookmarkAt(parcel.records.length)));
      }
    } catch (error) {
      if (error !== crash) throw error;
    }
  };
  return own;
}

describe.each([
  [12, 40, 3],
  [30_000, 12, 3000],
])('%i records', (count, crashes, mostRows) => {
  test.each(fileSamples(count))('of %s come once each', async (_, format, bytes, records) => {
    const random = seededRandom(SEED + bytes.length);
    const upTo = (most) => Math.floor(random() * (most + 1));
    const folder = scratchFolder({ log: '' });
    const watch = source(folder, format);
    const cuts = Array.from({ length: crashes }, () => upTo(bytes.length)).sort((a, b) => a - b);
    for (const [index, cut] of [...cuts, bytes.length].entries()) {
      appendFileSync(join(folder, 'log'), bytes.subarray(cuts[index - 1] ?? 0, cut));
      await watch.run({ parcels: upTo(3), looks: 1 + upTo(4), batchSize: 1 + upTo(mostRows) });
    }
    await watch.run();
    expect(watch.records.length).toBe(records.length);
    expect(JSON.stringify(watch.records) === JSON.stringify(records)).toBe(true);
  });
});

test('a file that is replaced after one parcel of it is read from its start', async () => {
  const folder = scratchFolder({ log: 'a\nb\nc\n' });
  const watch = source(folder, 'text');
  await watch.run({ parcels: 1, batchSize: 1 });
  writeFileSync(join(folder, 'log'), 'x\ny\nz\n');
  await watch.run();
  expect(watch.records).toEqual(['a', 'x', 'y', 'z']);
});

test('a file that goes when it is partly read draws a warning, and gives no half line', async () => {
  const line = 'x'.repeat(999);
  const folder = scratchFolder({ log: `${line}\n`.repeat(1000) });
  const watch = source(folder, 'text');
  await watch.run({ parcels: 1 });
  rmSync(join(folder, 'log'));
  await watch.run();
  expect(new Set(watch.records)).toEqual(new Set([line]));
  expect(watch.warnings).toEqual([expect.stringMatching(/log went while.*the rest is lost/)]);
});

test('a bookmark takes little for each file, and shares all but a page with the last', async () => {
  const header = Array.from({ length: 30 }, (_, n) => `column_${n}`).join(',');
  const content = `${header}\n${Array(30).fill(1).join(',')}\n`;
  const files = Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`${n}`, content]));
  const readers = new FileReaders('csv', {}, { batchSize: 4096, warn() {} });
  const listing = { path: scratchFolder(files), isNested: false, skips: () => false };
  const feed = new FolderWatch(listing, 0, readers);
  feed.cancel();
  const taken = [];
  for await (const { bookmarkAt } of feed.parcels)
    taken.push([bookmarkAt(1), taken.length === 100 && structuredClone(bookmarkAt(1))]);
  const [[before, copy], [after]] = taken.slice(100);
  expect(before).toEqual(copy);
  expect(after.pages.filter((page) => !before.pages.includes(page))).toHaveLength(1);
  expect(plainCodec.encode(structuredClone(taken.at(-1)[0])).length / 300).toBeLessThan(300);
});

test('a bookmark of format 1 still opens', async () => {
  const folder = scratchFolder({ 'a.csv': 'zip;n\n007;1,5\n12;2,5\n13;3' });
  const column = (name, type, mark) => ({ name, type, isInferred: true, mark });
  const columns = [column('zip', 'string'), column('n', 'number', ',')];
  const reader = {
    transcoder: { encoding: 'ascii', held: new Uint8Array() },
    pending: new TextEncoder().encode('12'),
    line: 3,
    isOpen: true,
    isInOverlongLine: false,
    format: { delimiter: ';', columns },
  };
  const seen = { length: 16, head: 58120853, tail: 58120853 };
  const place = { path: join(folder, 'a.csv'), identity: '0:0', birthNs: 0n };
  const mark = { ...place, offset: 16, reader, isOwedLineEnd: false, given: 1, seen, size: 16 };
  const watch = source(folder, 'csv');
  watch.stored = plainCodec.encode({
    kind: 'watch',
    format: 'csv',
    columns: new Map(),
    pages: [[undefined, mark]],
  });
  await watch.run();
  expect(watch.records).toEqual([{ zip: '13', n: 3 }]);
});
