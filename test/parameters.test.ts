import { describe, expect, test } from 'vitest';
import { ParameterTool } from '../src/api/parameter-tool.ts';
import { MillraceError } from '../src/base/errors.ts';
import { Configuration, Parameters } from '../src/base/parameters.ts';

const NO_VALUE = '__NO_VALUE_KEY';
const asObject = (parameters) => Object.fromEntries(parameters.toMap());

describe('Parameters', () => {
  test('copies an object, a Map or other parameters, as text', () => {
    const values = { a: 1, b: true, c: 2n, d: '', e: null, f: undefined };
    for (const source of [values, new Map(Object.entries(values)), new Parameters(values)]) {
      expect(asObject(new Parameters(source))).toEqual({ a: '1', b: 'true', c: '2', d: '' });
    }
    const parameters = new Parameters(values);
    values.a = 2;
    parameters.toMap().clear();
    expect(parameters.get('a')).toBe('1');
    expect(parameters.get('d', 'default')).toBe('');
  });

  test('refuses what is not parameters', () => {
    expect(() => new Parameters(['--a'])).toThrow('an object or a Map, not an array');
    expect(() => new Parameters({ a: {} })).toThrow('"a" must be text, a number or a boolean');
  });

  test.each([
    ['getString', 5, '5'],
    ['getRequired', '', ''],
    ['getInt', '+007', 7],
    ['getInteger', '-2147483648', -(2 ** 31)],
    ['getLong', '9007199254740991', 2 ** 53 - 1],
    ['getDouble', ' -1.5E3 ', -1500],
    ['getDouble', 1e21, 1e21],
    ['getDouble', -Infinity, -Infinity],
    ['getDouble', 'NaN', Number.NaN],
    ['getFloat', '.1f', 0.1],
    ['getBoolean', 'TRUE', true],
    ['getBoolean', false, false],
    ['getBoolean', NO_VALUE, false],
  ])('%s reads %j', (getter, value, expected) => {
    expect(new Parameters({ key: value })[getter]('key')).toBe(expected);
  });

  test.each([
    ['getInt', ''],
    ['getInt', '1.5'],
    ['getInt', '0x10'],
    ['getInteger', '2147483648'],
    ['getLong', '9007199254740993'],
    ['getDouble', ''],
    ['getDouble', '1,5'],
    ['getFloat', '5s'],
    ['getBoolean', 'yes'],
  ])('%s refuses %j, even with a default', (getter, key) => {
    const read = () => new Parameters({ key })[getter]('key', 1);
    expect(read).toThrow(MillraceError);
    expect(read).toThrow(new RegExp(`"key" must be .*, not "${key}"`));
  });

  test.each([
    ['getString', ''],
    ['getInt', 0],
    ['getInteger', 0],
    ['getLong', 0],
    ['getDouble', 0],
    ['getFloat', 0],
    ['getBoolean', false],
  ])('%s of a missing key needs a default', (getter, fallback) => {
    for (const parameters of [new Parameters({ yaer: 1 }), new ParameterTool({ yaer: 1 })]) {
      expect(parameters[getter]('year', fallback)).toBe(fallback);
      expect(() => parameters[getter]('year')).toThrow(/"year" is missing.*"yaer"/);
    }
  });

  test('get gives null for a missing key, and getRequired throws', () => {
    expect(new Parameters().get('a')).toBeNull();
    expect(new Parameters().get('a', 'b')).toBe('b');
    expect(() => new Parameters().getRequired('a')).toThrow('"a" is missing');
  });

  test.each(['__proto__', 'constructor', 'toString'])('%s is an ordinary key', (key) => {
    expect(new Parameters({}).has(key)).toBe(false);
    expect(new Parameters(JSON.parse(`{"${key}":"x"}`)).get(key)).toBe('x');
    expect(new Configuration().set(key, 'x').get(key)).toBe('x');
    expect(ParameterTool.fromArgs([`--${key}`, 'x']).get(key)).toBe('x');
  });
});

test('a Configuration is set, added to and listed', () => {
  const configuration = new Configuration({ gone: 1 })
    .setString('a', 'x')
    .setInteger('b', 1)
    .setLong('c', 2n ** 60n)
    .setDouble('d', 0.1)
    .setFloat('e', 0.2)
    .setBoolean('f', true)
    .set('gone', null)
    .addAll(new Parameters({ a: 'y' }));
  expect([...configuration.keySet()].join('')).toBe('abcdef');
  expect([...configuration.toMap().values()].join()).toBe(`y,1,${2n ** 60n},0.1,0.2,true`);
  expect([configuration.containsKey('a'), configuration.containsKey('z')]).toEqual([true, false]);
});

describe('ParameterTool', () => {
  test.each([
    [[], {}],
    [['--a', '1', '-b', 'two words', '--c', ''], { a: '1', b: 'two words', c: '' }],
    [['--a', '-5', '--b', '-.5e-3', '--c', '-7L'], { a: '-5', b: '-.5e-3', c: '-7L' }],
    [['--a', '--b', '-5x', '-c'], { a: NO_VALUE, b: NO_VALUE, '5x': NO_VALUE, c: NO_VALUE }],
    [['--a=1'], { 'a=1': NO_VALUE }],
    [['--a', '1', '-a', '2'], { a: '2' }],
    [['---a', '1', '-5', '2'], { '-a': '1', 5: '2' }],
  ])('fromArgs reads %j', (args, expected) => {
    expect(asObject(ParameterTool.fromArgs(args))).toEqual(expected);
  });

  test.each([[['a']], [['']], [['-']], [['--']], [['--a', '1', '2']], [['--a', '-']]])(
    'fromArgs refuses %j',
    (args) => {
      expect(() => ParameterTool.fromArgs(args)).toThrow(`a key, not "${args.at(-1)}"`);
    },
  );

  test.each([['--a 1'], [['--a', 1]], [undefined]])('fromArgs wants strings, not %j', (args) => {
    expect(() => ParameterTool.fromArgs(args)).toThrow('an array of strings');
  });

  test('only "true" is true, so a bare flag is there but false', () => {
    const tool = ParameterTool.fromArgs(['--a', 'True', '--b', 'yes', '--flag']);
    expect(['a', 'b', 'flag'].map((key) => tool.getBoolean(key, true))).toEqual([
      true,
      false,
      false,
    ]);
    expect(tool.has('flag')).toBe(true);
    expect(() => tool.getInt('flag')).toThrow('not a flag without a value');
  });

  test('mergeWith and getConfiguration leave the tool as it was', () => {
    const tool = ParameterTool.fromMap({ a: '1', b: '2' });
    const merged = tool.mergeWith(ParameterTool.fromMap(new Map([['b', '3']])));
    expect(merged).toBeInstanceOf(ParameterTool);
    expect(asObject(merged)).toEqual({ a: '1', b: '3' });
    expect(asObject(tool.getConfiguration().set('c', 4))).toEqual({ a: '1', b: '2', c: '4' });
    expect(asObject(tool)).toEqual({ a: '1', b: '2' });
    expect(tool.getNumberOfParameters()).toBe(2);
  });
});
