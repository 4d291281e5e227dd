import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { gzippedBytes, splitBundle } from '../bench/probes/split-bundle.ts';
import { ROOT } from './support/folders.ts';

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
  ['AsyncDataStream', 'Results must be an array'],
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

test('files and sockets stay out of a bundle for the browser', async () => {
  expect((await bundled(SPEND)).match(/"node:\w+|ECONNREFUSED|would overwrite/g)).toBeNull();
});

// The aim is 60 KB. docs/performance.md says what stands in the way.
test('a page needs no more than 92 KB, gzipped, before the job starts', async () => {
  const first = (await splitBundle()).filter(({ isFirst }) => isFirst);
  expect(Buffer.concat(first.map(({ contents }) => contents)).includes('WebAssembly.Module(')).toBe(
    true,
  );
  expect(gzippedBytes(first)).toBeLessThanOrEqual(92_000);
});
