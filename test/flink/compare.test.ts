// A comparison that let too much pass would make the replay worthless.

import { expect, test } from 'vitest';
import { difference } from './compare.ts';
import type { Scenario } from './scenario.ts';

const UNSORTED = 'A,a,9,1 B,a,1,1';
const TUMBLING: Scenario = { kind: 'window', window: { type: 'tumbling' }, input: UNSORTED };
const SESSIONS: Scenario = { ...TUMBLING, window: { type: 'session' } };
const INTERVAL: Scenario = { kind: 'intervalJoin', input: UNSORTED };

const agree = (scenario: Scenario, flink: string, millrace: string) =>
  !difference(scenario, { outputs: { main: flink } }, { outputs: { main: millrace } });

test.each([
  ['timestamp', TUMBLING, 'a,9,3,A', 'a,10,3,A'],
  ['watermark', TUMBLING, 'a,9,3,A', 'a,9,4,A'],
  ['number of rows', TUMBLING, 'a,9,3,A', 'a,9,3,A a,9,3,A'],
  ['set of keys', { ...TUMBLING, batch: true }, 'a,9,3,A', 'a,9,3,A b,9,3,B'],
  ["order of a key's rows", TUMBLING, 'a,9,3,A a,9,3,AB', 'a,9,3,AB a,9,3,A'],
  ['order of time across keys', TUMBLING, 'a,9,3,A b,19,3,B', 'b,19,3,B a,9,3,A'],
  ["order of a window's contents", TUMBLING, 'a,9,3,AB', 'a,9,3,BA'],
  ['order in unbridged sessions', { ...SESSIONS, input: 'A,a,1,1' }, 'a,9,3,AB', 'a,9,3,BA'],
  ["order of two records' matches", INTERVAL, 'a,9,3,A,B a,9,3,A,C', 'a,9,3,A,C a,9,3,A,B'],
])('another %s is a difference', (_, scenario, flink, millrace) => {
  expect(agree(scenario, flink, millrace)).toBe(false);
});

test.each([
  ['tied timers', TUMBLING, 'a,9,3,A b,9,3,B', 'b,9,3,B a,9,3,A'],
  ["merged sessions' contents", SESSIONS, 'a,9,3,AB', 'a,9,3,BA'],
  ["one record's matches", INTERVAL, 'a,9,3,A,C a,9,3,B,C', 'a,9,3,B,C a,9,3,A,C'],
])('the order of %s is free', (_, scenario, flink, millrace) => {
  expect(agree(scenario, flink, millrace)).toBe(true);
});

test('where Flink fails, Millrace must refuse and not crash', () => {
  const against = (millrace) => difference(TUMBLING, { error: 'Exception' }, millrace);
  expect(against({ outputs: {} })).toBeDefined();
  expect(against({ error: 'TypeError: x is not a function' })).toBeDefined();
  expect(against({ error: 'MillraceError: no' })).toBeUndefined();
});
