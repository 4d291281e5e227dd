// Files that appear, grow and go while a job watches them.

import { execFile } from 'node:child_process';
import { appendFileSync, copyFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { defineJob, startJob } from 'millrace';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ROOT, scratchFolder } from './support/folders.ts';

/** Enough for a file to be read, to be found steady, and to be given up for gone. */
const SETTLING_LOOKS = 8;

/** Watches a folder, or one file of it, and waits by counting looks and not by the clock. */
async function watch(files = {}, { format = 'text', name = '' } = {}) {
  const folder = scratchFolder({ ...files, 'clock/tick': '' });
  const at = (file) => join(folder, file);
  const [rows, warnings] = [[], []];
  let looks = 0;
  const countLook = (path) => {
    if (path.endsWith('clock')) looks++;
    return path.endsWith('clock');
  };
  const job = await startJob(
    defineJob((env) => {
      const filter = name ? () => void looks++ : countLook;
      env.readFile(format, at(name), 'PROCESS_CONTINUOUSLY', 1, filter).output('out');
    }),
    { onWarning: (message) => warnings.push(message.replaceAll(`${folder}/`, '')) },
  );
  onTestFinished(() => job.close());
  job.subscribe('out', (more) => rows.push(...more));
  return {
    job,
    warnings,
    write: (file, content) => writeFileSync(at(file), content),
    append: (file, content) => appendFileSync(at(file), content),
    copy: (from, to) => copyFileSync(at(from), at(to)),
    rename: (from, to) => renameSync(at(from), at(to)),
    remove: (file) => rmSync(at(file)),
    /** The rows since the last call, once the job has had time to give them all. */
    async news() {
      const enough = looks + SETTLING_LOOKS;
      await expect.poll(() => looks >= enough, { interval: 2, timeout: 60_000 }).toBe(true);
      return rows.splice(0);
    },
    async finish() {
      await job.finish();
      return rows.splice(0);
    },
  };
}

describe('a growing file', () => {
  test.each([
    ['UTF-8', Buffer.from('é北\r\n😀\n')],
    ['UTF-16', Buffer.from('\ufeffé北\r\n😀\n', 'utf16le')],
    ['gzip', Buffer.concat([gzipSync('é北\r\n'), gzipSync('😀')])],
  ])('gives whole lines of %s, though it comes a byte at a time', async (_, bytes) => {
    const folder = await watch();
    const rows = [];
    for (const byte of bytes) {
      folder.append('log', Uint8Array.of(byte));
      rows.push(...(await folder.news()));
    }
    expect(rows).toEqual(['é北', '😀']);
    expect(await folder.finish()).toEqual([]);
  });

  test('holds back a last line without an end, says so, and gives it on finish()', async () => {
    const folder = await watch({ log: 'a\nb' });
    expect(await folder.news()).toEqual(['a']);
    expect(folder.warnings).toEqual([expect.stringMatching(/^log has no line end.*End the line/)]);
    folder.append('log', 'c\nd');
    folder.write('new', 'e');
    expect((await folder.finish()).sort()).toEqual(['bc', 'd', 'e']);
  });

  test('gives a whole JSON object without waiting for its line end', async () => {
    const folder = await watch({ log: '{"a":{"b":1}' }, { format: 'ndjson' });
    expect(await folder.news()).toEqual([]);
    folder.append('log', '}');
    expect(await folder.news()).toEqual([{ a: { b: 1 } }]);
    folder.append('log', '\n12');
    expect(await folder.news()).toEqual([]);
    folder.append('log', '3\noops\n');
    expect(await folder.news()).toEqual([123]);
    expect((await folder.job.read('$dead')).rows).toMatchObject([{ position: 3 }]);
  });

  test('gives the rows of a short CSV file without waiting for a full sample', async () => {
    const folder = await watch({ 'a.csv': 'user,n\r\n' }, { format: 'csv' });
    expect(await folder.news()).toEqual([]);
    folder.append('a.csv', 'ada,1\r\nbob,2');
    expect(await folder.news()).toEqual([{ user: 'ada', n: 1 }]);
    folder.append('a.csv', '.5\r\n');
    expect(await folder.news()).toEqual([{ user: 'bob', n: 2.5 }]);
    folder.write('b.csv', 'user,n\ncy,3\n');
    expect(await folder.news()).toEqual([{ user: 'cy', n: 3 }]);
  });

  test('fails finish() if it is gzip that never became whole', async () => {
    const folder = await watch({ 'a.gz': gzipSync('a\n').subarray(0, 12) });
    expect(await folder.news()).toEqual([]);
    await expect(folder.finish()).rejects.toThrow('a.gz: the gzip data ends too soon');
  });
});

describe.each([
  ['its folder', ''],
  ['the file alone', 'log'],
])('nothing is lost or doubled, when watching %s, of a file that is', (_, name) => {
  const changes = {
    rotated(folder) {
      folder.append('log', 'b\n');
      folder.rename('log', 'log.1');
      folder.write('log', 'c\n');
    },
    'deleted, and made again': (folder) => {
      folder.append('log', 'b');
      folder.remove('log');
      folder.write('log', 'c\n');
    },
    'written again, longer': (folder) => folder.write('log', 'b\nc\n'),
    'saved anew with more in it': (folder) => {
      folder.write('.new', 'a\nb\nc\n');
      folder.rename('.new', 'log');
    },
    'replaced by another': (folder) => {
      folder.write('.new', 'b\nc\n');
      folder.rename('.new', 'log');
    },
  };

  test.each(Object.keys(changes))('%s', async (change) => {
    const folder = await watch({ log: 'a\n' }, { name });
    expect(await folder.news()).toEqual(['a']);
    changes[change](folder);
    expect((await folder.news()).sort()).toEqual(['b', 'c']);
    folder.append('log', 'd\n');
    expect(await folder.finish()).toEqual(['d']);
  });
});

test('a log that is copied and then cut short is read on in the copy', async () => {
  const folder = await watch({ log: 'a\nb' });
  expect(await folder.news()).toEqual(['a']);
  folder.append('log', 'c\n');
  folder.copy('log', 'log.1');
  folder.write('log', 'd\n');
  expect((await folder.news()).sort()).toEqual(['bc', 'd']);
  expect(folder.warnings.at(-1)).toBe(
    'log was cut short or replaced, so it is read from its start.',
  );
});

test('a watched file may be absent for a while, but not at first', async () => {
  const folder = await watch({ log: 'a\nb' }, { name: 'log' });
  const rowCount = async () => (await folder.job.read('out')).rows.length;
  await folder.news();
  folder.remove('log');
  await expect.poll(rowCount, { timeout: 60_000 }).toBe(2);
  folder.write('log', 'c\n');
  expect(await folder.finish()).toEqual(['b', 'c']);
  await expect((await watch({}, { name: 'absent' })).finish()).rejects.toThrow('no such file');
});

test('a new file with the same text as one just deleted is read', async () => {
  const folder = await watch({ first: 'ping\n' });
  await folder.news();
  folder.remove('first');
  folder.write('second', 'ping\n');
  expect(await folder.news()).toEqual(['ping']);
});

test('more files grow than can be kept open', async () => {
  const names = Array.from({ length: 100 }, (_, index) => `${index}`);
  const folder = await watch(Object.fromEntries(names.map((name) => [name, `${name} `])));
  await folder.news();
  for (const name of names) folder.append(name, 'ends\n');
  expect((await folder.finish()).sort()).toEqual(names.map((name) => `${name} ends`).sort());
});

test.each(['finish', 'close'])('the process exits by itself after %s()', async (method) => {
  const script = `
    import { defineJob, startJob } from 'millrace';
    const job = await startJob(defineJob((env) => {
      env.readFile('text', process.argv[1], 'PROCESS_CONTINUOUSLY', '1h').output('out');
    }));
    console.log(await new Promise((resolve) => job.subscribe('out', resolve)));
    await job.${method}();`;
  const output = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '--eval', script, scratchFolder({ log: 'a\n' })],
    { cwd: ROOT, env: { ...process.env, FORCE_COLOR: '0', NO_COLOR: undefined } },
  );
  expect(output).toEqual({ stdout: "[ 'a' ]\n", stderr: '' });
});
