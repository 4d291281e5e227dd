import * as fc from 'fast-check';
import * as t from 'millrace/table';
import { expect, test } from 'vitest';
import { columnOf } from '../../src/batch/column.ts';
import { getterOf } from '../../src/table/expressions/evaluate.ts';
import { isVectorisable, vectorise } from '../../src/table/expressions/vectorise.ts';
import { ndjson } from '../support/jobs.ts';
import { holds } from '../support/property.ts';
import { outcome } from './run.ts';

const { $, lit, DataTypes } = t;
const COMPARISONS = [
  'isEqual',
  'isNotEqual',
  'isLess',
  'isLessOrEqual',
  'isGreater',
  'isGreaterOrEqual',
];
const worked = (expression, row = {}) =>
  getterOf(expression.term, (name) => () => row[name] ?? null)();

test.each([
  [
    'numbers',
    fc.oneof(fc.double(), fc.integer({ min: -3, max: 3 })),
    ['plus', 'minus', 'times', 'dividedBy', 'mod', 'power', 'round', 'ifNull', ...COMPARISONS],
    ['abs', 'floor', 'ceil', 'sqrt', 'sign', 'exp', 'ln', 'log10', 'round', 'isNull'],
  ],
  [
    'decimals',
    fc.oneof(
      fc.integer({ min: 0, max: 16 }),
      fc.tuple(fc.integer(), fc.nat(9)).map(([digits, places]) => Number(`${digits}5e-${places}`)),
    ),
    ['round'],
    ['round'],
  ],
  [
    'texts',
    fc.string({
      unit: fc.constantFrom('a', 'b', 'é', '\uffff', '😀', '😁', '\ud83d', '\0'),
      maxLength: 20,
      size: 'xsmall',
    }),
    COMPARISONS,
    ['isNotNull'],
  ],
  ['truth values', fc.boolean(), ['and', 'or', 'ifNull'], ['not', 'isTrue', 'isFalse']],
])('on %s, the kernel gives what each row alone does', async (_, values, binary, unary) => {
  const rows = fc.array(fc.record({ a: fc.option(values), b: fc.option(values) }), {
    minLength: 1,
    maxLength: 40,
    size: 'max',
  });
  await holds(
    fc.property(rows, values, (all, constant) => {
      const expressions = [
        ...binary.flatMap((name) => [$('a')[name]($('b')), lit(constant)[name]($('b'))]),
        ...unary.map((name) => $('a')[name]()),
        t.ifThenElse($('a').isNull().or(lit(null)), 1, $('b').isNull()),
      ];
      for (const expression of expressions) {
        expect(isVectorisable(expression.term)).toBe(true);
        const column = vectorise(expression.term, all.length, ({ name }) =>
          columnOf(all.map((row) => row[name])),
        );
        expect(
          all.map((_row, at) => column.valueAt(at)),
          `${expression}`,
        ).toEqual(all.map((row) => worked(expression, row)));
      }
    }),
    60,
  );
});

test.each([
  [lit(1.005).round(2), 1.01],
  [lit(-2.5).round(), -3],
  [lit(1250).round(-2), 1300],
  [lit(1e300).round(20), 1e300],
  [lit(1).dividedBy(0), Infinity],
  [lit(12n).plus(1), 13],
  [lit(12n).isEqual(12), true],
  [lit(1).in(2, null), null],
  [lit('😀ab').substring(2, 1), 'a'],
  [lit('a'.repeat(60)).like(`${'%a'.repeat(20)}%b`), false],
  [lit('2024-03-01 10:00:00+01:00').cast(DataTypes.TIMESTAMP()), Date.UTC(2024, 2, 1, 9)],
  [lit('2023-02-29').tryCast(DataTypes.TIMESTAMP()), null],
  [lit('0x10').tryCast(DataTypes.DOUBLE()), null],
  [lit(2 ** 31).tryCast(DataTypes.INT()), null],
  [lit(new Date(5)).isLess(6), true],
  [lit(-1).floor('QUARTER'), Date.UTC(1969, 9)],
  [t.dateFormat('2024/03/01 10:05', "dd.MM.yyyy 'at' HH:mm"), '01.03.2024 at 10:05'],
  [t.timestampDiff('MONTH', '2024-01-31', '2024-03-30'), 1],
  [t.timestampDiff('HOUR', '2024-01-02', '2024-01-01 00:30'), -23],
  [t.call({ eval: (value) => (value === null ? undefined : 1) }, null), null],
])('%s is %s', (expression, value) => expect(worked(expression)).toBe(value));

test.each([1, 4096])(
  'a value of the wrong type is only its own row at fault, in batches of %i',
  async (batchSize) => {
    const data = ndjson([{ n: 1 }, { n: 'two' }, { n: null }, { n: [4] }, { n: 5 }]);
    const query = (table) =>
      table.filter($('n').isNull().or($('n').isNotEqual(1))).select($('n').times(2).as('double'));
    const { rows, dead } = await outcome(query, data, { format: 'ndjson', batchSize });
    expect(rows).toEqual([{ double: null }, { double: 10 }]);
    expect(dead.map(({ record, position }) => [position, record])).toEqual([
      [2, { n: 'two' }],
      [4, { n: [4] }],
    ]);
    expect(dead[0].error).toMatch('"two" is not comparable with 1');
    await expect(
      outcome(query, data, { format: 'ndjson', batchSize, onError: 'fail' }),
    ).rejects.toThrow('line 2');
  },
);

test('a condition keeps a failing expression from the rows that it guards', async () => {
  const isNumeral = $('s').tryCast(DataTypes.INT()).isNotNull();
  const number = $('s').cast(DataTypes.INT());
  for (const query of [
    (table) => table.filter(isNumeral.and(number.isGreater(1))),
    (table) => table.addColumns(isNumeral.as('ok')).filter($('ok')).filter(number.isGreater(1)),
    (table) => table.filter(t.ifThenElse(isNumeral, number, 0).isGreater(1)),
  ]) {
    const { rows, dead } = await outcome(
      (table) => query(table).select($('s')),
      [{ s: 'x' }, { s: '2' }],
    );
    expect([rows, dead]).toEqual([[{ s: '2' }], []]);
  }
});

test('a condition must be a truth value, and a function that throws is its row at fault', async () => {
  const { dead } = await outcome(
    (table) => table.filter($('n')).select(t.call(JSON.parse, $('s'))),
    [
      { n: 1, s: '1' },
      { n: true, s: '{' },
    ],
  );
  expect(dead.map(({ error }) => error)).toEqual([
    expect.stringContaining('1 is not true or false'),
    expect.stringContaining('The function threw SyntaxError'),
  ]);
});
