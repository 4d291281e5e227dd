import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ENTRY, gzippedBytes, splitBundle } from '../bench/probes/split-bundle.ts';
import { ROOT, scratchFolder } from './support/folders.ts';
import { inNode } from './support/in-node.ts';

/** What a user's bundler makes of the built package, for a browser. */
async function bundled(contents) {
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    minify: true,
    format: 'esm',
    tsconfigRaw: {},
    write: false,
  });
  return outputFiles[0].text;
}

const SPEND = `import job from './examples/spend/job.ts'; import * as m from 'millrace'; m.startJob(job);`;

test.each([
  ['AsyncDataStream', 'calls of a function in flight'],
  ['StateTtlConfig', 'A time to live'],
  ['ListStateDescriptor', 'The list state'],
  ['MapStateDescriptor', 'The key of a map state'],
  ['EventTimeSessionWindows', 'sessions with'],
  ['ContinuousEventTimeTrigger', 'fire-time'],
  ['DeltaTrigger', 'last-element'],
  ['quantile', 'isRounded'],
  ['ParameterTool', 'fromArgs'],
  ['AbstractStreamOperator', "An operator's output"],
  ['blobSource', 'a File or a Blob'],
  ['fetchSource', 'last-modified'],
  ['webSocketSource', 'global WebSocket'],
  ['serverSentEventSource', 'max-buffer-size-exceeded'],
  ['domEventSource', 'takes an EventTarget'],
])('%s is bundled only with a job that uses it', async (name, trace) => {
  const [without, withIt] = await Promise.all([
    bundled(SPEND),
    bundled(`${SPEND} console.log(m.${name});`),
  ]);
  expect([without.includes(trace), withIt.includes(trace)]).toEqual([false, true]);
});

test('tables are bundled only with a job that imports them', async () => {
  const withTables = `${SPEND} import * as tables from 'millrace/table'; console.log(tables);`;
  const bundles = await Promise.all([bundled(SPEND), bundled(withTables)]);
  expect(bundles.map((text) => /compareTexts|toChangelogStream/.test(text))).toEqual([false, true]);
});

test('files and sockets stay out of a bundle for the browser', async () => {
  expect((await bundled(SPEND)).match(/"node:\w+|ECONNREFUSED|would overwrite/g)).toBeNull();
});

test('the HTTP client comes without the engine, in under 8 KB gzipped', async () => {
  expect(gzipSync(await bundled("export { connect } from 'millrace/client';")).length).toBeLessThan(
    8000,
  );
});

test('a page needs no more than 60 KB, gzipped, before the job starts', async () => {
  const first = (await splitBundle()).filter(({ isFirst }) => isFirst);
  expect(Buffer.concat(first.map(({ contents }) => contents)).includes('WebAssembly.Module(')).toBe(
    true,
  );
  expect(gzippedBytes(first)).toBeLessThanOrEqual(60_000);
});

test('the job gives its rows with only those files, and says what is missing when more is needed', async () => {
  const folder = scratchFolder();
  for (const { name, contents, isFirst } of await splitBundle())
    if (isFirst) writeFileSync(join(folder, name), contents);
  const [rows, ...refusals] = inNode(`
    const { job, startJob } = await import(${JSON.stringify(pathToFileURL(join(folder, ENTRY)))});
    const running = await startJob(job);
    const refusal = (error) => error.message;
    const refusals = [
      await running.status().catch(refusal),
      await running.savepoint().catch(refusal),
      await running.send('orders', '{}', { format: 'ndjson' }).catch(refusal),
      await startJob(job, { parallelism: 2 }).catch(refusal),
    ];
    await running.send('orders', [{ user: 'ada', ts: 1, money: 5 }]);
    await running.send('orders', { user: ['ada'], ts: ['1970-01-01'], money: [2] }, { format: 'columns' });
    await running.finish();
    console.log(JSON.stringify([(await running.read('spend')).rows, ...refusals]));`);
  expect(rows).toEqual([{ key: 'ada', start: 0, end: 5000, orders: 2, total: 7 }]);
  expect(refusals).toEqual(
    new Array(4).fill(expect.stringMatching(/could not be loaded.*all the files of the bundle/s)),
  );
});
