// The state file as crashes, damage and other programs leave it.

import * as fs from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MillraceError, StoredStateError } from 'millrace';
import { directoryStorage } from 'millrace/node';
import { describe, expect, test } from 'vitest';
import { readDirectory } from '../src/node/storage/read-directory.ts';
import { checksum } from '../src/storage/checksum.ts';
import { scratchFolder } from './support/folders.ts';
import {
  addBallast,
  changes,
  contentsOf,
  FILE_NAME,
  MEBIBYTE,
  openFolder,
  stateFolder,
  storedIn,
} from './support/state-folders.ts';

const COMMITS = [
  { a: 'one', b: 'two' },
  { a: null, c: 'three' },
  { b: 'four', d: '', e: 'five' },
];
const STATES = [
  {},
  { a: 'one', b: 'two' },
  { b: 'two', c: 'three' },
  { b: 'four', c: 'three', d: '', e: 'five' },
];

/** A cleanly closed file, and where it ended when it held each of STATES. */
async function smallFile() {
  const { folder, file, opened, bytes } = await stateFolder();
  const ends = [bytes().length];
  for (const commit of COMMITS) {
    await opened.commit(changes(commit));
    ends.push(bytes().length);
  }
  await opened.close();
  return { folder, file, ends, whole: bytes() };
}

/** Writes in place: truncating to nothing makes ext4 flush, which is slow hundreds of times over. */
function put(file, bytes) {
  fs.writeFileSync(file, bytes, { flag: 'r+' });
  fs.truncateSync(file, bytes.length);
}

async function viewOf(folder) {
  const view = await readDirectory(folder);
  return contentsOf(view).finally(() => view.close());
}

function flipped(bytes, at) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 1 << (at % 8);
  return copy;
}

async function expectRefusal(folder, bytes, message = /damaged/) {
  const file = join(folder, FILE_NAME);
  put(file, bytes);
  for (const open of [storedIn, viewOf]) {
    const error = await open(folder).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(StoredStateError);
    for (const part of [file, 'Nothing was changed', message]) expect(error.message).toMatch(part);
  }
  expect(fs.readFileSync(file).equals(bytes)).toBe(true);
}

describe('a torn last write', () => {
  test('is ignored when cut at any byte, and cut off by the next commit', async () => {
    const { folder, file, ends, whole } = await smallFile();
    for (let length = ends[0]; length <= whole.length; length++) {
      const state = STATES[ends.findLastIndex((end) => end <= length)];
      put(file, whole.subarray(0, length));
      expect(await storedIn(folder)).toEqual(state);
      expect(fs.readFileSync(file)).toEqual(whole.subarray(0, length));
      const opened = await openFolder(folder);
      await opened.commit(changes({ z: '!' }));
      expect(await viewOf(folder)).toEqual({ ...state, z: '!' });
      await opened.close();
    }
  });

  test.each([
    ['a wrong bit at', flipped],
    ['zeros from', (bytes, at) => Buffer.from(bytes).fill(0, at)],
    ['garbage from', (bytes, at) => Buffer.from(bytes).fill('#?', at)],
    ['zeros up to', (bytes, at, start) => Buffer.from(bytes).fill(0, start, at + 8)],
  ])('is ignored with %s any byte', async (kind, tear) => {
    const { folder, file, ends, whole } = await smallFile();
    for (let at = ends[2]; at < ends[3] - (kind === 'zeros up to' ? 8 : 0); at++) {
      put(file, tear(whole.subarray(0, ends[3]), at, ends[2]));
      expect(await viewOf(folder)).toEqual(STATES[2]);
    }
  });

  test('is not mistaken for damage when a value holds a copy of the file', async () => {
    const { folder, file, opened, bytes } = await stateFolder(...COMMITS);
    const before = bytes();
    await opened.commit(new Map([['copy', Uint8Array.from(before)]]));
    const torn = flipped(bytes(), before.length);
    await opened.close();
    put(file, torn);
    expect(await storedIn(folder)).toEqual(STATES[3]);
  });
});

describe('damage', () => {
  test('to any byte is refused, or stays within one value', async () => {
    const { folder, file, ends, whole } = await smallFile();
    const owners = new Map();
    for (const text of ['one', 'two', 'three', 'four', 'five']) {
      for (let at = 0; at < text.length; at++) owners.set(whole.indexOf(text) + at, text);
    }
    for (let at = 0; at < whole.length; at++) {
      const damaged = flipped(whole, at);
      if (at < ends[3] && !owners.has(at)) {
        await expectRefusal(folder, damaged);
        continue;
      }
      put(file, damaged);
      const asStored = (text) =>
        damaged.toString('latin1', whole.indexOf(text), whole.indexOf(text) + text.length);
      const expected = Object.entries(STATES[3]).map(([name, text]) => [name, asStored(text)]);
      expect(await storedIn(folder)).toEqual(Object.fromEntries(expected));
    }
  });

  test('that loses bytes or a whole frame from the middle is refused', async () => {
    const { folder, ends, whole } = await smallFile();
    const without = (from, to) => Buffer.concat([whole.subarray(0, from), whole.subarray(to)]);
    await expectRefusal(folder, without(ends[1], ends[2]));
    await expectRefusal(folder, without(ends[3] - 3, ends[3] - 2));
  });

  test('just before a torn write is refused', async () => {
    const { folder, ends, whole } = await smallFile();
    for (const at of [ends[1] + 35, ends[2] - 1]) {
      await expectRefusal(folder, flipped(whole, at).subarray(0, ends[2] + 5));
    }
  });

  test.each([-32, -16, -4, 0])('is refused with the next frame 1 MiB %i bytes on', async (gap) => {
    const { folder, opened, bytes } = await stateFolder();
    const start = bytes().length;
    await opened.commit(new Map([['a', new Uint8Array(MEBIBYTE + gap - 42)]]));
    await opened.close();
    await expectRefusal(folder, flipped(bytes(), start));
  });

  test('that cuts the file while it is open fails the read', async () => {
    const { file, opened, bytes } = await stateFolder({ a: 'one' });
    fs.truncateSync(file, bytes().length - 1);
    await expect(opened.read(['a'])).rejects.toThrow(StoredStateError);
  });

  test('is told apart from a newer format', async () => {
    const { folder, whole } = await smallFile();
    whole.writeUInt32LE(2, 8);
    await expectRefusal(folder, whole);
    whole.writeUInt32LE(checksum(whole.subarray(0, 26)), 26);
    await expectRefusal(folder, whole, /format 2.*Upgrade Millrace/);
  });
});

describe('compaction', () => {
  test('keeps the file near twice what is live, and keeps its mode', async () => {
    const { folder, file, opened } = await stateFolder(...COMMITS);
    fs.chmodSync(file, 0o640);
    const { mode } = fs.statSync(file);
    const expected = { ...STATES[3] };
    for (let round = 0; round < 40; round++) {
      const commit = { [`big-${round % 7}`]: `${round},`.repeat(300_000) };
      await opened.commit(changes(commit));
      Object.assign(expected, commit);
      expect(fs.statSync(file).size).toBeLessThan(2 * 6_301_000 + 4 * MEBIBYTE);
    }
    expect(await contentsOf(opened)).toEqual(expected);
    await opened.close();
    expect(await storedIn(folder)).toEqual(expected);
    expect([fs.readdirSync(folder), fs.statSync(file).mode]).toEqual([[FILE_NAME], mode]);
  });

  test('leaves a file that cannot pass for torn, wherever it is cut', async () => {
    const { folder, opened, bytes } = await stateFolder({ a: 'one' });
    await addBallast(opened);
    await opened.commit(changes({ ballast: null }));
    const compacted = bytes();
    await opened.close();
    expect(compacted.length).toBeLessThan(100);
    for (let length = 0; length < compacted.length; length++) {
      await expectRefusal(folder, compacted.subarray(0, length));
    }
  });

  test('does not give a damaged value a new checksum', async () => {
    const { file, opened, bytes } = await stateFolder({ a: 'one' });
    put(file, Buffer.from(bytes()).fill('x', bytes().length - 1));
    await addBallast(opened);
    await opened.commit(changes({ ballast: null }));
    expect(await contentsOf(opened)).toEqual({ a: 'onx' });
    expect(bytes().readUInt32LE(30 + 32 + 4)).toBe(checksum(Buffer.from('one')));
  });
});

describe('the folder', () => {
  test('is made with its parents, from a path or a URL', async () => {
    const folder = join(scratchFolder(), 'a b', 'c');
    const opened = await openFolder(pathToFileURL(folder));
    await opened.commit(changes({ a: 'one' }));
    await opened.close();
    expect(await storedIn(relative('', folder))).toEqual({ a: 'one' });
  });

  test.each([undefined, '', 7])('cannot be %j', (path) => {
    expect(() => directoryStorage(path)).toThrow(/directoryStorage\(\) must be a local path/);
  });

  test("keeps other people's files, and loses our leftovers at the first commit", async () => {
    const theirs = { 'notes.txt': 'a', 'millrace.state.tmp': 'b', 'millrace.state.bak': 'c' };
    const folder = scratchFolder({ ...theirs, 'millrace.state.0123456789abcdef.tmp': 'MILL' });
    await (await openFolder(folder)).commit(changes({ a: 'one' }));
    expect(fs.readdirSync(folder).sort()).toEqual([FILE_NAME, ...Object.keys(theirs)].sort());
  });

  test.each(['file', 'file/inner'])('cannot be %s', async (path) => {
    const folder = scratchFolder({ file: 'mine' });
    await expect(openFolder(join(folder, path))).rejects.toThrow(/not a folder/);
    await expect(readDirectory(join(folder, path))).rejects.toThrow(/not a folder|no Millrace/);
    expect(fs.readFileSync(join(folder, 'file'), 'utf8')).toBe('mine');
  });

  test('cannot have something else under our name', async () => {
    const foreign = /not a Millrace state file/;
    await expectRefusal(scratchFolder({ [FILE_NAME]: '' }), Buffer.from('mine'), foreign);
    await expect(openFolder(scratchFolder({ [`${FILE_NAME}/a`]: '' }))).rejects.toThrow(foreign);
  });

  test('is in use under any name', async () => {
    const { folder } = await stateFolder();
    const link = join(scratchFolder(), 'link');
    fs.symlinkSync(folder, link, 'junction');
    for (const path of [link, `${folder}/.`, pathToFileURL(folder)]) {
      const error = await openFolder(path).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(MillraceError);
      expect(error.message).toContain(`${folder} is in use by another job`);
    }
  });

  test('is free once removed and made anew, though the old one is still open', async () => {
    const { folder, opened } = await stateFolder({ a: 'one' });
    fs.rmSync(folder, { recursive: true });
    expect(await storedIn(folder)).toEqual({});
    await expect(opened.commit(changes({ b: 'two' }))).rejects.toThrow(/replaced or removed/);
  });

  test.each([
    ['appended to', (file) => fs.appendFileSync(file, 'theirs')],
    ['cut', (file) => fs.truncateSync(file, 70)],
    [
      'replaced',
      (file) => {
        fs.copyFileSync(file, `${file}.copy`);
        fs.renameSync(`${file}.copy`, file);
      },
    ],
  ])('is not written once someone has %s its file', async (_, meddle) => {
    const { file, opened, bytes } = await stateFolder({ a: 'one' });
    meddle(file);
    const theirs = bytes();
    await expect(opened.commit(changes({ b: 'two' }))).rejects.toThrow(/another container/);
    await opened.close();
    expect(bytes()).toEqual(theirs);
  });
});

describe('a careless caller', () => {
  test.each([
    ['a long name', 'x'.repeat(201), new Uint8Array(1)],
    ['a name that is not ASCII', 'é', new Uint8Array(1)],
    ['a large value', 'a', new Uint8Array(MEBIBYTE + 1)],
    ['text', 'a', 'one'],
  ])('cannot store %s', async (_, name, value) => {
    const { opened } = await stateFolder();
    await expect(opened.commit(changes({ b: 'two' }).set(name, value))).rejects.toThrow(
      /Cannot st/,
    );
    expect(await opened.list()).toEqual([]);
  });

  test('has calls that overlap taken in order', async () => {
    const { folder, opened } = await stateFolder();
    await Promise.all([...COMMITS.map((commit) => opened.commit(changes(commit))), opened.close()]);
    expect(await storedIn(folder)).toEqual(STATES[3]);
  });
});

describe('readDirectory', () => {
  test('keeps its view while a job commits and compacts', async () => {
    const { folder, opened } = await stateFolder({ a: 'one' });
    const view = await readDirectory(folder);
    await addBallast(opened);
    await opened.commit(changes({ a: 'two', ballast: null }));
    expect([await contentsOf(view), await viewOf(folder)]).toEqual([{ a: 'one' }, { a: 'two' }]);
    await expect(view.commit(changes({ a: 'three' }))).rejects.toThrow(/only to be read/);
    await opened.close();
    await openFolder(folder);
    await view.close();
    await view.close();
    await expect(view.list()).rejects.toThrow(/closed/);
  });

  test('creates nothing where there is no state', async () => {
    const folder = scratchFolder();
    for (const path of [folder, join(folder, 'missing')]) {
      await expect(readDirectory(path)).rejects.toThrow(`There is no Millrace state in ${path}.`);
    }
    expect(fs.readdirSync(folder)).toEqual([]);
  });
});
