// Files that are read once, by a job that stops and starts again.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { defineJob, memoryStorage, StoredStateError, startJob } from 'millrace';
import { describe, expect, test } from 'vitest';
import { FileReaders } from '../src/node/connectors/file-reader.ts';
import { ReadOnce } from '../src/node/connectors/read-once.ts';
import { plainCodec } from '../src/storage/codec/codec.ts';
import { fileSamples } from './support/file-samples.ts';
import { scratchFolder } from './support/folders.ts';
import { seededRandom } from './support/property.ts';

/** A source whose runs each go on from the stored bookmark of the last record taken. */
function source(files, format = 'text', name = '') {
  const folder = scratchFolder(files);
  const own = { records: [], warnings: [], stored: undefined, at: (file) => join(folder, file) };
  /** It stops dead after `count` records, in the middle of a parcel if need be. */
  own.run = async (count = Infinity, batchSize = 4096) => {
    const warn = (_, message) => own.warnings.push(message);
    const readers = new FileReaders(format, {}, { name: 'file', batchSize, warn });
    const feed = new ReadOnce({ path: own.at(name), isNested: false, skips() {} }, readers);
    feed.resume([own.stored && plainCodec.decode(own.stored)]);
    let bookmark = null;
    for await (const parcel of feed.parcels) {
      if (count === 0) break;
      const taken = parcel.records.objects().slice(0, count);
      for (const record of taken) own.records.push(record);
      bookmark = parcel.bookmarkAt(taken.length);
      count -= taken.length;
    }
    // By now the feed has gone on, which must not show.
    if (bookmark) own.stored = plainCodec.encode(structuredClone(bookmark));
  };
  return own;
}

test.each(fileSamples(12_000))(
  '%s comes once through crashes',
  async (_, format, bytes, records) => {
    const random = seededRandom(Number(process.env.SEED ?? 1) + bytes.length);
    const upTo = (most) => 1 + Math.floor(random() * most);
    const files = source({ a: bytes, b: '', c: bytes }, format);
    for (let crash = 0; crash < 8; crash++) await files.run(upTo(5000), upTo(3000));
    await files.run();
    expect(files.records.length).toBe(2 * records.length);
    expect(JSON.stringify(files.records) === JSON.stringify([...records, ...records])).toBe(true);
  },
);

test('column types that an earlier file settled still hold', async () => {
  const files = source({ a: 'zip\n007\n', b: 'zip\n1\n2\n' }, 'csv');
  await files.run(2);
  await files.run();
  expect(files.records).toEqual([{ zip: '007' }, { zip: '1' }, { zip: '2' }]);
});

describe('while the job is down', () => {
  async function partlyRead() {
    const files = source({ b: 'b1\nb2\n', c: 'c1\nc2\nc3', d: 'd1\n' });
    await files.run(3);
    expect(files.records.splice(0)).toEqual(['b1', 'b2', 'c1']);
    return files;
  }

  test('files may appear, grow and be renamed', async () => {
    const { at, run, records, warnings } = await partlyRead();
    fs.writeFileSync(at('a'), 'a1\n');
    fs.appendFileSync(at('b'), 'b3\n');
    fs.appendFileSync(at('c'), '4\n');
    fs.renameSync(at('c'), at('c.1'));
    fs.writeFileSync(at('c'), 'new\n');
    for (let crash = 0; crash < 7; crash++) await run(1);
    expect(records).toEqual(['b3', 'c2', 'c34', 'a1', 'new', 'd1']);
    expect(warnings).toEqual([expect.stringMatching(/b has grown/)]);
  });

  test('a file that is done may go', async () => {
    const { at, run, records } = await partlyRead();
    fs.rmSync(at('b'));
    await run();
    expect(records).toEqual(['c2', 'c3', 'd1']);
  });

  test.each([
    [
      'c',
      'c0\nc2\nc3',
      /c has been replaced or changed, but the job has read 1 record.*Put it back/,
    ],
    ['c', undefined, /c is gone.*Put it back.*empty storage/],
    ['b', 'b0\n', /b has been replaced.*read all of it.*another name/],
  ])('%s may not become %j, until it is put back', async (name, content, message) => {
    const { at, run, records } = await partlyRead();
    fs.renameSync(at(name), at('.kept'));
    if (content) fs.writeFileSync(at(name), content);
    const refusal = await run().catch((error) => error);
    expect(refusal).toBeInstanceOf(StoredStateError);
    expect(refusal.message).toMatch(message);
    fs.renameSync(at('.kept'), at(name));
    await run();
    expect(records).toEqual(['c2', 'c3', 'd1']);
  });

  test('the one file that is named may not go', async () => {
    const { at, run } = source({ a: '1\n2\n' }, 'text', 'a');
    await run(1);
    fs.rmSync(at('a'));
    await expect(run()).rejects.toBeInstanceOf(StoredStateError);
  });
});

test('a job that had finished needs its file no more', async () => {
  const path = join(scratchFolder({ a: '1\n' }), 'a');
  const job = defineJob((env) => env.readTextFile(path).output('out'));
  const storage = memoryStorage();
  await (await startJob(job, { storage })).finish();
  fs.rmSync(path);
  expect((await (await startJob(job, { storage })).read('out')).rows).toEqual(['1']);
});
