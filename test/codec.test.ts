import * as fc from 'fast-check';
import * as m from 'millrace';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { plainCodec } from '../src/storage/codec/codec.ts';
import { holds } from './support/property.ts';
import { keyedJob, launch, swapping } from './support/storage.ts';

/** What a value has become, after a time in state and a savepoint. */
async function restored(value, before = () => {}, after = before) {
  const first = await launch(keyedJob(swapping(), before), { storage: m.memoryStorage() });
  await first.send('in', [['k', { value }]]);
  const second = await launch(keyedJob(swapping(), after), { savepoint: await first.savepoint() });
  await second.send('in', [['k']]);
  return second.take('out')[0].value;
}

test('any data comes back as it was', async () => {
  const everything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withSparseArray: true,
    withNullPrototype: true,
    stringUnit: 'binary',
  });
  await holds(
    fc.property(everything, (value) => {
      expect(plainCodec.decode(plainCodec.encode(value))).toStrictEqual(value);
    }),
    1000,
  );
});

test.each([
  [
    'odd numbers',
    [Number.NaN, -0, 0, -Infinity, 2 ** 32, -(2 ** 32), 2 ** 32 - 1, 1 - 2 ** 32, 0.1],
  ],
  ['undefined', [undefined, { absent: undefined }]],
  ['bigints', [0n, -(2n ** 200n)]],
  ['text', ['', '\ud800', 'é'.repeat(42), '😀'.repeat(5000), '\ufeffx']],
  ['Dates', [new Date(-1), new Date(Number.NaN)]],
  [
    'Maps and Sets',
    new Map([
      [{ a: 1 }, new Set([1, '1'])],
      [Number.NaN, new Map()],
    ]),
  ],
  ['a RegExp', /a+\//giu],
  [
    'bytes',
    [
      Float64Array.of(1, -0, 3).subarray(1),
      BigInt64Array.of(-1n),
      new ArrayBuffer(3),
      Buffer.from('ab'),
      new DataView(new ArrayBuffer(2)),
    ],
  ],
  ['windows', [new m.TimeWindow(1, 2), m.GlobalWindow.get()]],
])('state keeps %s', async (_, value) => {
  expect(await restored(value)).toStrictEqual(value);
});

test('a field named __proto__ stays a field', async () => {
  const value = await restored(JSON.parse('{"__proto__":{"isAdmin":true}}'));
  expect([Object.keys(value), value.isAdmin]).toEqual([['__proto__'], undefined]);
});

test('objects that were one are one again, in a cycle too', () => {
  const many = Array.from({ length: 40 }, (_, n) => ({ n }));
  const value = { many, again: many[30], first: many[0] };
  value.self = value;
  const copy = plainCodec.decode(plainCodec.encode(value));
  expect([copy.self === copy, copy.again === copy.many[30], copy.first === copy.many[0]]).toEqual([
    true,
    true,
    true,
  ]);
});

describe('classes', () => {
  class Point {
    constructor(x) {
      this.x = x;
    }

    get double() {
      return 2 * this.x;
    }
  }
  class Secret {
    #word;

    constructor(word) {
      this.#word = word;
    }

    tell() {
      return this.#word;
    }
  }

  test('that are registered keep their identity', async () => {
    const [point] = await restored([new Point(2)], (env) => env.registerType(Point));
    expect([point instanceof Point, point.double]).toEqual([true, 4]);
  });

  test('go by the name that they are given, so they can be renamed', async () => {
    class Spot {}
    const register = (type) => (env) => env.registerType(type, { name: 'point' });
    expect(await restored(new Point(2), register(Point), register(Spot))).toBeInstanceOf(Spot);
  });

  test('with private fields bring their own way to be stored', async () => {
    const ways = { serialize: (secret) => secret.tell(), deserialize: (word) => new Secret(word) };
    expect((await restored(new Secret('x'), (env) => env.registerType(Secret, ways))).tell()).toBe(
      'x',
    );
    await expect(restored(1, (env) => env.registerType(Secret))).rejects.toThrow(
      'serialize and deserialize',
    );
  });

  test('cannot share a name', async () => {
    const register = (env) => env.registerType(Point).registerType(class {}, { name: 'Point' });
    await expect(restored(1, register)).rejects.toThrow('a name of its own');
  });

  test('must still be registered when state is restored', async () => {
    await expect(
      restored(
        new Point(1),
        (env) => env.registerType(Point),
        () => {},
      ),
    ).rejects.toThrow(
      'Stored state holds instances of the class "Point". Register a class under that name',
    );
  });

  test.each([
    [
      { list: [1, { 'a b': () => {} }] },
      'value.value.list[1]["a b"] is a function. Keep only data there.',
    ],
    [
      new Map([['p', new Point(1)]]),
      'value.value.get("p") is an instance of Point. Call env.registerType(Point)',
    ],
    [new Set([1, Symbol('s')]), 'value.value.keys()[1] is a symbol'],
    [new WeakMap(), 'value.value is an instance of WeakMap'],
    [
      Array.from({ length: 2000 }).reduce((inner) => [inner], []),
      '… is a value nested more than 1000 deep',
    ],
  ])('what cannot be stored is named, with its state, key and path: %#', async (value, words) => {
    const error = await restored(value).catch((thrown) => thrown);
    expect(error.message).toContain('Cannot store the state "held" of process for the key "k": ');
    expect(error.message).toContain(words);
  });

  test('an accumulator that cannot be stored names its window', async () => {
    const running = await launch(
      (env) =>
        env
          .input('in')
          .keyBy(0)
          .countWindow(5)
          .reduce((a) => a)
          .output('out'),
      { storage: m.memoryStorage() },
    );
    await expect(running.send('in', [['k', new Point(1)]])).rejects.toThrow(
      'Cannot store an accumulator or state of window(out) for the key "k": value[1] is an instance of Point',
    );
  });

  test('a test that never crashes its job need not register any', async () => {
    const running = await launch(keyedJob(swapping()));
    await running.send('in', [['k', new Point(1)], ['k']]);
    expect(running.take('out')).toEqual([null, new Point(1)]);
    await expect(running.crash()).rejects.toThrow('Call env.registerType(Point)');
  });
});

test.each([
  [Date, 5],
  [Map, [[1, 2]]],
  [Set, [1]],
  [RegExp, 'a+'],
  [Array, 'item'],
])('a subclass of %o keeps its contents in a row, and is refused in state', async (Base, given) => {
  class Special extends Base {}
  const row = plainCodec.decode(plainCodec.encodeRows([new Special(given)]))[0];
  expect(row).toStrictEqual(new Base(given));
  await expect(restored(new Special(given))).rejects.toThrow('env.registerType(Special)');
});

test('dates can be stored under fake timers, whenever they were made', () => {
  const before = new Date(1);
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const dates = plainCodec.decode(plainCodec.encode([before, new Date(2)]));
  expect(dates.map(Number)).toEqual([1, 2]);
});
