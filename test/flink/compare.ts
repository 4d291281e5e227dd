// Compares two answers as strictly as Flink defines them. Every cell of every row counts, and so
// does the order of a key's rows, except in the cases below, each with its reason.

import { isDeepStrictEqual } from 'node:util';
import { type Answer, rowsOf } from './answer.ts';
import { hasTiedTimers, isSession, recordsOf, type Scenario } from './scenario.ts';

type Cells = string[];

/** A record can bridge two sessions, whose contents Flink then merges in a hash set's order. */
function mergesContents(scenario: Scenario) {
  if (!isSession(scenario.window) || scenario.batch) return false;
  return recordsOf(scenario).some(({ ts }, i, records) => i > 0 && ts < records[i - 1].ts);
}

const sortIds = (cell: string) => (/^[A-Z]+$/.test(cell) ? [...cell].sort().join('') : cell);

/** Names the group of neighbouring rows that a row is in, where such a group has no order. */
function unorderedGroups(scenario: Scenario): ((row: Cells) => string) | undefined {
  // The matches of the record that came last are read from a hash map. BATCH sorts by time.
  if (scenario.kind === 'intervalJoin') {
    return ([, time, , left, right]) => (scenario.batch ? time : [left, right].sort()[1]);
  }
  // The pairs of one firing follow the order of the contents.
  if (scenario.kind === 'join' && mergesContents(scenario)) {
    return ([, time, watermark]) => `${time},${watermark}`;
  }
  return undefined;
}

function sortWithinGroups(rows: Cells[], groupOf: (row: Cells) => string) {
  const groups: Cells[][] = [];
  rows.forEach((row, i) => {
    if (i === 0 || groupOf(row) !== groupOf(rows[i - 1])) groups.push([]);
    groups.at(-1).push(row);
  });
  return groups.flatMap((group) => group.sort());
}

/** The rows of one lane have an order. Between keys, tied timers and subtasks leave it open. */
function laneOf(scenario: Scenario, output: string, [key, time]: Cells) {
  const lane = scenario.all ? 'all keys' : `key ${key}`;
  // A window is known by its timestamp.
  return output === 'main' && hasTiedTimers(scenario) ? `${lane}, window ${time}` : lane;
}

/** Timers fire in order of time across keys. That shows if tied ones give the same timestamps. */
function isTimeOrderedAcrossKeys(scenario: Scenario) {
  const { kind, batch, parallelism, trigger, timers } = scenario;
  if (batch || parallelism || kind === 'intervalJoin') return false;
  return !hasTiedTimers(scenario) && trigger?.type !== 'continuous' && !(timers?.rearm < 0);
}

/** All that Flink defines about the outputs, as named lists that must be equal. */
function definedParts(scenario: Scenario, outputs: Record<string, string>) {
  const parts = new Map<string, string[]>();
  for (const [output, text] of Object.entries(outputs)) {
    let rows = rowsOf(text);
    if (mergesContents(scenario)) rows = rows.map((row) => row.map(sortIds));
    const groupOf = output === 'main' ? unorderedGroups(scenario) : undefined;
    for (const [lane, members] of Map.groupBy(rows, (row) => laneOf(scenario, output, row))) {
      const ordered = groupOf ? sortWithinGroups(members, groupOf) : members;
      parts.set(`${output}, ${lane}`, ordered.map(String));
    }
    if (isTimeOrderedAcrossKeys(scenario)) {
      const times = rows.map(([, time]) => time);
      parts.set(`${output}, timestamps of all keys`, times);
    }
  }
  return parts;
}

/** A report of the first difference between the answers, if there is one. */
export function difference(scenario: Scenario, flink: Answer, millrace: Answer) {
  const report = (where: string, expected: string, actual: string) =>
    `${JSON.stringify(scenario)}\n${where}\n  Flink:    ${expected}\n  Millrace: ${actual}`;

  // The messages are Millrace's own, but a crash is no refusal.
  if ('error' in flink && millrace.error?.startsWith('MillraceError')) return undefined;
  if ('error' in flink || 'error' in millrace) {
    return report('Failure', flink.error ?? 'ran', millrace.error ?? 'ran');
  }
  const expected = definedParts(scenario, flink.outputs);
  const actual = definedParts(scenario, millrace.outputs);
  const part = [...expected.keys(), ...actual.keys()].find(
    (name) => !isDeepStrictEqual(expected.get(name), actual.get(name)),
  );
  if (part === undefined) return undefined;
  const [wanted, got] = [expected, actual].map((parts) => parts.get(part)?.join(' ') ?? 'nothing');
  return report(`Output ${part}`, wanted, got);
}
