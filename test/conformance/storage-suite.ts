// What every `Storage` must do, whatever keeps its values. It uses nothing but that interface, and
// nothing of Node's.

import { describe, expect, onTestFinished, test } from 'vitest';
import { seededRandom } from '../support/property.ts';

const MEBIBYTE = 2 ** 20;

const bytes = (text) => new TextEncoder().encode(text);
const changes = (values) =>
  new Map(Object.entries(values).map(([name, text]) => [name, text === null ? null : bytes(text)]));

function noise(length, seed) {
  const random = seededRandom(seed);
  return new Uint8Array(length).map(() => random() * 256);
}

/** `toEqual` takes seconds over a large value. */
function areSame(found, expected) {
  if (!found || !expected) return found === expected;
  return found.length === expected.length && found.every((byte, at) => byte === expected[at]);
}

async function expectToHold(opened, expected) {
  const names = [...expected.keys()].sort();
  expect((await opened.list()).sort()).toEqual(names);
  const values = await opened.read(names);
  expect(names.filter((name, at) => !areSame(values[at], expected.get(name)))).toEqual([]);
}

/** `makeStorage()` gives an empty `Storage`, or a promise of one. It is called within each test. */
export function describeStorage(storageName, makeStorage) {
  async function start() {
    const storage = await makeStorage();
    async function open() {
      const opened = await storage.open();
      onTestFinished(() => opened.close());
      return opened;
    }
    const opened = await open();
    async function expectToKeep(expected) {
      await expectToHold(opened, expected);
      await opened.close();
      await expectToHold(await open(), expected);
    }
    return { opened, open, expectToKeep };
  }

  describe(`${storageName}: values`, () => {
    test('starts with none', async () => {
      const { opened, expectToKeep } = await start();
      expect(await opened.read([])).toEqual([]);
      expect(await opened.read(['a'])).toEqual([undefined]);
      await expectToKeep(new Map());
    });

    test('are the same when there is scratch memory for some of them', async () => {
      const { opened } = await start();
      await opened.commit(changes({ a: 'one', b: 'two', c: 'three' }));
      const values = await opened.read(['a', 'missing', 'b', 'c'], new Uint8Array(7));
      expect(values).toEqual([bytes('one'), undefined, bytes('two'), bytes('three')]);
    });

    test('come as plain Uint8Arrays, in the order asked for', async () => {
      const { opened } = await start();
      await opened.commit(changes({ a: 'one', b: 'two' }));
      const values = await opened.read(['b', 'missing', 'a', 'b']);
      expect(values).toStrictEqual([bytes('two'), undefined, bytes('one'), bytes('two')]);
    });

    test.each([0, 1, 8192, MEBIBYTE])('may be %i bytes long', async (length) => {
      const { opened, expectToKeep } = await start();
      const values = new Map(['a', 'b', 'c'].map((name, seed) => [name, noise(length, seed)]));
      await opened.commit(values);
      await expectToKeep(values);
    });

    test('are overwritten by longer, shorter and empty ones', async () => {
      const { opened, expectToKeep } = await start();
      await opened.commit(changes({ a: 'one', b: 'two', c: 'three', d: 'four' }));
      await opened.commit(changes({ a: 'eleven', b: '2', c: '' }));
      await expectToKeep(changes({ a: 'eleven', b: '2', c: '', d: 'four' }));
    });

    test('that were read stay as they were', async () => {
      const { opened } = await start();
      await opened.commit(changes({ a: 'one' }));
      const [first] = await opened.read(['a']);
      await opened.commit(changes({ a: 'two' }));
      await opened.read(['a']);
      await opened.close();
      expect(first).toEqual(bytes('one'));
    });

    test('are deleted, and can come back', async () => {
      const { opened, expectToKeep } = await start();
      await opened.commit(changes({ a: 'one', b: 'two' }));
      await opened.commit(changes({ a: null, c: 'three', b: null }));
      expect(await opened.read(['a', 'b'])).toEqual([undefined, undefined]);
      await opened.commit(changes({ b: 'again' }));
      await expectToKeep(changes({ b: 'again', c: 'three' }));
    });

    test.each([
      ['the deletion of a missing name', { missing: null }],
      ['an empty commit', {}],
    ])('are untouched by %s', async (_, nothing) => {
      const { opened, expectToKeep } = await start();
      await opened.commit(changes(nothing));
      await opened.commit(changes({ a: 'one' }));
      await opened.commit(changes(nothing));
      await expectToKeep(changes({ a: 'one' }));
    });

    test('are written, read and deleted by the thousand', async () => {
      const { opened, expectToKeep } = await start();
      const all = Array.from({ length: 5000 }, (_, n) => [`page/${n}`, noise(n % 50, n)]);
      await opened.commit(new Map(all));
      await expectToHold(opened, new Map(all));
      await opened.commit(new Map(all.slice(2000).map(([name]) => [name, null])));
      await expectToKeep(new Map(all.slice(0, 2000)));
    });

    test('may have awkward names', async () => {
      const { opened, expectToKeep } = await start();
      const names = [
        ...['__proto__', 'constructor', 'a/../b', 'b', 'B', 'a', 'a/', '/a', 'a\\b', '.', '..'],
        ...['', ' ', 'a ', 'NUL', '1', '01', '%', '_', '*', `'"`, 'a\nb', 'a\0b', '\x7f'],
        ...['x'.repeat(199), 'x'.repeat(200)],
      ];
      expect(await opened.read(names)).toEqual(names.map(() => undefined));
      const values = new Map(names.map((name) => [name, bytes(`value of ${name}`)]));
      await opened.commit(values);
      await expectToKeep(values);
    });

    test.each([1, 2, 3])('follow a Map through random calls, seed %i', async (seed) => {
      let { opened, open } = await start();
      const random = seededRandom(seed);
      const below = (limit) => Math.floor(random() * limit);
      const someNames = () => Array.from({ length: below(8) }, () => `name-${below(30)}`);
      const someValue = () => noise(below(below(10) === 0 ? 100_000 : 100), below(2 ** 32));
      const model = new Map();
      for (let step = 0; step < 150; step++) {
        const choice = below(10);
        if (choice < 6) {
          const commit = new Map(someNames().map((name) => [name, below(4) ? someValue() : null]));
          await opened.commit(commit);
          for (const [name, value] of commit) {
            if (value) model.set(name, value);
            else model.delete(name);
          }
        } else if (choice < 9) {
          const names = someNames();
          const values = await opened.read(names);
          expect(names.filter((name, at) => !areSame(values[at], model.get(name)))).toEqual([]);
        } else {
          await opened.close();
          opened = await open();
          await expectToHold(opened, model);
        }
      }
      await expectToHold(opened, model);
    });
  });

  describe(`${storageName}: opening and closing`, () => {
    test('refuses a second opener, and leaves the first at work', async () => {
      const { opened, open, expectToKeep } = await start();
      await expect(open()).rejects.toThrow(/in use/);
      await expect(open()).rejects.toThrow(/in use/);
      await opened.commit(changes({ a: 'one' }));
      await expectToKeep(changes({ a: 'one' }));
    });

    test('lets in one of several that open at once', async () => {
      const { opened, open } = await start();
      await opened.close();
      const results = await Promise.allSettled([open(), open(), open()]);
      expect(results.filter(({ status }) => status === 'fulfilled')).toHaveLength(1);
    });

    test('shares nothing with another storage', async () => {
      const [first, second] = [await start(), await start()];
      await first.opened.commit(changes({ a: 'one' }));
      await second.expectToKeep(new Map());
    });

    test('rejects every call after close, even once it is open again', async () => {
      const { opened, open } = await start();
      await opened.close();
      const next = await open();
      await expect(opened.list()).rejects.toThrow(/closed/);
      await expect(opened.read(['a'])).rejects.toThrow(/closed/);
      await expect(opened.commit(changes({ a: 'one' }))).rejects.toThrow(/closed/);
      await expect(opened.read([])).rejects.toThrow(/closed/);
      await expect(opened.commit(new Map())).rejects.toThrow(/closed/);
      await expectToHold(next, new Map());
    });

    test('can be closed twice, which does not disturb the next opener', async () => {
      const { opened, open } = await start();
      await opened.close();
      const next = await open();
      await opened.close();
      await expect(open()).rejects.toThrow(/in use/);
      await next.commit(changes({ a: 'one' }));
      await expectToHold(next, changes({ a: 'one' }));
    });
  });
}
