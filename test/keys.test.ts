import * as fc from 'fast-check';
import { count } from 'millrace';
import { describe, expect, test } from 'vitest';
import { columnOf } from '../src/batch/column.ts';
import { EncodedKey } from '../src/batch/encoded-key.ts';
import { Kernel } from '../src/kernel/kernel.ts';
import { keyGroupsOf } from '../src/kernel/key-table.ts';
import { ndjson, run, windowJob } from './support/jobs.ts';
import { holds } from './support/property.ts';

const texts = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 40 }),
  fc.constantFrom('\ud800', 'a\udc00', '\0', '\0\0', '\ufeff'.repeat(12)),
);

describe("key groups are Flink's", () => {
  function groupsOf(keys) {
    return [...keyGroupsOf(new Kernel(new Uint8Array(16)), columnOf(keys), 128)];
  }

  function groupOfHashCode(hashCode) {
    const rotate = (word, by) => (word << by) | (word >>> (32 - by));
    let hash =
      (Math.imul(
        rotate(Math.imul(rotate(Math.imul(hashCode, 0xcc9e2d51), 15), 0x1b873593), 13),
        5,
      ) +
        0xe6546b64) ^
      4;
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return Math.abs(hash ^ (hash >>> 16)) % 128;
  }

  test('for keys whose groups are known', () => {
    expect(groupsOf(['a', 'hello', 42, 0])).toEqual([81, 35, 29, 94]);
    // Java's hash codes: a Long of -1 is 0, true is 1231, and a tuple is 31 * first + second.
    const others = [new EncodedKey(-1n), 2 ** 32 + 43, true, new EncodedKey(['a', 1])];
    expect(groupsOf(others)).toEqual([94, 29, groupOfHashCode(1231), groupOfHashCode(31 * 97 + 1)]);
  });

  test("for any string or integer, by Java's hash code", () =>
    holds(
      fc.property(texts, fc.integer(), (text, integer) => {
        const hashCode = text
          .split('')
          .reduce((hash, unit) => (Math.imul(hash, 31) + unit.charCodeAt(0)) | 0, 0);
        expect(groupsOf([text, integer])).toEqual([hashCode, integer].map(groupOfHashCode));
      }),
    ));

  test('alike for a value alone and as a tuple of one', () =>
    holds(
      fc.property(fc.oneof(texts, fc.double(), fc.maxSafeInteger(), fc.boolean()), (key) => {
        const [alone, inTuple] = groupsOf([key, new EncodedKey([key])]);
        expect(inTuple).toBe(alone);
      }),
    ));
});

describe('keys', () => {
  const job = windowJob({ aggregates: { n: count() } });
  const recordsOf = (keys) => keys.map((user) => ({ user, ts: 0 }));
  const counts = async (...keys) =>
    (await run(job, recordsOf(keys))).rows.map(({ key, n }) => [key, n]);

  test('of any text come back as they went in, from objects and from bytes', () =>
    holds(
      fc.asyncProperty(fc.uniqueArray(texts), async (keys) => {
        const twice = recordsOf([...keys, ...keys]);
        for (const { rows } of [
          await run(job, twice),
          await run(job, ndjson(twice), { format: 'ndjson' }),
        ]) {
          expect(rows.map(({ key, n }) => [key, n])).toEqual(keys.map((key) => [key, 2]));
        }
      }),
    ));

  test('of different types stay apart', async () => {
    const keys = [
      1,
      '1',
      1n,
      true,
      'true',
      new Date(1),
      [1],
      ['1'],
      '[1]',
      { $bigint: '1' },
      [Number.NaN],
      {},
      [],
      '',
    ];
    expect(await counts(...keys)).toEqual(keys.map((key) => [key, 1]));
  });

  test('are compared by value', async () => {
    const pairs = [
      [0, -0],
      [Number.NaN, -Number.NaN],
      [new Date(5), new Date(5)],
      [
        { a: 1, b: [2n] },
        { b: [2n], a: 1 },
      ],
      [2 ** 53, 2 ** 53],
    ];
    expect(await counts(...pairs.flat())).toEqual(pairs.map(([key]) => [key, 2]));
  });

  test.each([
    [null, 'Field "user" is null or empty, so there is no key'],
    [undefined, 'Field "user" is missing'],
    [['a', null], 'a value with null in it, which cannot be a key'],
    [new Map(), 'an instance of Map, which cannot be a key'],
    [new Date(Number.NaN), 'an invalid Date'],
  ])('cannot be %s', async (user, message) => {
    const { dead } = await run(job, recordsOf([user]));
    expect(dead).toMatchObject([
      { operator: 'keyBy(user)', error: expect.stringContaining(message) },
    ]);
  });
});

test('running out of kernel memory is an error in words, not a trap', () => {
  const kernel = new Kernel(new Uint8Array(16));
  const exhaust = () => {
    for (;;) kernel.scratch(2 ** 29);
  };
  expect(() => kernel.scoped(exhaust)).toThrow(/outgrown the memory.*shorter window/);
});

test('a key too large for a number draws a warning', async () => {
  const { warnings } = await run(windowJob(), '{"user":1234567890123456789,"ts":0,"money":1}', {
    format: 'ndjson',
  });
  expect(warnings).toEqual([expect.stringContaining('Write such ids as strings')]);
});
