// What happens to watched files while the job is down.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { defineJob, memoryStorage, RestartStrategies, StoredStateError, startJob } from 'millrace';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from './support/folders.ts';

const SETTLING_LOOKS = 5;

/** Each run starts a job on the same storage, lets it catch up, closes it and gives its rows. */
function watch(files, { format = 'text', name = '' } = {}) {
  const folder = scratchFolder(files);
  const at = (file) => join(folder, file);
  const [storage, warnings] = [memoryStorage(), []];
  const cursors = {};
  const own = {
    folder,
    warnings,
    write: (file, content) => fs.writeFileSync(at(file), content),
    append: (file, content) => fs.appendFileSync(at(file), content),
    copy: (from, to) => fs.copyFileSync(at(from), at(to)),
    rename: (from, to) => fs.renameSync(at(from), at(to)),
    remove: (file) => fs.rmSync(at(file), { recursive: true }),
    async run({ as = format, mode = 'PROCESS_CONTINUOUSLY', finishes = false } = {}) {
      let looks = 0;
      const clock = at(name || 'clock');
      if (!name && fs.existsSync(folder)) own.write('clock', '');
      const filter = (path) => path === clock && ++looks && !name;
      const job = await startJob(
        defineJob((env) => env.readFile(as, at(name), mode, 1, filter).output('out')),
        { storage, onWarning: (message) => warnings.push(message.replaceAll(`${folder}/`, '')) },
      );
      onTestFinished(() => job.close());
      if (finishes) await job.finish();
      else
        await expect
          .poll(() => looks > SETTLING_LOOKS, { interval: 2, timeout: 60_000 })
          .toBe(true);
      await job.close();
      for (const output of ['out', '$dead']) {
        const { rows, cursor } = await job.read(output, { after: cursors[output] });
        [own[output], cursors[output]] = [rows, cursor];
      }
      return own.out;
    },
  };
  return own;
}

describe.each([
  ['a folder', ''],
  ['one file', 'log'],
])('watching %s', (_, name) => {
  async function started() {
    const logs = watch({ log: 'a\nb' }, { name });
    expect(await logs.run()).toEqual(['a']);
    logs.warnings.length = 0;
    return logs;
  }
  const replacements = ({ warnings }) => warnings.filter((text) => !text.includes('no line end'));

  test('completes a half-written line, however often it restarts', async () => {
    const logs = await started();
    expect(await logs.run()).toEqual([]);
    logs.append('log', 'c');
    expect(await logs.run()).toEqual([]);
    logs.append('log', 'd\ne\n');
    expect(await logs.run()).toEqual(['bcd', 'e']);
  });

  test('reads a rotated log to its end, and then the new one', async () => {
    const logs = await started();
    logs.append('log', 'c\nd\n');
    logs.rename('log', 'log.1');
    logs.write('log', 'e\n');
    expect((await logs.run()).sort()).toEqual(['bc', 'd', 'e']);
    logs.rename('log.1', 'log.2');
    expect(await logs.run()).toEqual([]);
    expect(replacements(logs)).toEqual([]);
  });

  test('gives the last line of a file that was deleted', async () => {
    const logs = await started();
    logs.remove('log');
    expect(await logs.run({ finishes: true })).toEqual(['b']);
  });

  test.each([
    ['written over', () => {}],
    ['deleted and made anew', (logs) => logs.remove('log')],
  ])('reads a file that was %s from its start, and warns', async (_, prepare) => {
    const logs = await started();
    prepare(logs);
    logs.write('log', 'x\ny\n');
    expect((await logs.run()).sort()).toEqual(['b', 'x', 'y']);
    expect(replacements(logs)).toEqual([expect.stringMatching(/^log was cut short or replaced/)]);
  });

  test('reads on in a longer copy that took its place', async () => {
    const logs = await started();
    logs.write('.new', 'a\nbc\n');
    logs.rename('.new', 'log');
    expect(await logs.run()).toEqual(['bc']);
    expect(replacements(logs)).toEqual([]);
  });
});

describe('a watched folder', () => {
  test('follows copytruncate', async () => {
    const logs = watch({ log: 'a\nb' });
    await logs.run();
    logs.append('log', 'c\n');
    logs.copy('log', 'log.1');
    logs.write('log', 'd\n');
    expect((await logs.run()).sort()).toEqual(['bc', 'd']);
  });

  test('tells files apart that swapped names, or were each saved anew', async () => {
    const logs = watch({ one: 'a\n', two: 'b\n' });
    await logs.run();
    logs.rename('one', '.swap');
    logs.rename('two', 'one');
    logs.rename('.swap', 'two');
    expect(await logs.run()).toEqual([]);
    for (const [file, content] of Object.entries({ one: 'b\nc\n', two: 'a\nd\n' })) {
      logs.write('.new', content);
      logs.rename('.new', file);
    }
    expect((await logs.run()).sort()).toEqual(['c', 'd']);
  });

  test('reads a new file with the same content as one that was deleted', async () => {
    const logs = watch({ one: 'a\n' });
    await logs.run();
    logs.remove('one');
    logs.write('two', 'a\n');
    expect(await logs.run()).toEqual(['a']);
  });

  test('keeps a CSV header, its column types and its line numbers', async () => {
    const logs = watch({ 'a.csv': 'Title\nzip;n\n007;1,5\n008;2\n' }, { format: 'csv' });
    expect(await logs.run()).toHaveLength(2);
    logs.append('a.csv', '12;2,5\n13;many\n');
    logs.write('b.csv', 'n,zip\n3,14\n');
    expect(await logs.run()).toEqual([
      { zip: '12', n: 2.5 },
      { zip: '14', n: 3 },
    ]);
    expect(logs.$dead).toMatchObject([{ position: 6 }]);
  });

  test('does not give an NDJSON object again when its line end comes', async () => {
    const logs = watch({ log: '{"a":1}' }, { format: 'ndjson' });
    expect(await logs.run()).toEqual([{ a: 1 }]);
    logs.append('log', '\noops\n');
    expect(await logs.run()).toEqual([]);
    expect(logs.$dead).toMatchObject([{ position: 2 }]);
  });

  test('gets past an unfinished JSON file that was deleted', async () => {
    const logs = watch({ a: '[1, 2,' }, { format: 'json' });
    expect(await logs.run()).toEqual([1, 2]);
    logs.remove('a');
    logs.write('b', '[3]');
    expect(await logs.run()).toEqual([3]);
    expect(logs.warnings).toEqual([expect.stringMatching(/^a went while.*no closing \]/)]);
  });

  test('forgets nothing if the whole folder is missing', async () => {
    const logs = watch({ log: 'a\n' });
    await logs.run();
    logs.remove('');
    await expect(logs.run({ finishes: true })).rejects.toThrow('no such file or folder');
    fs.mkdirSync(logs.folder);
    logs.write('log', 'a\nb\n');
    expect(await logs.run()).toEqual(['b']);
  });

  test.each([[{ as: 'csv' }], [{ mode: 'PROCESS_ONCE' }]])(
    'refuses to go on with %o',
    async (change) => {
      const logs = watch({ log: 'a\n' });
      await logs.run();
      const refusal = await logs.run(change).catch((error) => error);
      expect(refusal).toBeInstanceOf(StoredStateError);
      expect(refusal.message).toMatch(/another format or mode.*new uid\(\)/);
      expect(await logs.run()).toEqual([]);
    },
  );
});

test.each(['PROCESS_ONCE', 'PROCESS_CONTINUOUSLY'])(
  '%s survives restarts in the process',
  async (mode) => {
    const lines = Array.from({ length: 3000 }, (_, n) => `${n}`);
    const folder = scratchFolder({ a: `${lines.join('\n')}\n` });
    const mishaps = new Set(['700', '1500', '2999']);
    const flaky = (line) => {
      if (mishaps.delete(line)) throw new Error('mishap');
      return line;
    };
    const job = await startJob(
      defineJob((env) => {
        env.enableCheckpointing(1);
        env.setRestartStrategy(RestartStrategies.fixedDelayRestart(3, 0));
        env.readFile('text', folder, mode, 1).map(flaky).output('out');
      }),
      { onError: 'fail', onWarning() {}, batchSize: 5 },
    );
    onTestFinished(() => job.close());
    const rows = async () => (await job.read('out')).rows;
    await expect.poll(async () => (await rows()).at(-1), { timeout: 60_000 }).toBe('2999');
    expect(await rows()).toEqual(lines);
  },
);
