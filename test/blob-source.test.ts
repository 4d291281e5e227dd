import { gzipSync } from 'node:zlib';
import * as m from 'millrace';
import { expect, test, vi } from 'vitest';
import { startSource } from './support/sources.ts';
import { glassStorage } from './support/storage.ts';

const csvOf = (count, first = 0) =>
  `n,user\n${Array.from({ length: count }, (_, n) => `${first + n},u${n % 3}\n`).join('')}`;
const fileSource = (content, format = 'csv') =>
  m.blobSource(new File([content], 'orders.csv'), { format });

/** Storage as a crash would leave it, with some of the file's rows committed. */
async function crashedIn(content, shape) {
  const storage = glassStorage();
  let left = null;
  const slowly = (stream) => {
    stream.addSink(() => left || new Promise((resolve) => setImmediate(resolve)));
    return shape(stream);
  };
  const running = await startSource(fileSource(content), {
    storage,
    shape: slowly,
    checkpointInterval: 1,
    batchSize: 50,
  });
  running.subscribe('out', () => {
    left ??= storage.copy();
  });
  await running.finish();
  const resume = (source) => startSource(source, { storage: left.copy(), shape: slowly });
  return { resume, undisturbed: running.rows };
}

test.each([
  ['csv', 'n;user\r\n1,5;ada\r\n', [{ n: 1.5, user: 'ada' }]],
  ['ndjson', '{"n":1}\n{"n":2}', [{ n: 1 }, { n: 2 }]],
  ['json', '[{"n":1}]', [{ n: 1 }]],
  ['text', '\x1f', ['\x1f']],
  ['ndjson', '', []],
])('%s %j is read, plain or gzipped', async (format, text, rows) => {
  for (const content of [text, gzipSync(text)]) {
    const running = await startSource(fileSource(content, format));
    await running.finish();
    expect(running.rows).toEqual(rows);
  }
});

test('one source serves any number of jobs, slots and modes', async () => {
  const source = fileSource(csvOf(10));
  for (const options of [{}, { parallelism: 3 }, { mode: 'batch' }]) {
    const running = await startSource(source, {
      ...options,
      shape: (all) => all.map(({ n }) => n),
    });
    await running.finish();
    expect(running.rows.toSorted()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  }
});

test('a job that selects by name makes no object of any record', async () => {
  const parse = vi.spyOn(JSON, 'parse');
  const running = await startSource(
    fileSource('{"user":"a","n":2,"x":[]}\n'.repeat(50), 'ndjson'),
    {
      shape: (all) =>
        all
          .assignTimestampsAndWatermarks(
            m.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('n'),
          )
          .keyBy('user')
          .window(m.TumblingEventTimeWindows.of('1s'))
          .aggregate({ n: m.sum('n') }),
    },
  );
  await running.finish();
  const parsed = parse.mock.calls.filter(([text]) => `${text}`.includes('"x"'));
  parse.mockRestore();
  expect([running.rows, parsed]).toMatchObject([[{ key: 'a', n: 100 }], []]);
});

test('a field that a CSV file lacks is refused at its header', async () => {
  const running = await startSource(fileSource(csvOf(3)), { shape: (all) => all.keyBy('usr') });
  await expect(running.finish()).rejects.toThrow(/Cannot read orders.csv.*"usr"/);
});

test('a bad line meets onError, with its number and the name of the file', async () => {
  const source = fileSource('{"n":1}\n\n{oops\n{"n":2}\n', 'ndjson');
  const lenient = await startSource(source);
  await lenient.finish();
  expect(lenient.rows).toEqual([{ n: 1 }, { n: 2 }]);
  expect((await lenient.read('$dead')).rows).toMatchObject([{ position: 3, record: '{oops' }]);
  const strict = await startSource(source, { onError: 'fail' });
  await expect(strict.finish()).rejects.toThrow('orders.csv, line 3');
});

test('gzip that is cut short, and a file that has gone, fail the job', async () => {
  const cut = await startSource(fileSource(gzipSync(csvOf(5000)).subarray(0, 500)));
  await expect(cut.finish()).rejects.toThrow('Cannot read orders.csv: its gzip data is cut short');
  const gone = new File(['a'], 'gone.txt');
  gone.slice = () => ({ arrayBuffer: () => Promise.reject(new Error('Not readable')) });
  const running = await startSource(m.blobSource(gone, { format: 'text' }));
  await expect(running.finish()).rejects.toThrow(/gone.txt \(Not readable\).*choose it again/);
});

test.each([
  ['plain', (text) => text],
  ['gzipped', (text) => gzipSync(text, { level: 0 })],
])('a large %s blob is read only a little ahead of the job', async (_, encode) => {
  const blob = new Blob([encode(`${'x'.repeat(1023)}\n`.repeat(16_384))]);
  const slice = vi.spyOn(blob, 'slice');
  let [lines, mostAhead] = [0, 0];
  const note = () => {
    mostAhead = Math.max(mostAhead, slice.mock.lastCall[1] - 1024 * ++lines);
    return false;
  };
  const running = await startSource(m.blobSource(blob, { format: 'text' }), {
    shape: (all) => all.filter(note),
  });
  await running.finish();
  expect(lines).toBe(16_384);
  expect(mostAhead).toBeLessThan(4 * 2 ** 20);
});

test.each([
  ['plain', csvOf(5000)],
  ['gzipped', gzipSync(csvOf(5000))],
])('after a crash a %s file gives each record once', async (_, content) => {
  const { resume, undisturbed } = await crashedIn(content, (all) => all.keyBy('user').sum('n'));
  const running = await resume(fileSource(content));
  await running.finish();
  expect(running.rows.length).toBeGreaterThan(0);
  expect((await running.read('out', { limit: 10_000 })).rows).toEqual(undisturbed);
});

test('stored state is refused for another file or format', async () => {
  const { resume } = await crashedIn(csvOf(5000), (all) => all);
  const finish = async (source) => (await resume(source)).finish();
  for (const other of [csvOf(5001), csvOf(5000).replace('u0', 'u9')]) {
    const error = await finish(fileSource(other)).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(m.StoredStateError);
    expect(error.message).toMatch(/of orders.csv .* Give it the same file again. To read from the/);
  }
  await expect(finish(fileSource(csvOf(5000), 'text'))).rejects.toThrow('another source or format');
});

test('a job that has finished does nothing with the same file, and refuses one of another size', async () => {
  const storage = glassStorage();
  const rowsOf = async (count) => {
    const running = await startSource(fileSource(csvOf(count)), { storage });
    await running.finish();
    return (await running.read('out')).rows.length;
  };
  expect([await rowsOf(3), await rowsOf(3)]).toEqual([3, 3]);
  await expect(rowsOf(4)).rejects.toThrow('Give it the same file again');
});

test.each([
  [['a,b', { format: 'csv' }], 'takes a File or a Blob'],
  [[new Blob([])], "needs a format, such as { format: 'csv' }"],
  [[new Blob([]), 'csv'], 'takes an object of options'],
  [[new Blob([]), { format: 'xml' }], 'not "xml". It reads "ndjson"'],
  [[new Blob([]), { format: 'csv', delimeter: ';' }], 'blobSource() has no option "delimeter"'],
  [[new Blob([]), { format: 'csv', delimiter: ';;' }], 'one ASCII character'],
])('blobSource refuses %j', (given, message) => {
  expect(() => m.blobSource(...given)).toThrow(message);
});
