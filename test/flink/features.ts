// What the recordings must cover, so that a change to the generator cannot quietly drop any of it.

import { rowsOf } from './answer.ts';
import { recordsOf, type Scenario } from './scenario.ts';

type Test = (scenario: Scenario, outputs: Record<string, string>) => unknown;
type Features = Record<string, Test>;

const each = (label: string, names: string, nameOf: (scenario: Scenario) => unknown): Features =>
  Object.fromEntries(
    names.split(' ').map((name) => [`${label} ${name}`, (s) => String(nameOf(s)) === name]),
  );

const crossed = (first: Features, second: Features): Features =>
  Object.fromEntries(
    Object.entries(first).flatMap(([a, hasA]) =>
      Object.entries(second).map(([b, hasB]) => [
        `${a} with ${b}`,
        (s, outputs) => hasA(s, outputs) && hasB(s, outputs),
      ]),
    ),
  );

const hasValue = (s: Scenario, value: unknown) => recordsOf(s).some(({ v }) => Object.is(v, value));

const windows = (names: string) => each('window', names, (s) => s.window?.type);
const kinds = (names: string) => each('kind', names, (s) => s.kind);
const triggers = (names: string) => each('trigger', names, (s) => s.trigger?.type);

const MODES = each('mode', 'STREAMING BATCH', (s) => (s.batch ? 'BATCH' : 'STREAMING'));
const TIME_WINDOWS = windows('tumbling sliding session dynamicSession');
const THREE_WINDOWS = windows('tumbling sliding session');
const EVICTORS = each('evictor', 'count time delta', (s) => s.evictor?.type);
const FIELD_FUNCTIONS = 'sum min max minBy maxBy';
const ROLLING = each('rolling', `reduce ${FIELD_FUNCTIONS}`, (s) => s.kind === 'rolling' && s.fn);

const WINDOW_FUNCTIONS = each(
  'window function',
  'reduce aggregate apply process state reduceApply reduceProcess aggregateApply ' +
    `aggregateProcess builtIn ${FIELD_FUNCTIONS}`,
  (s) => s.window && s.fn,
);

export const FEATURES: Features = {
  ...crossed(kinds('window join coGroup intervalJoin timers coProcess rolling'), {
    ...MODES,
    'negative timestamps': (s) => recordsOf(s).some(({ ts }) => ts < 0),
  }),
  ...crossed({ ...TIME_WINDOWS, ...windows('count slidingCount global') }, MODES),
  ...crossed(windows('tumbling sliding'), {
    'a positive offset': (s) => s.window.offset > 0,
    'a negative offset': (s) => s.window.offset < 0,
    'a late firing': (s, { main }) =>
      s.lateness && rowsOf(main).some(([, time, watermark]) => Number(time) <= Number(watermark)),
  }),
  ...crossed(windows('sliding'), {
    'gaps between windows': (s) => s.window.slide > s.window.size,
    'an uneven slide': ({ window: { size, slide } }) => size > slide && size % slide !== 0,
  }),
  ...crossed(TIME_WINDOWS, {
    'allowed lateness': (s) => s.lateness,
    'late records on a side output': (_, { late }) => late,
    windowAll: (s) => s.all,
    'a union': (s) => s.union,
    'a purging trigger': (s) => s.trigger?.purging,
    ...triggers('eventTime count continuous custom'),
    ...EVICTORS,
  }),
  ...triggers('delta processingTime continuousProcessingTime timeout'),
  ...crossed(EVICTORS, { before: (s) => !s.evictor.after, after: (s) => s.evictor.after }),
  ...crossed(WINDOW_FUNCTIONS, { ...MODES, 'an evictor': (s) => s.evictor }),
  ...crossed(THREE_WINDOWS, {
    'only built-in aggregates': (s) =>
      s.fn === 'builtIn' && !(s.trigger || s.evictor || s.lateness || s.lateOutput),
    'bounded disorder': (s) => s.bound !== undefined,
    ...kinds('join coGroup'),
  }),
  ...crossed(kinds('intervalJoin'), {
    'an exclusive lower bound': (s) => s.interval.lowerExclusive,
    'an exclusive upper bound': (s) => s.interval.upperExclusive,
    'late records on the left': (_, { late }) => late,
    'late records on the right': (_, { lateRight }) => lateRight,
  }),
  ...crossed(
    each('state', 'value list map reducing aggregating', (s) => s.timers?.state),
    MODES,
  ),
  'timers set from onTimer': (s) => s.timers?.rearm > 0,
  'timers set in the past from onTimer': (s) => s.timers?.rearm < 0,
  'timers deleted from onTimer': (s) => s.timers?.cancelsNext,
  'processing-time timers': (s) => s.timers?.processingTime,
  ...ROLLING,
  ...crossed(kinds('rolling window'), {
    'the last of equals': (s) => s.last,
    NaN: (s) => hasValue(s, Number.NaN),
    '-0': (s) => hasValue(s, -0),
    'no timestamps': (s) => s.untimed,
  }),
  ...crossed(
    { ...kinds('window timers rolling'), ...each('key', 'string int long', (s) => s.keyType) },
    each('parallelism', '2 7', (s) => s.parallelism),
  ),
};
