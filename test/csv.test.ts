import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { markNeededBy, readNumber } from '../src/formats/csv/numbers.ts';
import { CsvWriter } from '../src/formats/csv/writer.ts';
import { echoJob, run, start, streamOf, windowJob } from './support/jobs.ts';
import { batchSizes, chunkings, holds } from './support/property.ts';

const format = 'csv';
const read = (data, options?) => run(echoJob(options), streamOf(data), { format });
const rowsOf = async (data, options?) => {
  const { rows, dead } = await read(data, options);
  expect(dead).toEqual([]);
  return rows;
};

describe('a file as people have it gives the clean result', () => {
  const clean = 'user,ts,money\nZoë,1,1234.5\n"Bo ""€"", Jr",2,\nZoë,3,-7\n';
  const german = 'user;ts;money\nZoë;1;1.234,5\n"Bo ""€"", Jr";2;\nZoë;3;-7\n';
  const records = [
    { user: 'Zoë', ts: 1, money: 1234.5 },
    { user: 'Bo "€", Jr', ts: 2, money: null },
    { user: 'Zoë', ts: 3, money: -7 },
  ];
  const variants = {
    clean,
    'byte-order mark': `\ufeff${clean}`,
    'UTF-16LE': Buffer.from(`\ufeff${clean}`, 'utf16le'),
    'UTF-16BE': Buffer.from(`\ufeff${clean}`, 'utf16le').swap16(),
    'UTF-16 without a mark': Buffer.from(clean, 'utf16le'),
    'Windows-1252': Buffer.from(clean.replace('€', '\x80'), 'latin1'),
    'CR LF': clean.replaceAll('\n', '\r\n'),
    CR: clean.replaceAll('\n', '\r'),
    'no last line end': clean.trimEnd(),
    'semicolons and decimal commas': german,
    tabs: german.replaceAll(';', '\t'),
    'sep= line': `sep=;\r\n${german}`,
    'thousands in quotes': clean.replace('1234.5', '"1,234.50"'),
    'thousands with spaces': german.replace('1.234', '1\u00a0234'),
    'all in quotes': clean.replace(/(?<=^|,)([\wë.-]+)(?=,|$)/gm, '"$1"'),
    'spaces around cells': german.replaceAll(';', ' ; '),
    'blank rows': `\n${clean.replaceAll('\n', '\n\n,,\n')}`,
    'trailing delimiters': clean.replaceAll('\n', ',\n'),
    'a title': `Orders\n${clean}`,
    'a padded title': `Orders;;\nMarch 2024;;\n;;\n${german}`,
    'a title with commas': `Orders, all shops, March\n\n${clean}`,
    'a title with a setting': `Exported by,Zoë\n${clean}`,
  };

  test.each(Object.entries(variants))('%s', async (_, data) => {
    const windows = (await run(windowJob(), records)).rows;
    for (const size of [1, 3, 65_536]) {
      expect((await run(echoJob(), streamOf(data, [size]), { format })).rows).toEqual(records);
      expect((await run(windowJob(), streamOf(data, [size]), { format })).rows).toEqual(windows);
    }
  });

  test('and a guess at the encoding is never silent', async () => {
    expect((await read(variants['Windows-1252'])).warnings).toEqual([
      expect.stringContaining('Windows-1252'),
    ]);
    expect((await read(variants['Windows-1252'], { encoding: 'windows-1252' })).warnings).toEqual(
      [],
    );
  });
});

test('any text survives quoting, at any chunking, with its line numbers', () => {
  const cell = fc.string({ unit: fc.constantFrom(...'a ,;"\n\r\té北😀'), maxLength: 40 });
  return holds(
    fc.asyncProperty(
      fc.array(fc.tuple(cell, cell)),
      fc.constantFrom('\n', '\r\n', '\r'),
      chunkings,
      batchSizes,
      async (pairs, lineEnd, sizes, batchSize) => {
        const quoted = (text) =>
          /^[aé北]*$/.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
        const text = [
          'id,a,b',
          ...pairs.map((pair, id) => [id, ...pair.map(quoted)].join()),
          'ragged',
        ].join(lineEnd);
        const { rows, dead } = await run(
          echoJob({ delimiter: ',', headerLine: 1 }),
          streamOf(text, sizes),
          { format, batchSize },
        );
        expect(rows).toEqual(pairs.map(([a, b], id) => ({ id, a: a || null, b: b || null })));
        expect(dead).toMatchObject([
          { position: text.split(/\r\n|\r|\n/).length, record: 'ragged' },
        ]);
      },
    ),
    500,
  );
});

test('numbers are read exactly', () =>
  holds(
    fc.asyncProperty(fc.array(fc.double()), fc.constantFrom('.', ','), async (numbers, decimal) => {
      const text = `n\n${numbers.map((n) => `${n}`.replace('.', decimal)).join('\n')}`;
      const rows = await rowsOf(text, { types: { n: 'number' }, decimal, delimiter: ';' });
      expect(rows).toEqual(numbers.map((n) => ({ n: n + 0 })));
    }),
  ));

describe('types', () => {
  const many = (line) => `${line}\n`.repeat(1000);

  test('ids stay text, and so does the rest of their column', async () => {
    expect(await rowsOf('zip,id,n,mixed\n007,1234567890123456789,+1e3,1\n12,5,.5,x')).toEqual([
      { zip: '007', id: '1234567890123456789', n: 1000, mixed: '1' },
      { zip: '12', id: '5', n: 0.5, mixed: 'x' },
    ]);
  });

  test('can be given', async () => {
    const types = { a: 'string', b: 'number', c: 'boolean', d: 'bigint' };
    expect(await rowsOf('a,b,c,d\n1,007,TRUE,1234567890123456789\n,,no,', { types })).toEqual([
      { a: '1', b: 7, c: true, d: 1234567890123456789n },
      { a: null, b: null, c: false, d: null },
    ]);
  });

  test('come from the first 1,000 rows, and a later misfit meets onError', async () => {
    const { rows, dead } = await read(`a,b\n${many('1,x')}n/a,2\n007,3\n2,4`);
    expect(rows.at(-1)).toEqual({ a: 2, b: '4' });
    expect(dead).toMatchObject([
      {
        position: 1002,
        record: { a: 'n/a', b: '2' },
        error: expect.stringContaining("types: { a: 'string' }"),
      },
      { position: 1003, record: { a: '007', b: '3' } },
    ]);
    expect((await rowsOf(`a\n${many('1').slice(2)}n/a`))[0]).toEqual({ a: '1' });
  });

  test('hold for good, whatever the layout of later files, unless the first was refused', async () => {
    const { running, rows, dead } = await start(echoJob());
    await expect(running.send('in', 'a,b\nx,1\n1,2,3', { format })).rejects.toThrow('line 3');
    await running.send('in', 'a,b\n', { format });
    await running.send('in', 'a,b\n1,007', { format });
    await running.send('in', 'b;a\n12;2\n13;x', { format });
    expect(rows).toEqual([
      { a: 1, b: '007' },
      { a: 2, b: '12' },
    ]);
    expect(dead).toMatchObject([{ position: 3 }]);
  });

  test('an aggregated column is numbers, so one bad cell costs one record, which is kept whole', async () => {
    const { rows, dead } = await run(windowJob(), 'user,ts,money,note\na,1,5,x\na,2,n/a,y', {
      format,
    });
    expect(rows).toMatchObject([{ n: 1, total: 5 }]);
    expect(dead).toMatchObject([
      { position: 3, record: { user: 'a', ts: 2, money: 'n/a', note: 'y' } },
    ]);
  });

  test('a number that could have decimals or thousands is not guessed at', async () => {
    expect((await read('a;b\nx;1.234')).dead[0].error).toContain("{ decimal: ',' }");
    expect((await read('a,b\nx,"1,234"')).dead[0].error).toContain("{ decimal: ',' }");
    expect(await rowsOf('a;b\nx;1.234', { decimal: ',' })).toEqual([{ a: 'x', b: 1234 }]);
    expect(await rowsOf('a;b\n0,5;1.234')).toEqual([{ a: 0.5, b: 1234 }]);
    expect(await rowsOf('a,b\nx,1.234')).toEqual([{ a: 'x', b: 1.234 }]);
    expect((await rowsOf(`a;b\n${many('x;1')}x;1,5`)).at(-1).b).toBe(1.5);
  });
});

describe('the header', () => {
  test.each([
    ['a\n1,5\n2,5', [{ a: 1.5 }, { a: 2.5 }]],
    [',a\n0,x', [{ column1: 0, a: 'x' }]],
    ['a,a,a_2\nx,y,z', [{ a: 'x', a_2_2: 'y', a_2: 'z' }]],
    ['country,2019,2020\nDE,1,2', [{ country: 'DE', 2019: 1, 2020: 2 }]],
    [
      'a,b,note\nx,1,\ny,2,\nz,3,n',
      [
        { a: 'x', b: 1, note: null },
        { a: 'y', b: 2, note: null },
        { a: 'z', b: 3, note: 'n' },
      ],
    ],
    ['a,b\n', []],
    ['', []],
  ])('of %j is found', async (text, rows) => expect(await rowsOf(text)).toEqual(rows));

  test('can be placed, supplied or replaced', async () => {
    expect(await rowsOf('x,y\na,b\n1,2', { headerLine: 2 })).toEqual([{ a: 1, b: 2 }]);
    expect(await rowsOf('1,2', { columns: ['a', 'b'] })).toEqual([{ a: 1, b: 2 }]);
    expect(await rowsOf('x,y\n1,2', { columns: ['a', 'b'], headerLine: 1 })).toEqual([
      { a: 1, b: 2 },
    ]);
  });

  test("may differ in case from the job's fields", async () => {
    const { rows } = await run(windowJob(), 'USER,Ts,Money,money\na,1,9,2', { format });
    expect(rows).toMatchObject([{ key: 'a', total: 2 }]);
  });

  test('may name __proto__, which stays a field', async () => {
    expect(Object.entries((await rowsOf('__proto__,b\nx,1'))[0])).toEqual([
      ['__proto__', 'x'],
      ['b', 1],
    ]);
  });

  test.each([
    [echoJob(), '1,2\n3,4', /line 1: .*columns: \['a', 'b'\]/],
    [echoJob(), 'a,b;c\nx,y;z', /"," or by ";".*delimiter/],
    [
      windowJob(),
      'name,ts,money\na,1,2',
      'The job reads "user", but the columns are "name", "ts", "money"',
    ],
    [windowJob(), 'user,ts,money,money\na,1,2,3', '2 columns named "money"'],
    [echoJob(), Buffer.from('PK\x03\x04'), 'Excel workbook'],
  ])('that is unclear is refused with the remedy (%#)', (job, text, message) =>
    expect(run(job, text, { format })).rejects.toThrow(message),
  );
});

test('a broken row spoils only itself', async () => {
  const { rows, dead } = await read(
    'a,b\n1,x\n2\n3,x,y\n4,"open\n5,"x"\n6,5" disk\n7,"never closed\n8,x',
  );
  expect(rows.map(({ a }) => a)).toEqual([1, 5, 6, 8]);
  expect(dead.map(({ position, error }) => `${position} ${error.split(/[.,]/)[0]}`)).toEqual([
    '3 The row has 1 cell',
    '4 The row has 3 cells',
    '5 A quoted cell is not closed where it should be',
    '8 A quoted cell is not closed where it should be',
  ]);
});

test('text has a record for every line, blank or not', async () => {
  const { rows } = await run(echoJob(), streamOf('\ufeffa,b\r\n\né\r 1 \n', [1]), {
    format: 'text',
  });
  expect(rows).toEqual(['a,b', '', 'é', ' 1 ']);
});

describe('CSV that we write', () => {
  test('is safe in a spreadsheet, and leaves numbers alone', () => {
    const rows = ['=1+1', '+a', '-a', '@a', ' =a', '\tb', -5, 'a,"b"', null].map((value) => ({
      '=name': value,
    }));
    expect(new CsvWriter(',').write(rows).split('\n')).toEqual([
      "'=name",
      "'=1+1",
      "'+a",
      "'-a",
      "'@a",
      "' =a",
      `"'\tb"`,
      '-5',
      '"a,""b"""',
      '""',
      '',
    ]);
  });

  test('refuses a field that it has no column for', () => {
    expect(() => new CsvWriter(',').write([{ a: 1 }, { a: 1, b: 2 }])).toThrow('has the field "b"');
  });
});

describe('a guess never changes data in silence', () => {
  const totals = async (...files) => {
    const { running, rows, dead, warnings } = await start(windowJob());
    for (const file of files) await running.send('in', file, { format });
    await running.finish();
    return {
      rows: rows.map(({ key, total }) => [key, total]),
      dead: dead.map(({ error }) => error),
      warnings,
    };
  };

  test('a decimal comma in one column or file does not make thousands of another', async () => {
    expect(await totals('user,ts,money,tags\na,1,2.125,"1,2"')).toMatchObject({
      rows: [],
      dead: [expect.stringContaining('decimal')],
    });
    expect((await totals('user,ts,money\n192.168.100.200,1,2.125')).rows).toEqual([
      ['192.168.100.200', 2.125],
    ]);
    expect((await totals('user;ts;money\na;1;1,5', 'user,ts,money\na,1,2.125')).rows).toEqual([
      ['a', 3.625],
    ]);
    expect((await totals('user;ts;money\na;1;−1,5', 'user;ts;money\na;1;2.125')).rows).toEqual([
      ['a', 2123.5],
    ]);
    expect((await totals('user\tts\tmoney\na\t1\t1.234')).warnings).toEqual([
      expect.stringContaining('read with a decimal point'),
    ]);
  });

  test('keys that differ as text stay apart', async () => {
    expect((await totals('user,ts,money\n1.1,1,1\n1.10,1,2')).rows).toEqual([
      ['1.1', 1],
      ['1.10', 2],
    ]);
    expect((await totals('user,ts,money\n7,1,1')).rows).toEqual([[7, 1]]);
    expect(await rowsOf('code,phone\n12E345,+4915112345678')).toEqual([
      { code: '12E345', phone: '+4915112345678' },
    ]);
  });

  test('a date in a stated format is not first made a number', async () => {
    const { rows } = await run(
      windowJob({ timeOptions: { format: 'yyyy.MM' } }),
      'user,ts,money\na,2024.10,1',
      { format },
    );
    expect(rows[0].start).toBe(Date.UTC(2024, 9));
  });

  test.each([
    ['name,city,score\r\r\nann,Paris,absent\r\r\nbob,Rome,2\r\r\ncy,Oslo,3', 3],
    ['user,city,,score\nann,Paris,x,n/a\nbob,Rome,y,2\ncy,Oslo,z,3', 3],
  ])('the header of %j is not taken for a title', async (text, rowCount) => {
    expect(await rowsOf(text)).toHaveLength(rowCount);
  });

  test.each([
    ['Report\na,b\nx,1', undefined, 'the 1 row above as a title'],
    ['ann,2024-03-01,5\nbob,2024-03-01,6', undefined, 'though it looks like data'],
    ['a,b\nx,1\nx,N/A\nx,3', undefined, "types: { b: 'number' }"],
    ['a,b\nx,1', { types: { a: 'string', c: 'string' } }, 'no column "c"'],
  ])('%j draws a warning', async (text, options, message) => {
    expect((await read(text, options)).warnings).toEqual([expect.stringContaining(message)]);
  });

  test('a header line past the end is refused', () =>
    expect(read('a\n1\n', { headerLine: 9 })).rejects.toThrow('ends before line 9'));
});

test('a stray byte in UTF-8 spoils only its row, in any type of column', async () => {
  const bytes = Buffer.concat([
    Buffer.from('k,v\né,1\nb,'),
    Buffer.from([0xfc]),
    Buffer.from('ber\nc,3\n'),
  ]);
  const { rows, dead } = await read(bytes);
  expect(rows.map(({ v }) => v)).toEqual([1, 3]);
  expect(dead).toMatchObject([{ position: 3, error: expect.stringContaining('not valid UTF-8') }]);
});

test('the option encoding is for bytes, and leaves strings alone', async () => {
  for (const data of ['a\nZoë', ReadableStream.from(['', 'a\nZo', 'ë'])]) {
    expect((await run(echoJob({ encoding: 'utf-16le' }), data, { format })).rows).toEqual([
      { a: 'Zoë' },
    ]);
  }
});

test('text that starts like a binary format is still text', async () => {
  expect((await run(echoJob(), streamOf('PAR1,PAR2\n1,2', [1]), { format })).rows).toEqual([
    { PAR1: 1, PAR2: 2 },
  ]);
});

test('a live stream with nothing to infer gives its rows at once', async () => {
  const { running } = await start(
    echoJob({ delimiter: ',', decimal: '.', types: { a: 'number' } }),
  );
  const arrived = new Promise((resolve) => running.subscribe('out', resolve));
  const stream = new ReadableStream({ start: (controller) => controller.enqueue('Title\na\n1\n') });
  const sending = running.send('in', stream, { format }).catch(() => {});
  expect(await arrived).toEqual([{ a: 1 }]);
  await Promise.all([running.close(), sending]);
});

test('the mark that a number needs is the one with which it can be read', async () => {
  const texts = fc.stringMatching(/^-?\d{0,5}[.,]?\d{0,5}$/);
  await holds(
    fc.property(texts, (text) => {
      const [point, comma] = [readNumber(text, '.'), readNumber(text, ',')];
      const marks = [point === undefined ? '' : '.', comma === undefined ? '' : ','].join('');
      const ofBoth = Object.is(point, comma) ? 'either' : 'ambiguous';
      expect(markNeededBy(text)).toBe(marks === '.,' ? ofBoth : marks || undefined);
    }),
    2000,
  );
});
