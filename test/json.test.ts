import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ByteReader } from '../src/formats/byte-reader.ts';
import { jsonDocumentFormat, jsonLinesFormat } from '../src/formats/json.ts';
import { bytesOf, echoJob, run, streamOf } from './support/jobs.ts';
import { batchSizes, chunkings, holds } from './support/property.ts';

const FIELDS = ['a', 'é"', 'a name of more than sixteen bytes', '', '😀'];
const REFUSED = Symbol('refused');

/** What the scanner's columns hold for each record. They come from the kernel, not `JSON.parse`. */
function scan(format, text, sizes = [Infinity], batchSize = 4096) {
  const needs = { fields: FIELDS, measures: [], keys: [], formattedDates: [], wholeRecords: false };
  const reader = new ByteReader(format, { needs, options: {}, label: 'test', batchSize });
  const bytes = bytesOf(text);
  const found = [];
  for (let at = 0, turn = 0, isLast = false; !isLast; ) {
    const chunk = bytes.subarray(at, at + sizes[turn++ % sizes.length]);
    at += chunk.length;
    isLast = chunk.length === 0;
    for (const { records, faults, positionOf } of reader.read(chunk, isLast)) {
      for (let index = 0; index < records.length; index++) {
        const values = faults.has(index)
          ? REFUSED
          : FIELDS.map((name) => records.column(name).valueAt(index) ?? null);
        found.push({ line: positionOf(index), values });
      }
    }
  }
  return found;
}

const fieldsOf = (record) => FIELDS.map((name) => record?.[name] ?? null);

function parsed(line) {
  try {
    return fieldsOf(JSON.parse(line));
  } catch {
    return REFUSED;
  }
}

function expectSameAsJsonParse(lines, sizes?, batchSize?) {
  const expected = lines.flatMap((line, index) =>
    /^[ \t\r]*$/.test(line) ? [] : { line: index + 2, values: parsed(line) },
  );
  // The blank first line keeps a test's bytes from being taken for a byte-order mark or UTF-16.
  expect(scan(jsonLinesFormat, `    \n${lines.join('\n')}`, sizes, batchSize)).toEqual(expected);
}

const digits = (most) =>
  fc.string({
    unit: fc.constantFrom(...'00123456789'),
    minLength: 1,
    maxLength: most,
    size: 'max',
  });
const numbers = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
  fc
    .tuple(
      fc.constantFrom('', '-'),
      digits(22).map((whole) => whole.replace(/^0+(?=.)/, '')),
      fc.oneof(
        fc.constant(''),
        digits(22).map((fraction) => `.${fraction}`),
      ),
      fc.oneof(
        fc.constant(''),
        fc
          .tuple(fc.constantFrom('e', 'E', 'e+', 'E-', 'e-0'), fc.oneof(fc.nat(25), fc.nat(400)))
          .map((parts) => parts.join('')),
      ),
    )
    .map((parts) => parts.join('')),
);
const escapeAll = (text) =>
  text.replace(/./gs, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
const stringParts = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 20 }).map((text) => JSON.stringify(text).slice(1, -1)),
  fc.string({ unit: 'binary', maxLength: 2 }).map(escapeAll),
  fc.constantFrom(
    '\\ud83d',
    '\\uDE00',
    '\\/',
    '\\b\\f\\n\\r\\t',
    '\\\\',
    '\\"',
    '\\u0000',
    'plain ascii text, and more',
  ),
);
const strings = fc.array(stringParts, { maxLength: 4 }).map((parts) => `"${parts.join('')}"`);
const names = fc.oneof(
  {
    arbitrary: fc.constantFrom(...FIELDS, 'b', 'aa').map((name) => JSON.stringify(name)),
    weight: 5,
  },
  fc.constantFrom(...FIELDS).map((name) => `"${escapeAll(name)}"`),
  // Once Node 24's JSON.parse has seen the name "\\", it takes "\u0061" for it, and is no oracle.
  strings.filter((name) => !JSON.parse(name).includes('\\')),
);

/** JSON as text, with all the spellings that `JSON.stringify` would never choose. */
function jsonTexts(...spaces) {
  const space = fc.constantFrom('', '', '', '', ...spaces);
  const spaced = (inner) => fc.tuple(space, inner, space).map((parts) => parts.join(''));
  const list = (open, item, close) =>
    fc
      .tuple(fc.array(item, { maxLength: 6 }), space)
      .map(([items, gap]) => open + items.join() + gap + close);
  return fc.letrec((tie) => ({
    value: spaced(
      fc.oneof(
        { maxDepth: 3 },
        numbers,
        strings,
        fc.constantFrom('true', 'false', 'null'),
        tie('object'),
        list('[', tie('value'), ']'),
      ),
    ),
    object: list(
      '{',
      fc.tuple(spaced(names), tie('value')).map((parts) => parts.join(':')),
      '}',
    ),
  }));
}

function damaged(texts) {
  const insertions = fc.constantFrom('', '', ...'{}[]",:\\-+.eE0u1tn \t\0\x1f\x7f\u00a0\ufeff\'/');
  return fc.tuple(texts, fc.nat(), fc.nat(2), insertions).map(([text, at, removed, inserted]) => {
    const points = [...text];
    points.splice(at % (points.length + 1), removed, inserted);
    return points.join('');
  });
}

describe('NDJSON', () => {
  const { object, value } = jsonTexts(' ', '\t', '\r', '  ');

  test('accepts, refuses and reads lines as JSON.parse does, at any chunking', () =>
    holds(
      fc.property(
        fc.array(fc.oneof(object, value, damaged(object), damaged(value))),
        chunkings,
        batchSizes,
        expectSameAsJsonParse,
      ),
      1500,
    ));

  test('rounds every number as JSON.parse does', () =>
    holds(
      fc.property(fc.array(numbers, { minLength: 50 }), (all) =>
        expectSameAsJsonParse(all.map((number) => `{"a":${number}}`)),
      ),
      400,
    ));

  test('reads the hard numbers, and refuses near misses', () => {
    const hard = `-0 -0.0 0e999 1e309 -1e309 5e-324 2.4703282292062327e-324 2.4703282292062328e-324 1e22 1e23
      9007199254740992 9007199254740993 9007199254740993.0000000000000000000001 18446744073709551616
      2.2250738585072011e-308 1.7976931348623158e308 1e-22 1e99999999999999999999 0.${'0'.repeat(400)}1e401
      01 -01 - 1. .5 +1 1e 1e+ 0x10 1_000 NaN Infinity 1.e3 00000000 12345678. --1`;
    expectSameAsJsonParse(
      hard.split(/\s+/).flatMap((number) => [`{"a":${number}}`, `{"b":${number}}`]),
    );
  });

  test('refuses bytes that are not UTF-8, exactly where a strict decoder does', () =>
    holds(
      fc.property(
        fc.array(
          fc.constantFrom(
            0x41,
            0x80,
            0x8f,
            0x90,
            0x9f,
            0xa0,
            0xbf,
            0xc0,
            0xc2,
            0xdf,
            0xe0,
            0xe1,
            0xed,
            0xef,
            0xf0,
            0xf4,
            0xf5,
          ),
          { maxLength: 4 },
        ),
        chunkings,
        (inner, sizes) => {
          const bytes = Uint8Array.of(...bytesOf('{"a":"'), ...inner, ...bytesOf('"}\n{"a":"é"}'));
          let first = REFUSED;
          try {
            first = fieldsOf({
              a: new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(
                Uint8Array.from(inner),
              ),
            });
          } catch {}
          expect(scan(jsonLinesFormat, bytes, sizes).map(({ values }) => values)).toEqual([
            first,
            fieldsOf({ a: 'é' }),
          ]);
        },
      ),
      3000,
    ));

  test('a bad line becomes a dead letter with its number, its text and the place of the fault', async () => {
    const { rows, dead } = await run(echoJob(), streamOf('{"a":1}\n\n{"a":1,}\n{"a":"x\n{"a":2}'), {
      format: 'ndjson',
    });
    expect(rows).toEqual([{ a: 1 }, { a: 2 }]);
    expect(dead).toEqual([
      {
        operator: 'input(in)',
        input: 'in',
        position: 3,
        record: '{"a":1,}',
        error: expect.stringContaining('unexpected "}" after'),
      },
      {
        operator: 'input(in)',
        input: 'in',
        position: 4,
        record: '{"a":"x',
        error: expect.stringContaining('ends too soon'),
      },
    ]);
  });

  test('nesting is limited to 1,000 levels', async () => {
    const nested = (depth) => `{"a":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}\n`;
    const { rows, dead } = await run(
      echoJob(),
      streamOf(nested(1000) + nested(1001) + nested(1e6)),
      { format: 'ndjson' },
    );
    expect(rows).toHaveLength(1);
    expect(dead.map(({ error }) => error)).toEqual(
      Array(2).fill('The record is nested more than 1,000 deep.'),
    );
  });

  test.each([[1000], [2 ** 26]])('a line is limited to 16 MiB, in chunks of %i', async (size) => {
    const line = (bytes) => `{"a":"${'x'.repeat(bytes)}"}\r\n`;
    const { rows, dead } = await run(
      echoJob(),
      streamOf(`${line(2 ** 24 - 99)}${line(2 ** 25)}{"a":"z"}\n?`, [size]),
      { format: 'ndjson' },
    );
    expect(rows.map(({ a }) => a.length)).toEqual([2 ** 24 - 99, 1]);
    expect(dead.map(({ position }) => position)).toEqual([2, 4]);
    expect(dead[0].error).toContain('longer than 16 MiB');
  });

  test('a JSON document sent as NDJSON is told which format to use', () =>
    expect(run(echoJob(), '[\n{"a":1}\n]', { format: 'ndjson' })).rejects.toThrow(
      /line 1: .*format json/,
    ));
});

describe('a JSON document', () => {
  const { object, value } = jsonTexts(' ', '\n', '\r\n\t');

  test('gives the elements of its array, with the lines they start on', () =>
    holds(
      fc.property(
        fc.array(fc.oneof(object, value)),
        chunkings,
        batchSizes,
        (elements, sizes, batchSize) => {
          const expected = elements.map((element, index) => ({
            line: (elements.slice(0, index).join() + /^\s*/.exec(element)[0]).split('\n').length,
            values: parsed(element),
          }));
          expect(scan(jsonDocumentFormat, `[${elements.join()}]`, sizes, batchSize)).toEqual(
            expected,
          );
        },
      ),
      500,
    ));

  test('is refused when JSON.parse refuses an element or what lies between them', () =>
    holds(
      fc.property(
        damaged(fc.array(fc.oneof(object, numbers), { maxLength: 3 }).map(String)),
        chunkings,
        (inner, sizes) => {
          const text = `[{},${inner},{"end":1}]`;
          const attempt = () => scan(jsonDocumentFormat, text, sizes).map(({ values }) => values);
          if (parsed(text) === REFUSED) expect(attempt).toThrow(/^Cannot read test, line \d+: /);
          else expect(attempt()).toEqual(JSON.parse(text).map(fieldsOf));
        },
      ),
      1500,
    ));

  test('may be values one after another, as jq writes them', async () => {
    const { rows } = await run(echoJob(), streamOf('{\n "a": 1\n}\n{"a":2}{"a":3} 45', [1]), {
      format: 'json',
    });
    expect(rows).toEqual([{ a: 1 }, { a: 2 }, { a: 3 }, 45]);
  });

  test.each([
    ['[{"a":1},\n{"a":2}', 'line 2: The JSON array has no closing ]'],
    ['[{"a":1},\n{"a":', 'line 2: This is not valid JSON: it ends too soon'],
    ['[{"a":1},\n\n]', 'line 3: This is not valid JSON: unexpected "]"'],
  ])('that is cut short or broken says where: %j', (text, message) =>
    expect(run(echoJob(), text, { format: 'json' })).rejects.toThrow(message),
  );
});
