import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { deepCopy } from '../src/base/deep-copy.ts';
import { distinctSummary } from '../src/sketches/distinct.ts';
import { quantileSummary } from '../src/sketches/quantile.ts';
import { holds, seededRandom } from './support/property.ts';

const stateOf = (summary, values) =>
  values.reduce((state, value) => summary.add(state, value), summary.create());
const resultOf = (summary, values) => summary.result(stateOf(summary, values));
const generate = (length, valueAt) => Array.from({ length }, (_, index) => valueAt(index));

/** Runs of whole numbers that overlap, and fall either side of the most that are kept exactly. */
const runsAround = (mostExact) =>
  fc.array(
    fc
      .tuple(fc.nat(mostExact), fc.oneof(fc.nat(2 * mostExact), fc.constant(mostExact)))
      .map(([from, length]) => generate(length, (index) => from + index)),
    { maxLength: 4 },
  );

function expectMergeIsUnion(summary, parts) {
  const whole = stateOf(summary, parts.flat().reverse());
  const states = parts.map((part) => stateOf(summary, part));
  const copies = deepCopy(states);
  for (const order of [states, states.toReversed()]) {
    const merged = order.reduce((a, b) => summary.merge(a, b), summary.create());
    expect(summary.result(merged)).toBe(summary.result(whole));
    expect(contentsOf(merged)).toBe(contentsOf(whole));
    summary.add(merged, -1);
  }
  expect(states.map(contentsOf)).toEqual(copies.map(contentsOf));
}

/** Far quicker to compare than the states themselves. */
function contentsOf(state) {
  if (state instanceof Uint8Array) return state.join();
  if (state instanceof Set) return [...state].sort().join();
  return [state.min, state.max, state.isRounded, ...[...state.counts].sort()].join(' ');
}

describe('distinct', () => {
  const summary = distinctSummary();

  test.each([0, 1, 100, 1024])('%i values are counted exactly', (count) => {
    const state = stateOf(
      summary,
      generate(3 * count, (index) => `user-${index % count}`),
    );
    expect(summary.result(state)).toBe(count);
    expect(state.size).toBe(count);
  });

  test('values are compared as keys are', () => {
    const different = () => [
      ...[42, '42', 42n, [42], '[42]', ['42'], new Date(42), { 0: 42 }, true, 'true', false],
      ...[0, '', '\0', '\0\0', [], {}, Number.NaN, Infinity, -Infinity, '\ud800', '\ud801'],
    ];
    expect(resultOf(summary, [...different(), ...different()])).toBe(different().length);
    const otherNaN = new Float64Array(new BigUint64Array([0xfff8000000000001n]).buffer)[0];
    for (const same of [
      [0, -0],
      [[0], [-0]],
      [Number.NaN, otherNaN],
      [
        { a: 1, b: 2 },
        { b: 2, a: 1 },
      ],
    ]) {
      expect(resultOf(summary, same)).toBe(1);
    }
  });

  test.each([
    [new Map(), 'an instance of Map'],
    [() => {}, 'a function'],
    [[null], 'a value with null in it'],
  ])('what cannot be a key is refused: %s', (value, words) => {
    expect(() => resultOf(summary, [value])).toThrow(new TypeError(words));
  });

  test('the hash never changes, because states are stored', () => {
    expect([...stateOf(summary, ['millrace', 42, 0.1, [true, 1n]])]).toMatchInlineSnapshot(`
      [
        7389797644567194,
        4454681354038041,
        7593635502436374,
        4675989391875983,
      ]
    `);
  });

  test.each([
    ['whole numbers', (run, index) => run * 1e7 + index],
    ['fractions', (run, index) => run + index / 2 ** 20],
    ['strings', (run, index) => `${run}-${index}`],
  ])('the standard error for %s is under 0.01, without bias', (_, valueAt) => {
    const RUNS = 60;
    const counts = [1025, 3000, 10_000, 20_000, 40_000, 60_000, 80_000, 200_000];
    const errors = counts.map(() => []);
    for (let run = 0; run < RUNS; run++) {
      let state = summary.create();
      let added = 0;
      for (const [at, count] of counts.entries()) {
        while (added < count) state = summary.add(state, valueAt(run, added++));
        errors[at].push(summary.result(state) / count - 1);
      }
    }
    const mean = (values) => values.reduce((a, b) => a + b) / RUNS;
    for (const sample of errors) {
      expect(Math.sqrt(mean(sample.map((error) => error ** 2)))).toBeLessThan(0.01);
      expect(Math.abs(mean(sample))).toBeLessThan(0.003);
    }
  });

  test('ten million values take 16 KiB, and give a whole number', () => {
    let state = summary.create();
    for (let value = 0; value < 1e7; value++) state = summary.add(state, value);
    expect(state.byteLength).toBe(16_384);
    expect(summary.result(state)).toSatisfy(Number.isInteger);
    expect(Math.abs(summary.result(state) / 1e7 - 1)).toBeLessThan(0.025);
  });

  test('merging is union, in any order', () => {
    holds(
      fc.property(runsAround(1024), (parts) => expectMergeIsUnion(summary, parts)),
      100,
    );
  });
});

describe('quantile', () => {
  const PERCENTS = [0, 1, 7, 25, 50, 75, 90, 99, 100];

  function expectWithin(bound, values) {
    const sorted = Float64Array.from(values, (value) => value + 0).sort();
    const state = stateOf(quantileSummary(0), values);
    for (const percent of PERCENTS) {
      const truth = sorted[Math.max(1, Math.ceil((percent * sorted.length) / 100)) - 1];
      const result = quantileSummary(percent / 100).result(state);
      if (percent % 100 === 0 || truth === 0 || !Number.isFinite(truth)) {
        expect(result).toBe(truth);
      } else {
        expect(Math.abs((result - truth) / truth)).toBeLessThanOrEqual(bound);
        expect(result < sorted[0] || result > sorted.at(-1)).toBe(false);
      }
    }
  }

  test('of no values is null', () => {
    for (const q of [0, 0.5, 1]) expect(resultOf(quantileSummary(q), [])).toBeNull();
  });

  test('is the value at rank ⌈qn⌉', () => {
    const values = generate(100, (index) => 100 - index);
    for (const rank of values) expect(resultOf(quantileSummary(rank / 100), values)).toBe(rank);
    expect(resultOf(quantileSummary(0.5), [1, 2, 3, 4])).toBe(2);
    expect(resultOf(quantileSummary(0.5), [Number.NaN, Infinity, -1])).toBe(Infinity);
    expect(resultOf(quantileSummary(0), [Number.NaN])).toBeNaN();
  });

  test('is exact up to 256 different values', () => {
    const few = fc.array(fc.double(), { minLength: 1, maxLength: 256, size: 'max' });
    holds(fc.property(few, (values) => expectWithin(0, values)));
    expectWithin(
      0,
      generate(10_000, (index) => 1000.1 + (index % 256)),
    );
  });

  test('is within 1/128 for any doubles', () => {
    const many = fc.array(fc.double(), { minLength: 400, maxLength: 800 });
    holds(
      fc.property(many, (values) => expectWithin(1 / 128, values)),
      100,
    );
  });

  test.each([
    ['uniform', (u) => u * 1000],
    ['narrow', (u) => 1001 + u],
    ['heavy-tailed', (u) => 1 / (1 - u) ** 2],
    ['signed, with zeros', (u) => Math.trunc((u - 0.5) * 4) * u],
    ['spread over every size', (u) => 10 ** (u * 630 - 322)],
    ['subnormal', (u) => u * 1e-319],
    ['huge and infinite', (u) => Number.MAX_VALUE * (u - 0.5) * 2.04],
    ['partly NaN', (u) => Math.sqrt(u - 0.2)],
  ])('is within 1/128 for values that are %s', (_, shape) => {
    const random = seededRandom(7);
    for (const count of [257, 5000, 100_000]) {
      expectWithin(
        1 / 128,
        generate(count, () => shape(random())),
      );
    }
  });

  test('size follows the spread of the values, not their number', () => {
    const random = seededRandom(7);
    const { counts } = stateOf(
      quantileSummary(0.5),
      generate(500_000, () => 1024 ** random()),
    );
    expect(counts.size).toBe(10 * 64 + 1);
  });

  test('merging is union, in any order', () => {
    const scales = fc.constantFrom(1, -0.37, 1e-322, 1e305, 7e305);
    holds(
      fc.property(runsAround(256), scales, fc.nat(100), (parts, scale, percent) => {
        const scaled = parts.map((part) => part.map((n) => (n === 9 ? Number.NaN : n * scale)));
        expectMergeIsUnion(quantileSummary(percent / 100), scaled);
      }),
    );
  });

  test.each([-0.1, 95, Number.NaN, '0.5', undefined])('q cannot be %s', (q) => {
    expect(() => quantileSummary(q)).toThrow('Give a number from 0 to 1');
  });

  test('a value that is not a number is refused', () => {
    expect(() => resultOf(quantileSummary(0.5), ['5'])).toThrow(new TypeError('"5"'));
  });
});
