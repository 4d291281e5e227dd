// Files that are read once, and files that are written.

import { existsSync, linkSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import {
  count,
  defineJob,
  RichMapFunction,
  StreamExecutionEnvironment,
  TextInputFormat,
  TumblingEventTimeWindows,
  WatermarkStrategy,
} from 'millrace';
import { testJob } from 'millrace/testing';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from './support/folders.ts';

const environment = () => StreamExecutionEnvironment.getExecutionEnvironment();
const linesOf = (path) => environment().readTextFile(path).executeAndCollect();
const textOf = (...path) => readFileSync(join(...path), 'utf8');

async function execute(build, options = {}) {
  const env = environment();
  build(env);
  return env.execute('job', options);
}

describe('reading', () => {
  const text = 'björn\n\n北京 😀\nlast';
  test.each([
    ['LF', text],
    ['CRLF', `${text}\n`.replaceAll('\n', '\r\n')],
    ['a byte-order mark', `\ufeff${text}`],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['gzip, whatever its name', gzipSync(text)],
  ])('a file with %s', async (_, content) => {
    expect(await linesOf(join(scratchFolder({ a: content }), 'a'))).toEqual(text.split('\n'));
  });

  test('a file of many chunks, with characters across their borders', async () => {
    const lines = Array.from({ length: 60_000 }, (_, index) => `${index} 北京😀`);
    expect((await linesOf(scratchFolder({ a: lines.join('\r\n') }))).join()).toBe(lines.join());
  });

  test('a relative path and a file: URL', async () => {
    const path = join(scratchFolder({ 'a #1.txt': 'a' }), 'a #1.txt');
    for (const given of [relative('', path), pathToFileURL(path), pathToFileURL(path).href])
      expect(await linesOf(given)).toEqual(['a']);
  });

  const tree = {
    b: 'b',
    a: 'a',
    empty: '',
    '.hidden': 'no',
    _SUCCESS: 'no',
    'c._COPYING_': 'no',
    'inner/d': 'd',
    'inner/deeper/e.tmp': 'e',
  };

  test("a folder's own files in order of name, and a hidden one only if it is named", async () => {
    const folder = scratchFolder(tree);
    expect(await linesOf(folder)).toEqual(['a', 'b']);
    expect(await linesOf(join(folder, '.hidden'))).toEqual(['no']);
  });

  test('inner folders, with each file once however links lead to it', async () => {
    const folder = scratchFolder(tree);
    const links = { 'inner/up': '..', self: 'self', broken: 'nowhere', current: 'b' };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, name));
    const format = new TextInputFormat().setNestedFileEnumeration(true);
    const read = () => environment().readFile(format, folder).executeAndCollect();
    expect(await read()).toEqual(['a', 'b', 'd', 'e']);
    format.setFilesFilter({ filterPath: (path) => path.endsWith('.tmp') });
    expect(await read()).toEqual(['a', 'b', 'd']);
  });

  test('CSV files, where the first fixes the column types', async () => {
    const folder = scratchFolder({ 1: 'id,n\n007,1\n', 2: 'id;n\r\n12;2,5\r\n' });
    expect(await environment().readFile('csv', folder).executeAndCollect()).toEqual([
      { id: '007', n: 1 },
      { id: '12', n: 2.5 },
    ]);
  });

  test('a folder with nothing to read draws a warning', async () => {
    const warnings = [];
    await execute((env) => env.readTextFile(scratchFolder({ 'inner/a': 'a' })).print(), {
      onWarning: (message) => warnings.push(message),
    });
    expect(warnings).toEqual([expect.stringMatching(/no files.*setNestedFileEnumeration/)]);
  });

  test.each([
    ['absent', /Cannot read .*absent: there is no such file/],
    ['*.ndjson', /patterns are not expanded/],
    ['bad.ndjson', /bad.ndjson, line 2: This is not valid JSON/],
    ['cut.gz', /cut.gz: the gzip data ends too soon/],
    ['book.xlsx', /book.xlsx: .*Save the sheet as CSV/i],
  ])('%s is refused', async (name, message) => {
    const folder = scratchFolder({
      'bad.ndjson': '1\n{oops\n',
      'cut.gz': gzipSync('1\n2\n').subarray(0, 12),
      'book.xlsx': 'PK\x03\x04....',
    });
    const stream = environment().readFile('ndjson', join(folder, name));
    await expect(stream.executeAndCollect()).rejects.toThrow(message);
  });

  test.each(['hdfs://cluster/a', '', undefined])('the path %j is refused', (path) => {
    expect(() => environment().readTextFile(path)).toThrow('must be a local path or file: URL');
  });

  test('a cached file', async () => {
    const folder = scratchFolder({ greeting: 'Hello' });
    class Greet extends RichMapFunction {
      map(name) {
        return `${textOf(this.getRuntimeContext().getDistributedCache().getFile('g'))}, ${name}`;
      }
    }
    const env = environment();
    expect(() => env.registerCachedFile(join(folder, 'absent'), 'g')).toThrow('no such file');
    env.registerCachedFile(pathToFileURL(join(folder, 'greeting')), 'g');
    expect(await env.fromElements('Ada').map(new Greet()).executeAndCollect()).toEqual([
      'Hello, Ada',
    ]);
  });
});

describe('writing', () => {
  const write = (path, mode, parallelism = 1) =>
    execute((env) => env.fromElements(1, 2, 3).writeAsText(path, mode), { parallelism });

  test('text as print() gives it, gzipped or not, in folders that it makes', async () => {
    const folder = scratchFolder();
    await execute((env) => {
      const rows = env.fromElements('a', ['b', 1], { c: 2 });
      rows.writeAsText(join(folder, 'new/out'));
      rows.writeAsText(pathToFileURL(join(folder, 'out.gz')));
      rows.filter(() => false).writeAsText(join(folder, 'none'));
    });
    expect(textOf(folder, 'new/out')).toBe('a\n(b,1)\n{"c":2}\n');
    expect(`${gunzipSync(readFileSync(join(folder, 'out.gz')))}`).toBe(textOf(folder, 'new/out'));
    expect(textOf(folder, 'none')).toBe('');
  });

  test.each([
    [[{ a: 1, b: 'x,"y"' }, { a: null }], [], 'a,b\n1,"x,""y"""\n,\n'],
    [[['a|b', 1.5, 'c\nd']], ['\r\n', '|'], '"a|b"|1.5|"c\nd"\r\n'],
    [[['=1+1', '@a', ' +1', '-x', -3]], [], "'=1+1,'@a,' +1,'-x,-3\n"],
    [[{ '=a': 'x;=1' }], [], '\'=a\n"x;=1"\n'],
  ])('%j as CSV that is safe in a spreadsheet', async (rows, delimiters, text) => {
    const path = join(scratchFolder(), 'out.csv');
    await execute((env) => env.fromCollection(rows).writeAsCsv(path, undefined, ...delimiters));
    expect(textOf(path)).toBe(text);
  });

  test('CSV has a column for early results, even if the first row is not one', async () => {
    const path = join(scratchFolder(), 'out.csv');
    const job = await testJob(
      defineJob((env) => {
        env
          .input('in')
          .assignTimestampsAndWatermarks(
            WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'),
          )
          .keyBy('k')
          .window(TumblingEventTimeWindows.of(10))
          .earlyResults('1s')
          .aggregate({ n: count() })
          .writeAsCsv(path);
      }),
    );
    await job.send(
      'in',
      [1, 15].map((ts) => ({ k: 'a', ts })),
    );
    await job.advanceClock('1s');
    await job.finish();
    expect(textOf(path)).toBe(
      'key,start,end,n,final\na,0,10,1,true\na,10,20,1,false\na,10,20,1,true\n',
    );
  });

  test('over a file only when told to, and not in a run that fails before its first row', async () => {
    const path = join(scratchFolder({ out: 'precious' }), 'out');
    await expect(write(path)).rejects.toThrow(/would overwrite .*WriteMode.OVERWRITE/);
    await expect(
      execute((env) => env.readTextFile(`${path}.absent`).writeAsText(path, 'OVERWRITE')),
    ).rejects.toThrow('no such file');
    expect(textOf(path)).toBe('precious');
    await write(path, 'OVERWRITE');
    expect(textOf(path)).toBe('1\n2\n3\n');
  });

  test('a file for each subtask, leaving nothing of a run at another parallelism', async () => {
    const path = join(scratchFolder({ out: 'old' }), 'out');
    for (const parallelism of [4, 2]) {
      await write(path, 'OVERWRITE', parallelism);
      expect(readdirSync(path)).toEqual(['1', '2', '3', '4'].slice(0, parallelism));
      expect((await linesOf(path)).sort()).toEqual(['1', '2', '3']);
    }
    await expect(write(path, undefined, 2)).rejects.toThrow('would overwrite');
    await write(path, 'OVERWRITE');
    expect(textOf(path)).toBe('1\n2\n3\n');
  });

  test("never in place of a folder of somebody's files", async () => {
    const folder = scratchFolder({ 1: 'a', notes: 'b' });
    await expect(write(folder, 'OVERWRITE')).rejects.toThrow('it is a folder');
    expect(readdirSync(folder)).toEqual(['1', 'notes']);
  });

  test.each([
    ['in/1', 'in/1', 1, 'which the job reads'],
    ['in/1', 'hard', 1, 'which the job reads'],
    ['in/1', 'soft/1', 1, 'which the job reads'],
    ['in/1', 'in/1', 2, 'which the job reads'],
    ['in/1', 'in', 2, 'which the job reads'],
    ['in', 'hard', 1, 'among the files that the job reads'],
    ['in', 'soft/new', 1, 'among the files that the job reads'],
    ['in', 'in', 2, 'among the files that the job reads'],
  ])('never from %s to %s, at parallelism %i', async (from, to, parallelism, message) => {
    const folder = scratchFolder({ 'in/1': 'precious' });
    linkSync(join(folder, 'in/1'), join(folder, 'hard'));
    symlinkSync('in', join(folder, 'soft'));
    const copy = (env) =>
      env.readTextFile(join(folder, from)).writeAsText(join(folder, to), 'OVERWRITE');
    await expect(execute(copy, { parallelism })).rejects.toThrow(message);
    expect(readdirSync(join(folder, 'in'))).toEqual(['1']);
    expect(textOf(folder, 'in/1')).toBe('precious');
  });

  test.each([
    ['_out', 1],
    ['inner/out', 1],
    ['out', 2],
  ])('to %s in the folder being read, where it will not be read', async (to, parallelism) => {
    const folder = scratchFolder({ a: 'a' });
    await execute((env) => env.readTextFile(folder).writeAsText(join(folder, to)), { parallelism });
    expect(await linesOf(join(folder, to))).toEqual(['a']);
  });

  test('never from two steps to one file', async () => {
    const path = join(scratchFolder(), 'out');
    const twice = (env) => {
      env.fromElements(1).writeAsText(path);
      env.fromElements(2).writeAsCsv(path);
    };
    await expect(execute(twice)).rejects.toThrow('writeAsText and writeAsCsv both write to');
    expect(existsSync(path)).toBe(false);
  });
});
