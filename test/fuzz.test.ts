// Sound input, damaged at random. Each parser must refuse it in words, or read what a reference does.
// To run it at length: SCALE=250 npm test -- fuzz --testTimeout 0

import * as fc from 'fast-check';
import * as m from 'millrace';
import { $, StreamTableEnvironment } from 'millrace/table';
import { describe, expect, test } from 'vitest';
import { byTs } from './support/jobs.ts';
import { chunkings, holds } from './support/property.ts';
import { glassStorage } from './support/storage.ts';

const utf8 = new TextEncoder();
const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** A few bytes of one of the samples are replaced, put in, taken out or repeated. `likely` are the telling ones. */
function damaged(samples, likely = '', others = fc.nat(255)) {
  const byte = likely
    ? fc.oneof({ arbitrary: fc.constantFrom(...utf8.encode(likely)), weight: 4 }, others)
    : others;
  const edit = fc.tuple(fc.nat(1e9), fc.nat(3), fc.array(byte, { maxLength: 2 }), fc.nat(9));
  const bytesOf = (sample) => (typeof sample === 'string' ? utf8.encode(sample) : sample);
  return fc
    .tuple(
      fc.constantFrom(...samples.map(bytesOf)),
      fc.noBias(fc.array(edit, { minLength: 1, maxLength: 3 })),
    )
    .map(([sample, edits]) => {
      const bytes = [...sample];
      for (const [place, removed, added, dice] of edits) {
        const at = place % (bytes.length + 1);
        bytes.splice(at, removed, ...(dice === 0 ? bytes.slice(at, at + 20) : []), ...added);
      }
      return new Uint8Array(bytes);
    });
}

const damagedText = (samples, likely) =>
  damaged(samples, likely, fc.integer({ min: 32, max: 126 })).map((bytes) =>
    strictUtf8.decode(bytes),
  );

/** What `work` gives, or 'refused'. Any error but our own, such as a trap, fails the test. */
async function outcomeOf(work) {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof m.MillraceError) || error.cause instanceof WebAssembly.RuntimeError)
      throw error;
    return 'refused';
  }
}

async function withJob(build, options, use) {
  const running = await m.startJob(
    m.defineJob((env) => build(env.input('in'), env).output('out')),
    { onWarning() {}, ...options },
  );
  try {
    return await use(running, async (name = 'out') => (await running.read(name)).rows);
  } finally {
    await running.close().catch(() => {});
  }
}

function streamOf(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
    chunks.push(bytes.slice(at, at + sizes[chunks.length % sizes.length]));
  return ReadableStream.from(chunks);
}

/** It has the scanner read these fields, with no record made. */
const scanning = (names) => (input, env) => {
  const tables = StreamTableEnvironment.create(env);
  return tables.toDataStream(tables.fromDataStream(input, ...names.map($)));
};

const readBytes = (build, format, bytes, sizes = [bytes.length]) =>
  outcomeOf(() =>
    withJob(build, {}, async (running, rowsOf) => {
      await running.send('in', streamOf(bytes, sizes), { format });
      return {
        rows: await rowsOf(),
        dead: (await rowsOf('$dead')).map(({ position }) => position),
      };
    }),
  );

test('NDJSON is read as JSON.parse reads each line', () => {
  const samples = [
    '{"a":1,"b":"x"}\n{"b":"é\\n\\u00e9\\ud83d\\ude00😀","c":[1,{"a":2}],"a":-1.5e-3}\r\n{"a":null,"b":true}\n',
    `{"c":"${'long '.repeat(12)}\\"","a":12345678901234567890.5,"\\u0062":{"a":false}}\n{"a":0.1,"a":2}`,
  ];
  return holds(
    fc.asyncProperty(
      damaged(samples, '{}[]",:\\\n\r\tu0123eE.-+ ab'),
      chunkings,
      async (tail, sizes) => {
        // The first line settles the encoding.
        const bytes = new Uint8Array([...utf8.encode('{"a":0,"b":0}\n'), ...tail]);
        const expected = { rows: [], dead: [] };
        for (const [at, line] of Buffer.from(bytes).toString('latin1').split('\n').entries()) {
          if (/^[ \t\r]*$/.test(line)) continue;
          try {
            const record = JSON.parse(strictUtf8.decode(Buffer.from(line, 'latin1')));
            expected.rows.push({ a: record?.a ?? null, b: record?.b ?? null });
          } catch {
            expected.dead.push(at + 1);
          }
        }
        expect(await readBytes(scanning(['a', 'b']), 'ndjson', bytes, sizes)).toEqual(expected);
      },
    ),
  );
});

test("CSV is read alike at any chunking, and the scanner's columns are the records' fields", () => {
  const samples = [
    'a,b,c\n1,x,2.5\n2,"y,""z""\nw",3\n,é,-1e3\n',
    'a;b;c\r\n1,5;x;007\r\n2,5;"";true\r\n',
    'a\tb\tc\n1\t2\t3\n4\t5\t6',
  ];
  return holds(
    fc.asyncProperty(damaged(samples, '",;\t\n\r.-e019 '), chunkings, async (bytes, sizes) => {
      const whole = await readBytes((input) => input, 'csv', bytes);
      expect(await readBytes((input) => input, 'csv', bytes, sizes)).toEqual(whole);
      if (!whole.rows?.some((row) => 'a' in row && 'b' in row)) return;
      const scanned = await readBytes(scanning(['a', 'b']), 'csv', bytes, sizes);
      expect(scanned).toEqual({ ...whole, rows: whole.rows.map(({ a, b }) => ({ a, b })) });
    }),
    100,
  );
});

test('a timestamp that is accepted is the time that its digits say', () => {
  const samples = [
    '2024-02-29T23:59:59.999Z',
    '2024-03-01 10:00:00+05:30',
    '2024/12/31 10:00',
    '1999-01-01',
    '2024-3-1T01:02:03,5-0800',
    '1709287200000',
  ];
  const DATE = new RegExp(
    [
      /^(\d{4})[-/.]?(\d\d?)(?:[-/.]?(\d\d?))?/,
      /(?:[T ](\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)? *([AP]M)?)?/,
      / *(?:Z|(?:UTC|GMT)?(?:([+-])(\d\d?)(?::?(\d\d))?)?)$/,
    ]
      .map(({ source }) => source)
      .join(''),
    'i',
  );
  const reference = (text) => {
    if (/^-?\d+(\.\d+)?$/.test(text)) return Math.floor(Number(text));
    const [
      ,
      year,
      month,
      day = 1,
      hour = 0,
      minute = 0,
      second = 0,
      fraction = '',
      half,
      sign,
      zoneHours = 0,
      zoneMinutes = 0,
    ] = DATE.exec(text) ?? [];
    const date = new Date(new Date(0).setUTCFullYear(year, month - 1, day));
    const isReal =
      date.getUTCMonth() === month - 1 &&
      hour <= 24 &&
      minute < 60 &&
      second <= 60 &&
      zoneHours < 24 &&
      zoneMinutes < 60;
    const offsetMs = (sign === '-' ? -1 : 1) * (zoneHours * 60 + Number(zoneMinutes)) * 60_000;
    return isReal
      ? date.setUTCHours(
          half ? (hour % 12) + (/p/i.test(half) ? 12 : 0) : hour,
          minute,
          second,
          fraction.padEnd(3, '0').slice(0, 3),
        ) - offsetMs
      : 'refused';
  };
  const stamping = (input) =>
    input
      .assignTimestampsAndWatermarks(byTs())
      .process(({ ts }, ctx, out) => out.collect([ts, ctx.timestamp()]));
  return holds(
    fc.asyncProperty(
      fc.array(damagedText(samples, '0123456789-:/.TZ+ '), { minLength: 100, maxLength: 100 }),
      (texts) =>
        withJob(stamping, {}, async (running, rowsOf) => {
          await running.send(
            'in',
            [...samples.slice(0, 1), ...texts].map((ts) => ({ ts })),
          );
          const rows = await rowsOf();
          expect(rows.length + (await rowsOf('$dead')).length).toBe(texts.length + 1);
          expect(rows).toEqual(rows.map(([text]) => [text, reference(text.trim())]));
        }),
    ),
    50,
  );
});

test('a duration that is accepted is the length that it says', () => {
  const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
  return holds(
    fc.asyncProperty(
      damagedText(['250ms', '5s', '1.5h', '10 m', '365000d'], '0123456789.-e smhd'),
      async (text) => {
        const endOf = () => m.TumblingEventTimeWindows.of(text).assignWindows(null, 0)[0].end;
        const length = await outcomeOf(endOf);
        const [, amount, unit] = /^([\d.]+) ?([a-z]+)$/.exec(text) ?? [];
        if (length !== 'refused') expect(length / (amount * UNITS[unit])).toBeCloseTo(1, 12);
      },
    ),
    2000,
  );
});

test('a cursor that is accepted is one that the output could have given', () =>
  withJob(
    (input) => input,
    {},
    async (running) => {
      const all = Array.from({ length: 50 }, (_, at) => at);
      await running.send('in', all);
      const cursors = await Promise.all(
        all.map(async (at) => (await running.read('out', { limit: at + 1 })).cursor),
      );
      await holds(
        fc.asyncProperty(damagedText([cursors[0], cursors[40]], '01az.-+e '), async (after) => {
          const page = await outcomeOf(() => running.read('out', { after }));
          const at = [cursors[0].replace(/^1/, '0'), ...cursors].indexOf(after);
          expect(page.rows ?? page).toEqual(at < 0 ? 'refused' : all.slice(at));
        }),
        1000,
      );
    },
  ));

describe('stored state that is damaged is refused, or gives the right rows', async () => {
  const summing = (input) =>
    input
      .assignTimestampsAndWatermarks(byTs())
      .keyBy('key')
      .sum('n')
      .keyBy('key')
      .window(m.TumblingEventTimeWindows.of(10))
      .aggregate({ n: m.sum('n') });
  const records = Array.from({ length: 40 }, (_, ts) => ({ ts, key: `k${ts % 7}`, n: ts }));
  const stored = glassStorage();
  const savepoint = await withJob(summing, { storage: stored }, (running) =>
    running.send('in', records).then(() => running.savepoint()),
  );
  const rowsFrom = (options) =>
    outcomeOf(() =>
      withJob(summing, options, (running, rowsOf) =>
        running
          .send('in', records)
          .then(() => running.finish())
          .then(() => rowsOf()),
      ),
    );

  test('in a savepoint', async () => {
    const sound = await rowsFrom({ savepoint });
    expect(sound).toHaveLength(7);
    await holds(
      fc.asyncProperty(damaged([savepoint]), async (bytes) => {
        expect(await rowsFrom({ savepoint: bytes })).toEqual(
          Buffer.from(bytes).equals(savepoint) ? sound : 'refused',
        );
      }),
    );
  });

  test('in storage', async () => {
    const sound = await rowsFrom({ storage: stored.copy() });
    expect(sound).toHaveLength(28);
    const changes = fc
      .constantFrom(...stored.values)
      .chain(([name, value]) => fc.tuple(fc.constant(name), damaged([value])));
    await holds(
      fc.asyncProperty(changes, async ([name, bytes]) => {
        const storage = stored.copy();
        storage.values.set(name, bytes);
        expect([sound, 'refused']).toContainEqual(await rowsFrom({ storage }));
      }),
    );
  });
});

describe('each limit takes what is just under it, and refuses what is well over', () => {
  const nested = (depth) => `${'['.repeat(depth)}${']'.repeat(depth)}`;
  const columns = (count) =>
    [0, 1]
      .map((row) => Array.from({ length: count }, (_, at) => (row ? 1 : `c${at}`)).join())
      .join('\n');
  const counting = (input) => input.map(() => 1);
  const keying = (input) => counting(input.keyBy((record) => record));
  const sliding = (count) => (input) =>
    input
      .assignTimestampsAndWatermarks(byTs())
      .windowAll(m.SlidingEventTimeWindows.of(count, 1))
      .aggregate({ n: m.count() });
  test.each([
    [
      'a line',
      16 * 2 ** 20 - 10,
      64 * 2 ** 20,
      (size) => [counting, 'ndjson', `"${'x'.repeat(size)}"\n`],
    ],
    ['nesting', 1000, 1_000_000, (depth) => [counting, 'ndjson', nested(depth)]],
    ['nesting in a key', 32, 900, (depth) => [keying, 'ndjson', nested(depth)]],
    ['columns', 16_384, 200_000, (count) => [counting, 'csv', columns(count)]],
    ['windows for a record', 100_000, 1e9, (count) => [sliding(count), 'ndjson', '{"ts":0}']],
    [
      'a duration',
      1e14,
      1e17,
      (ms) => [(input) => input.assignTimestampsAndWatermarks(byTs(ms)), 'ndjson', '{"ts":0}'],
    ],
  ])('%s', async (_, under, over, caseOf) => {
    const isTaken = async (size) => {
      const [build, format, text] = caseOf(size);
      return (await readBytes(build, format, utf8.encode(text))).dead?.length === 0;
    };
    expect([await isTaken(under), await isTaken(over)]).toEqual([true, false]);
  });
});
