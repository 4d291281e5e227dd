import { afterEach, expect, test, vi } from 'vitest';
import { Progress } from '../src/node/progress.ts';
import { showStatus } from '../src/node/terminal.ts';

vi.mock('../src/node/terminal.ts', () => ({ showStatus: vi.fn() }));

const { isTTY } = process.stderr;
afterEach(() => {
  process.stderr.isTTY = isTTY;
  vi.useRealTimers();
  vi.clearAllMocks();
});

function linesShown(totalBytes, isTerminal) {
  vi.useFakeTimers({ toFake: ['performance'] });
  process.stderr.isTTY = isTerminal;
  const progress = new Progress(totalBytes);
  for (const pauseMs of [100, 900, 10]) {
    vi.advanceTimersByTime(pauseMs);
    progress.add(1e6);
    progress.draw(() => 'counts');
  }
  return showStatus.mock.calls.flat();
}

test('a long run shows a bar, not at once and not too often', () => {
  expect(linesShown(8e6, true)).toEqual(['█████░░░░░░░░░░░░░░░ 25%  3s left  counts']);
});

test('a pipe, whose length is unknown, shows how much has been read', () => {
  expect(linesShown(undefined, true)).toEqual(['2.0 MB  counts']);
});

test('nothing is shown off a terminal', () => {
  expect(linesShown(8e6, false)).toEqual([]);
});
