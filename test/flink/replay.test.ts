import { describe, expect, test } from 'vitest';
import { difference } from './compare.ts';
import { FEATURES } from './features.ts';
import { readRecordings } from './recordings.ts';
import { runOnMillrace } from './replay/run-on-millrace.ts';

const recordings = readRecordings();

describe('the recordings', () => {
  test('number at least 500', () => {
    expect(recordings.length).toBeGreaterThanOrEqual(500);
  });

  test('cover each feature with scenarios that give rows', () => {
    const withRows = recordings.filter(({ flink }) => 'outputs' in flink && flink.outputs.main);
    const missing = Object.entries(FEATURES)
      .filter(([, has]) => !withRows.some(({ scenario, flink }) => has(scenario, flink.outputs)))
      .map(([name]) => name);
    expect(missing).toEqual([]);
  });

  test('fail for misuse, and for nothing else', () => {
    const odd = recordings.filter(
      ({ family, flink }) => 'error' in flink !== (family === 'misuse'),
    );
    expect(odd).toEqual([]);
  });
});

describe("Millrace gives Flink's answers", () => {
  for (const [family, members] of Map.groupBy(recordings, ({ family }) => family)) {
    test(`${family}: ${members.length} scenarios`, async () => {
      const reports = [];
      for (const { scenario, flink } of members) {
        const report = difference(scenario, flink, await runOnMillrace(scenario));
        if (report) reports.push(report);
      }
      expect(
        reports.length,
        `The first that differ:\n\n${reports.slice(0, 3).join('\n\n')}\n\n`,
      ).toBe(0);
    });
  }
});
