// directoryStorage on a disk whose calls are watched, and made to fail.

import { cpSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { MillraceError } from 'millrace';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { scratchFolder } from './support/folders.ts';
import {
  addBallast,
  changes,
  contentsOf,
  FILE_NAME,
  openFolder,
  stateFolder,
  storedIn,
} from './support/state-folders.ts';

/** `before(call)` may give an error code for the call to fail with. `done` lists finished calls. */
const disk = vi.hoisted(() => ({}));
beforeEach(() => {
  Object.assign(disk, { before() {}, done: [], syncedInodes: [], mostWriteBytes: Infinity });
});

vi.mock('node:fs', async (importOriginal) => {
  const fs = await importOriginal();
  const { promisify } = await import('node:util');
  const watched = (call, run) => ({
    [promisify.custom]: async (descriptor, ...rest) => {
      const stats = fs.fstatSync(descriptor);
      const name = stats.isDirectory() ? 'sync folder' : call;
      const code = disk.before(name);
      if (code) throw Object.assign(new Error(code), { code });
      const result = await run(descriptor, ...rest);
      disk.done.push(name);
      if (call === 'sync') disk.syncedInodes.push(stats.ino);
      return result;
    },
  });
  const write = (descriptor, parts, offset) => {
    const taken = Buffer.concat(parts).subarray(0, disk.mostWriteBytes);
    return promisify(fs.writev)(descriptor, [taken], offset);
  };
  const replacing = (methods) => Object.assign(() => {}, methods);
  return {
    ...fs,
    writev: (descriptor, parts, offset, done) =>
      watched('write', write)
        [promisify.custom](descriptor, parts, offset)
        .then(({ bytesWritten }) => done(null, bytesWritten), done),
    fsync: replacing(watched('sync', promisify(fs.fsync))),
    fdatasync: replacing(watched('sync', promisify(fs.fdatasync))),
    ftruncate: replacing(watched('cut', promisify(fs.ftruncate))),
  };
});

vi.mock('node:fs/promises', async (importOriginal) => {
  const fs = await importOriginal();
  async function rename(from, to) {
    const code = disk.before('rename');
    if (code) throw Object.assign(new Error(code), { code });
    await fs.rename(from, to);
    disk.done.push('rename');
  }
  return { ...fs, rename };
});

const COMPACTING = ['write', 'sync', 'write', 'write', 'sync', 'rename', 'sync folder'];

async function callsDuring(action) {
  disk.done = [];
  await action();
  return [...disk.done];
}

function failCall(number, code) {
  let count = 0;
  disk.before = () => (count++ === number ? code : undefined);
}

function copyOf(folder) {
  const copy = scratchFolder();
  cpSync(folder, copy, { recursive: true });
  return copy;
}

/** The folder as a crash would leave it before each call that the action makes. */
async function crashesDuring(folder, action) {
  const copies = [];
  disk.before = () => void copies.push(copyOf(folder));
  await action();
  disk.before = () => {};
  return copies;
}

async function expectToRecover(folder, state) {
  const opened = await openFolder(folder);
  await opened.commit(changes({ z: '!', ballast: null }));
  await opened.close();
  expect(await storedIn(folder)).toEqual({ ...state, z: '!' });
  expect(readdirSync(folder)).toEqual([FILE_NAME]);
}

describe('syncing', () => {
  test('a commit is one write and one sync, both done before it resolves', async () => {
    const { opened } = await stateFolder();
    const calls = await callsDuring(() => opened.commit(changes({ a: 'one', b: 'two' })));
    expect(calls).toEqual(['write', 'sync']);
  });

  test('a new file is synced before it is named, and so is every new folder', async () => {
    const folder = join(scratchFolder(), 'a', 'b');
    const calls = await callsDuring(() => openFolder(folder));
    expect(calls.slice(-5)).toEqual(['write', 'sync', 'rename', 'sync', 'sync folder']);
    for (const path of [folder, dirname(folder), dirname(dirname(folder))]) {
      expect(disk.syncedInodes).toContain(statSync(path).ino);
    }
  });

  test('opening syncs what a killed process may have left in the cache', async () => {
    const copy = copyOf((await stateFolder({ a: 'one' })).folder);
    expect(await callsDuring(() => storedIn(copy))).toEqual(['sync', 'sync folder']);
  });
});

describe('a failed commit', () => {
  test.each([
    ['a full disk', 2, 'ENOSPC', 20, /the disk is full/],
    ['a failed write', 0, 'EIO', Infinity, /I\/O error/],
    ['a failed sync', 1, 'EIO', Infinity, /I\/O error/],
    ['a write of nothing', -1, undefined, 0, /took no more bytes/],
  ])('leaves no trace after %s', async (_, number, code, mostWriteBytes, message) => {
    const { folder, file, opened, bytes } = await stateFolder({ a: 'one' });
    const before = bytes();
    failCall(number, code);
    disk.mostWriteBytes = mostWriteBytes;
    const error = await opened.commit(changes({ a: null, b: 'two' })).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(MillraceError);
    for (const part of [file, message]) expect(error.message).toMatch(part);
    expect([bytes(), await contentsOf(opened)]).toEqual([before, { a: 'one' }]);

    disk.mostWriteBytes = Infinity;
    await opened.commit(changes({ c: 'three' }));
    await opened.close();
    expect(await storedIn(folder)).toEqual({ a: 'one', c: 'three' });
  });

  test.each([
    ['the next commit', (opened) => opened.commit(changes({ missing: null }))],
    ['close', (opened) => opened.close()],
  ])('that cannot be undone at once is undone by %s', async (_, next) => {
    const { folder, opened } = await stateFolder();
    disk.before = (call) => (call === 'write' ? undefined : 'EIO');
    await expect(opened.commit(changes({ a: 'one' }))).rejects.toThrow(/I\/O error/);
    disk.before = () => {};
    expect(await callsDuring(() => next(opened))).toEqual(['cut', 'sync', 'write', 'sync']);
    expect(await storedIn(copyOf(folder))).toEqual({});
  });

  test('is not what a short write makes', async () => {
    disk.mostWriteBytes = 7;
    const state = { a: 'one', b: '', c: 'a longer value', d: 'seven!!' };
    const { folder, opened } = await stateFolder(state);
    await opened.close();
    expect(await storedIn(folder)).toEqual(state);
  });
});

describe('creation', () => {
  test('recovers from a crash at any step', async () => {
    const folder = scratchFolder();
    const crashes = await crashesDuring(folder, () => openFolder(folder));
    expect(crashes.length).toBeGreaterThan(4);
    for (const crashed of crashes) await expectToRecover(crashed, {});
  });

  test('on a full disk leaves no file and no lock', async () => {
    const folder = scratchFolder();
    disk.before = (call) => (call === 'write' ? 'ENOSPC' : undefined);
    await expect(openFolder(folder)).rejects.toThrow(/the disk is full/);
    expect(readdirSync(folder)).toEqual([]);
    disk.before = () => {};
    await expectToRecover(folder, {});
  });
});

describe('compaction', () => {
  async function aboutToCompact() {
    const state = await stateFolder({ a: 'one' });
    await addBallast(state.opened);
    return { ...state, compact: () => state.opened.commit(changes({ b: 'two', ballast: null })) };
  }

  test('syncs the new file, renames it, and syncs the folder', async () => {
    expect(await callsDuring((await aboutToCompact()).compact)).toEqual(COMPACTING);
  });

  test('loses nothing to a crash at any step', async () => {
    const { folder, compact } = await aboutToCompact();
    const [, ...crashes] = await crashesDuring(folder, compact);
    expect(crashes).toHaveLength(COMPACTING.length - 1);
    for (const crashed of crashes) await expectToRecover(crashed, { a: 'one', b: 'two' });
  });

  test.each([2, 3, 4, 5, 6])('does not fail the commit if call %i fails', async (number) => {
    const { folder, file, opened, compact } = await aboutToCompact();
    failCall(number, 'ENOSPC');
    await compact();
    expect(readdirSync(folder)).toEqual([FILE_NAME]);
    expect(await contentsOf(opened)).toEqual({ a: 'one', b: 'two' });

    const calls = await callsDuring(() => opened.commit(changes({ c: 'three' })));
    expect(calls[0]).toBe(COMPACTING[number] === 'sync folder' ? 'sync folder' : 'write');
    expect(statSync(file).size).toBeLessThan(200);
    await opened.close();
    expect(await storedIn(folder)).toEqual({ a: 'one', b: 'two', c: 'three' });
  });

  test('that failed is not tried again at every commit', async () => {
    const { opened, compact } = await aboutToCompact();
    await opened.commit(changes({ c: 'x'.repeat(10_000) }));
    failCall(2, 'ENOSPC');
    await compact();
    expect(await callsDuring(() => opened.commit(changes({ a: null })))).toEqual(['write', 'sync']);
  });
});
