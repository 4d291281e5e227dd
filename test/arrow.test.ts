import * as F from '@uwdata/flechette';
import * as A from 'apache-arrow';
import { defineJob, MillraceError, StreamExecutionEnvironment } from 'millrace';
import { toArrow } from 'millrace/arrow';
import { testJob } from 'millrace/testing';
import { describe, expect, test } from 'vitest';
import { decompressLz4 } from '../src/formats/arrow/lz4.ts';
import { openArrow } from '../src/formats/arrow/reader.ts';
import { ArrowWriter, joined } from '../src/formats/arrow/writer.ts';
import { TEXT } from '../src/kernel/abi.ts';
import { ndjsonOf, ORDERS, ordersAsArrow, rowsIn, tableOf } from './support/arrow.ts';
import { scratchFolder } from './support/folders.ts';
import { echoJob, run, start, streamOf, windowJob } from './support/jobs.ts';

const format = 'arrow';
const dictionaryType = () => new A.Dictionary(new A.Utf8(), new A.Int16());
const STREAM = ordersAsArrow(ORDERS);

function readerFor(fields = undefined) {
  const needs = { fields: fields ?? [], wholeRecords: !fields };
  return openArrow({ needs, label: 'test', batchSize: 64 }, new Map());
}

const recordsIn = (bytes) =>
  [...readerFor().read(bytes, true)].flatMap(({ records }) => records.objects());

/** One column, whose values are given as the bits that Arrow stores. */
function rawColumn(type, data, length = data.length) {
  return A.tableToIPC(new A.Table({ a: A.makeVector(A.makeData({ type, data, length })) }));
}

/** A file in the usual layout, which has its schema at the start too. */
function fileOf(rows) {
  const writer = new ArrowWriter(F, { form: 'file', mostHeldRows: 0 });
  return joined([writer.write(rows.slice(0, 2)), writer.write(rows.slice(2)), writer.end()]);
}

describe('Arrow input', () => {
  const samples = [
    ['a stream', STREAM],
    ['a stream with a dictionary', ordersAsArrow(ORDERS, 'stream', dictionaryType())],
    ['a stream of large strings', ordersAsArrow(ORDERS, 'stream', new A.LargeUtf8())],
    ['a stream whose end is not marked', STREAM.subarray(0, -8)],
    ['two streams', joined([ORDERS.slice(0, 9), ORDERS.slice(9)].map((all) => ordersAsArrow(all)))],
    ['bytes that are not aligned', joined([Uint8Array.of(0), STREAM]).subarray(1)],
    ['a file with its schema at the end', ordersAsArrow(ORDERS, 'file', dictionaryType())],
    ['a file with its schema at both ends', fileOf(ORDERS)],
  ];

  test.each(samples)('%s gives the same rows in any chunks', async (_, bytes) => {
    const streams = [[1], [7, 300], [4096]].map((sizes) => streamOf(bytes, sizes));
    for (const data of [bytes, new Blob([bytes]), ...streams])
      expect((await run(echoJob(), data, { format })).rows).toEqual(ORDERS);
  });

  test.each(samples)('%s gives the windows that NDJSON does', async (_, bytes) => {
    const { rows } = await run(windowJob(), ndjsonOf(ORDERS), { format: 'ndjson' });
    expect(rows).toHaveLength(120);
    expect((await run(windowJob(), bytes, { format, parallelism: 2 })).rows).toEqual(
      expect.arrayContaining(rows),
    );
    expect((await run(windowJob(), bytes, { format })).rows).toEqual(rows);
  });

  test.each([STREAM, fileOf(ORDERS)])('a batch is read as soon as it has come', (bytes) => {
    expect([...readerFor().read(bytes.subarray(0, bytes.length / 2), false)]).not.toEqual([]);
  });

  test('numbers and text are cells within the bytes that were sent', () => {
    const bytes = A.tableToIPC(
      tableOf({ n: [[1, 2], new A.Int32()], s: [['é', 'bc'], new A.Utf8()] }),
    );
    const [{ records }] = readerFor(['n', 's']).read(bytes, true);
    expect(records.column('n').values).toEqual(Int32Array.of(1, 2));
    expect(records.column('n').values.buffer).toBe(bytes.buffer);
    expect(records.column('s').seen).toBe(TEXT);
    expect(records.column('s').text.buffer).toBe(bytes.buffer);
  });

  test('a large dictionary gives a parcel only the text that it uses', () => {
    const names = Array.from({ length: 2000 }, (_, index) => (index % 9 ? `user ${index}` : null));
    const bytes = A.tableToIPC(tableOf({ a: [names, dictionaryType()] }));
    const columns = [...readerFor(['a']).read(bytes, true)].map(({ records }) =>
      records.column('a'),
    );
    const values = columns.flatMap(({ kinds, valueAt }) =>
      Array.from(kinds, (_, at) => valueAt(at)),
    );
    expect(values).toEqual(names);
    expect(columns[0].text.length).toBeLessThan(1000);
  });

  test('dictionaries are added to, and replaced', () => {
    const type = dictionaryType();
    const builder = A.makeBuilder({ type });
    const flush = (from, values) => {
      for (const value of values) from.append(value);
      return new A.Table({ a: new A.Vector([from.flush()]) }).batches[0];
    };
    const batches = [flush(builder, ['a', 'b']), flush(builder, ['c', 'a'])];
    const withDelta = A.RecordBatchStreamWriter.writeAll(batches).toUint8Array(true);
    const other = A.tableToIPC(new A.Table([flush(A.makeBuilder({ type }), ['x', 'y'])]));
    const schemaBytes = 8 + Buffer.from(other).readInt32LE(4);
    const bytes = joined([withDelta.subarray(0, -8), other.subarray(schemaBytes)]);
    const parcels = [...readerFor(['a']).read(bytes, true)];
    const cells = parcels.flatMap(({ records }) => [0, 1].map(records.column('a').valueAt));
    expect(cells.join('')).toBe('abcaxy');
    expect(recordsIn(bytes).map(({ a }) => a)).toEqual(cells);
  });

  const field = (name, type) => new A.Field(name, type, true);
  const entries = new A.Struct([field('key', new A.Utf8()), field('value', new A.Int8())]);
  test.each([
    [new A.Bool(), [true, null, false]],
    [new A.Null(), [null, null]],
    [new A.Uint8(), [255, null]],
    [new A.Int16(), [-3, null]],
    [new A.Uint32(), [2 ** 32 - 1]],
    [new A.Float16(), [1.5, null]],
    [new A.Float32(), [0.25, Number.NaN]],
    [new A.Int64(), [-5n, null, 2n ** 53n - 1n], [-5, null, 2 ** 53 - 1]],
    [new A.Int64(), [1n, 2n ** 53n + 1n, -(2n ** 63n)], [1, 2n ** 53n + 1n, -(2n ** 63n)]],
    [new A.Uint64(), [2n ** 64n - 1n]],
    [new A.Binary(), [Uint8Array.of(1, 255), null]],
    [new A.FixedSizeBinary(2), [Uint8Array.of(1, 2)]],
    [new A.List(field('item', new A.Int32())), [[1, null], [], null]],
    [new A.FixedSizeList(2, field('item', new A.Float64())), [[1, 2]]],
    [new A.Struct([field('x', new A.Utf8())]), [{ x: 'é' }, { x: null }, null]],
    [new A.Map_(field('entries', entries)), [new Map([['k', 1]]), null]],
    [new A.Dictionary(new A.Int32(), new A.Int8()), [7, null, 7]],
  ])('%s is read', (type, values, expected = values) => {
    const bytes = A.tableToIPC(tableOf({ a: [values, type] }));
    const [{ records }] = readerFor().read(bytes, true);
    expect(records.objects().map(({ a }) => a)).toEqual(expected);
    expect(expected.map((_, index) => records.column('a').valueAt(index))).toEqual(expected);
  });

  test('decimals are the nearest numbers, and whole ones keep their digits', () => {
    const read = (scale, digits) => {
      const words = new Uint32Array(BigInt64Array.of(digits, digits >> 64n).buffer);
      return recordsIn(rawColumn(new A.Decimal(scale, 38, 128), words, 1))[0].a;
    };
    expect([read(2, -1999n), read(20, 11n * 10n ** 19n)]).toEqual([-19.99, 1.1]);
    expect([read(0, 7n), read(0, -(10n ** 30n) - 1n)]).toEqual([7, -(10n ** 30n) - 1n]);
  });

  const DAY = Date.UTC(2024, 2, 1);
  test.each([
    [new A.TimestampSecond(), BigInt64Array.of(BigInt(DAY / 1000)), DAY],
    [new A.TimestampMillisecond('Asia/Tokyo'), BigInt64Array.of(BigInt(DAY)), DAY],
    [new A.TimestampMicrosecond(), BigInt64Array.of(BigInt(DAY) * 1000n + 500n), DAY + 0.5],
    [new A.TimestampMicrosecond(), BigInt64Array.of(-1500n), -1.5],
    [new A.TimestampNanosecond(), BigInt64Array.of(BigInt(DAY) * 1_000_000n - 1n), DAY - 1],
    [new A.DateDay(), Int32Array.of(DAY / 86_400_000), DAY],
    [new A.DateMillisecond(), BigInt64Array.of(BigInt(DAY)), DAY],
  ])('%s is epoch milliseconds, and serves as event time', async (type, data, ms) => {
    const bytes = rawColumn(type, data);
    expect(recordsIn(bytes)).toEqual([{ a: ms }]);
    const { rows } = await run(windowJob({ time: 'a', key: 'a' }), bytes, { format });
    expect(rows).toMatchObject([{ start: Math.floor(ms / 10) * 10 }]);
  });

  test('a dead letter has the whole record, and its number', async () => {
    const bytes = A.tableToIPC(
      tableOf({
        user: [['a', null], new A.Utf8()],
        ts: [[1, 2], new A.Int32()],
        note: [['x', 'y'], new A.Utf8()],
      }),
    );
    const { dead } = await run(windowJob(), bytes, { format });
    expect(dead).toMatchObject([{ position: 2, record: { user: null, ts: 2, note: 'y' } }]);
  });

  test('is replayed from the input log', async () => {
    const running = await testJob(windowJob({ bound: 1000 }));
    await running.send('in', STREAM, { format });
    await running.crash();
    await running.finish();
    expect(running.take('out')).toEqual((await run(windowJob(), ORDERS)).rows);
  });

  test('is read by readFile, which cannot follow it', async () => {
    const folder = scratchFolder({ 'a.arrow': STREAM });
    const env = StreamExecutionEnvironment.getExecutionEnvironment();
    expect(await env.readFile('arrow', folder).executeAndCollect()).toEqual(ORDERS);
    const follows = defineJob((own) =>
      own.readFile('arrow', folder, 'PROCESS_CONTINUOUSLY').print(),
    );
    await expect(start(follows)).rejects.toThrow('cannot follow Arrow files');
  });
});

describe('compressed Arrow', () => {
  const frame = (...blocks) =>
    Uint8Array.from([4, 0x22, 0x4d, 0x18, 0x40, 0x40, 0, ...blocks.flat(), 0, 0, 0, 0]);
  const block = (...bytes) => [bytes.length, 0, 0, 0, ...bytes];

  /** 100 sevens, as one literal, a copy that overlaps itself, and five more literals. */
  function sevens(codec) {
    const encode = (bytes) =>
      bytes.length === 100 ? frame(block(0x1f, 7, 1, 0, 75, 0x50, 7, 7, 7, 7, 7)) : bytes;
    F.setCompressionCodec(codec, { encode });
    return F.tableToIPC(F.tableFromArrays({ a: new Uint8Array(100).fill(7) }), { codec });
  }

  test('is read if it is LZ4', () => {
    expect(recordsIn(sevens(F.CompressionType.LZ4_FRAME))).toEqual(Array(100).fill({ a: 7 }));
    const linked = frame([2, 0, 0, 0x80, 1, 2], block(0x00, 2, 0, 0x10, 3));
    expect([...decompressLz4(linked, 7)]).toEqual([1, 2, 1, 2, 1, 2, 3]);
  });

  test.each([
    ['copies from before its start', frame(block(0x10, 7, 2, 0, 0)), 5],
    ['gives too much', frame(block(0x20, 7, 7)), 1],
    ['gives too little', frame(block(0x20, 7, 7)), 3],
    ['ends within a length', frame(block(0xf0, 255)), 300],
    ['claims more than it could give', frame(), 2 ** 30],
  ])('is refused if it %s', (_, bytes, length) => {
    expect(() => decompressLz4(bytes, length)).toThrow('not valid LZ4');
  });

  test('is refused if it is Zstandard', () => {
    expect(() => recordsIn(sevens(F.CompressionType.ZSTD))).toThrow(/Zstandard.*compression='lz4'/);
  });
});

describe('bad Arrow', () => {
  const patched = (bytes, at, ...values) => {
    const copy = bytes.slice();
    copy.set(values, at);
    return copy;
  };
  const lastName = Buffer.from(STREAM).lastIndexOf('ada');

  test.each([
    ['nothing', new Uint8Array(), 'It is empty'],
    ['text', Buffer.from('{"a":1}\n'), /not an Arrow IPC stream or file.*ndjson/],
    ['a string', 'ARROW1', 'takes IPC bytes'],
    ['a table', tableOf({ a: [[1], new A.Int8()] }), 'tableToIPC()'],
    ['Parquet', Buffer.from('PAR1\x15\0\0\0'), 'it is Parquet'],
    ['half a message', STREAM.subarray(0, -100), /byte [\d,]+, after record 200: .*cut short/],
    ['a file with no footer', fileOf(ORDERS).subarray(0, -3), 'does not end with its footer'],
    ['a huge length', patched(STREAM, 4, 255, 255, 255, 127), 'impossible length'],
    ['bad UTF-8', patched(STREAM, lastName, 0xff), /column "user": .*not valid UTF-8/],
    ['bytes after the end', joined([STREAM, Buffer.from('and more')]), 'no message begins'],
  ])('%s is refused whole', async (_, data, message) => {
    const { running, rows } = await start(echoJob());
    await expect(running.send('in', data, { format })).rejects.toThrow(message);
    await running.send('in', [1]);
    expect(rows).toEqual([1]);
  });

  test.each(['ndjson', 'json', 'csv', 'text'])('given as %s, it is named', async (other) => {
    for (const data of [STREAM, streamOf(fileOf(ORDERS), [1])])
      await expect(run(echoJob(), data, { format: other })).rejects.toThrow("the format 'arrow'");
  });

  const table = tableOf({
    a: [['é', null], dictionaryType()],
    b: [[['x'], []], new A.List(new A.Field('item', new A.Utf8(), true))],
    c: [[1, null], new A.TimestampMillisecond('UTC')],
  });
  test.each([
    ['stream', A.tableToIPC(table)],
    ['file', A.tableToIPC(table, 'file')],
    ['file in the usual layout', fileOf([{ a: 'x' }, { a: 'y' }, { a: 'z' }])],
  ])('any changed byte or cut in a %s gives rows or a refusal', (_, bytes) => {
    const surprises = [];
    for (let at = 0; at < bytes.length; at++) {
      const changes = [0, 0x7f, 0xff].map((byte) => patched(bytes, at, byte));
      for (const data of [bytes.subarray(0, at), ...changes]) {
        try {
          if (recordsIn(data).length > 3) surprises.push([at, 'too many rows']);
        } catch (error) {
          if (!(error instanceof MillraceError)) surprises.push([at, error]);
        }
      }
    }
    expect(surprises).toEqual([]);
  });
});

describe('Arrow output', () => {
  test('keeps each kind of value', () => {
    const rows = [
      { n: 1, s: '', b: true, big: 1, bytes: Uint8Array.of(1), list: [], in: { x: 1 }, no: null },
      { n: -0.5, s: '😀', big: 2n ** 60n, list: ['a', null], in: { y: [[2]], z: null } },
      { at: new Date(5), list: null },
    ];
    const blank = Object.fromEntries(rows.flatMap(Object.keys).map((name) => [name, null]));
    const expected = [
      { ...blank, ...rows[0], big: 1n, in: { x: 1, y: null, z: null } },
      { ...blank, ...rows[1], in: { x: null, y: [[2]], z: null } },
      { ...blank, at: 5 },
    ];
    expect(rowsIn(toArrow(rows))).toEqual(expected);
    expect(recordsIn(toArrow(rows))).toEqual(expected.with(0, { ...expected[0], big: 1 }));
  });

  test.each([
    ['no rows', [], []],
    ['tuples', new Set([['a', 1]]), [{ 0: 'a', 1: 1 }]],
    ['a mixture', [1, '1', new Set([2])], ['1', '"1"', '{"$set":[2]}'].map((value) => ({ value }))],
    ['only empty arrays', [{ a: [] }], [{ a: [] }]],
    ['a huge bigint', [2n ** 64n], [{ value: '{"$bigint":"18446744073709551616"}' }]],
  ])('writes %s', (_, rows, expected) => {
    expect(rowsIn(toArrow(rows))).toEqual(expected);
    expect(recordsIn(toArrow(rows))).toEqual(expected);
  });

  test('refuses what it cannot write', () => {
    const loop = {};
    Object.assign(loop, { left: loop, right: loop });
    expect(() => toArrow([loop])).toThrow('refers to itself');
    expect(() => toArrow([{}])).toThrow('no fields');
    expect(() => toArrow({ rows: [] })).toThrow('takes an iterable of rows');
  });

  test('a file waits for a type, can be closed at any point, and goes on from a save', () => {
    const rows = [{ a: null }, { a: 'x' }, { a: 'y' }];
    const body = [];
    let saved = new ArrowWriter(F, { form: 'file', mostHeldRows: 5 }).save();
    for (const [index, row] of rows.entries()) {
      const writer = new ArrowWriter(F, { form: 'file', mostHeldRows: 5 });
      writer.restore(structuredClone(saved));
      body.push(writer.write([row]));
      expect(rowsIn(joined([...body, writer.end()]))).toEqual(rows.slice(0, index + 1));
      saved = writer.save();
    }
  });

  test.each([
    [{ a: 'x' }, '"a" holds "x", but the first rows had numbers'],
    [{ a: 2n ** 60n + 1n }, '"a" holds 1152921504606846977n'],
    [{ b: 1 }, '"b" holds 1, but the first rows had no such field'],
    [{ in: { y: 1 } }, '"in.y"'],
    [{ no: 1 }, 'only nulls'],
  ])('a later row that does not fit is an error', (row, message) => {
    const writer = new ArrowWriter(F, { form: 'stream', mostHeldRows: 0 });
    writer.write([{ a: 1, in: { x: 1 }, no: null }]);
    expect(() => writer.write([row])).toThrow(message);
  });
});
