import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeEach, expect, test, vi } from 'vitest';
import { ROOT, scratchFolder } from './support/folders.ts';

// Each test begins with no format loaded.
beforeEach(() => void vi.resetModules());

const fresh = () => import('./support/jobs.ts');

test.each(['finish', 'close'])(
  'sends and %s() keep their order while formats load',
  async (end) => {
    const { start, echoJob, streamOf } = await fresh();
    const { running, rows } = await start(echoJob());
    await Promise.all([
      running.send('in', '1', { format: 'ndjson' }),
      running.send('in', [2]),
      running.send('in', 'a\n3', { format: 'csv' }),
      end === 'finish' && running.send('in', streamOf('4'), { format: 'text' }),
      running[end](),
      expect(running.send('in', '5', { format: 'json' })).rejects.toThrow(/finished|closed/),
    ]);
    expect(rows).toEqual([1, 2, { a: 3 }, ...(end === 'finish' ? ['4'] : [])]);
  },
);

test('a savepoint has the send before it, which had to load, and not the one after', async () => {
  const { start, run, windowJob } = await fresh();
  const { running } = await start(windowJob());
  const [, savepoint] = await Promise.all([
    running.send('in', '{"user":"a","ts":1,"money":1}', { format: 'ndjson' }),
    running.savepoint(),
    running.send('in', [{ user: 'a', ts: 1, money: 2 }]),
  ]);
  expect((await run(windowJob(), [], { savepoint })).rows).toMatchObject([{ total: 1 }]);
});

test('recovery loads the formats in the input log', async () => {
  const { testJob } = await import('millrace/testing');
  const { directoryStorage } = await import('millrace/node');
  const [live, copy] = [scratchFolder(), scratchFolder()];
  const running = await testJob((await fresh()).windowJob(), { storage: directoryStorage(live) });
  await running.send('in', 'user,ts,money\na,1,5', { format: 'csv' });
  // As a crash would leave it, with no checkpoint after the send.
  copyFileSync(join(live, 'millrace.state'), join(copy, 'millrace.state'));
  await running.close();

  vi.resetModules();
  const second = await fresh();
  const storage = (await import('millrace/node')).directoryStorage(copy);
  const { rows } = await second.run(second.windowJob(), [], { storage });
  expect(rows).toMatchObject([{ total: 5 }]);
});

test('with code splitting, a page fetches a format only when it is sent', async () => {
  const { outputFiles, metafile } = await build({
    stdin: {
      contents: `import job from './examples/spend/job.ts'; import { startJob } from 'millrace'; startJob(job);`,
      resolveDir: ROOT,
    },
    absWorkingDir: ROOT,
    bundle: true,
    splitting: true,
    format: 'esm',
    outdir: 'out',
    tsconfigRaw: {},
    metafile: true,
    write: false,
  });
  const textOf = (name) => outputFiles.find(({ path }) => path.endsWith(name.slice(4))).text;
  const withImports = (name) => [
    textOf(name),
    ...metafile.outputs[name].imports
      .filter(({ kind }) => kind === 'import-statement')
      .flatMap(({ path }) => withImports(path)),
  ];
  const traces = { rows: 'The record is longer than', csv: 'CsvFormat', arrow: 'flechette' };
  const fetchedWith = (text) => {
    const chunk = Object.keys(metafile.outputs).find((name) => textOf(name).includes(text));
    const code = withImports(chunk).join();
    return Object.keys(traces).filter((name) => code.includes(traces[name]));
  };
  expect(fetchedWith('startJob(job_default)')).toEqual([]);
  expect(fetchedWith('var PLAIN_READERS')).toEqual(['rows']);
  expect(fetchedWith('var openCsv')).toEqual(['rows', 'csv']);
  expect(fetchedWith('var openArrow')).toEqual(['arrow']);
});
