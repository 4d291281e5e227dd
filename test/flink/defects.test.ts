// Where Flink 2.3 gives a wrong answer, Millrace gives the right one. Each case notes Flink's.

import { expect, test } from 'vitest';
import { runOnMillrace } from './replay/run-on-millrace.ts';
import type { Scenario } from './scenario.ts';

const TUMBLING = { type: 'tumbling', size: 100, offset: 0 };

async function expectRows(job: Omit<Scenario, 'kind'>, main: string) {
  expect(await runOnMillrace({ kind: 'window', ...job })).toEqual({ outputs: { main } });
}

// Flink gives 1 for the first window too.
test('min does not leak between overlapping windows', () =>
  expectRows(
    { window: { type: 'sliding', size: 10, slide: 5 }, fn: 'min', input: 'A,a,7,5 B,a,12,1' },
    'a,9,-inf,5,A a,14,-inf,1,A a,19,-inf,1,B',
  ));

// Flink never fires.
test("max does not change a delta trigger's reference", () =>
  expectRows(
    { window: TUMBLING, trigger: { type: 'delta', n: 1 }, fn: 'max', input: 'A,a,7,1 B,a,12,9' },
    'a,99,-inf,9,A',
  ));

// Flink gives 9 again in the last row.
test('max forgets an evicted record', () =>
  expectRows(
    {
      window: TUMBLING,
      trigger: { type: 'count', n: 1 },
      evictor: { type: 'time', n: 5 },
      fn: 'max',
      input: 'A,a,10,1 B,a,7,9 C,a,13,2',
    },
    'a,99,-inf,1,A a,99,-inf,9,A a,99,-inf,2,A',
  ));

// Flink gives only C.
test('a merged session keeps its contents when a record has the same bounds', () =>
  expectRows(
    { window: { type: 'dynamicSession', gap: 1 }, fn: 'apply', input: 'A,a,0,3 B,a,0,4 C,a,0,4' },
    'a,4,-inf,0:5,ABC',
  ));
