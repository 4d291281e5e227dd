import { expect, test } from 'vitest';
import { inNode } from '../support/in-node.ts';
import { pretendThreads } from '../support/threads.ts';
import { difference } from './compare.ts';
import { readRecordings } from './recordings.ts';
import job, { runOnThreads, spread } from './replay/run-on-millrace.ts';

const recordings = readRecordings().map((one) => ({ ...one, scenario: spread(one.scenario) }));

test("every scenario gives Flink's answers when it is split as for two threads", async () => {
  const reports = [];
  for (const { scenario, flink } of recordings) {
    const report = difference(scenario, flink, await runOnThreads(scenario, pretendThreads(job)));
    if (report) reports.push(report);
  }
  expect(reports.slice(0, 3)).toEqual([]);
});

test('one in twenty-five does so on two real threads', () => {
  const { count, reports } = inNode(`
    import { workerThreads } from 'millrace/node';
    import { difference } from './test/flink/compare.ts';
    import { readRecordings } from './test/flink/recordings.ts';
    import { runOnThreads, spread } from './test/flink/replay/run-on-millrace.ts';
    const threads = workerThreads('test/flink/replay/run-on-millrace.ts', { count: 2 });
    const sample = readRecordings().filter((_, index) => index % 25 === 0);
    const reports = [];
    for (const { scenario, flink } of sample)
      reports.push(difference(spread(scenario), flink, await runOnThreads(spread(scenario), threads)));
    console.log(JSON.stringify({ count: sample.length, reports: reports.filter(Boolean) }));`);
  expect(reports.slice(0, 3)).toEqual([]);
  expect(count).toBeGreaterThanOrEqual(40);
});
