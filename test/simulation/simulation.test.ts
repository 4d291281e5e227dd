// SEED picks other scenarios, SCALE multiplies their number, and SCENARIOS sets it. At SCALE=4
// there are over 2,000 crashes.

import * as m from 'millrace';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Entries } from '../../src/kernel/entries.ts';
import { ElementOperator } from '../../src/operators/element-operator.ts';
import { IdPages } from '../../src/runtime/durable/id-pages.ts';
import { InputLog } from '../../src/runtime/durable/input-log.ts';
import { Pump } from '../../src/runtime/pump.ts';
import { scenarioOf } from './scenario.ts';
import { simulate, withCrashes } from './simulate.ts';

const { SEED = 1, SCALE = 1, SCENARIOS = 120 * Number(SCALE) } = process.env;
const scenarios = (count) =>
  Promise.all(Array.from({ length: count }, (_, at) => scenarioOf(Number(SEED) + at)));

afterEach(() => vi.restoreAllMocks());

test('a job that is killed anywhere gives the rows of one that is not', {
  timeout: 300_000 * Number(SCALE),
}, async () => {
  const crashes = [];
  for (const scenario of await scenarios(Number(SCENARIOS)))
    crashes.push(...(await simulate(scenario)).crashes);
  const counts = Object.entries(Object.groupBy(crashes, ({ name }) => name)).map(([name, all]) => [
    name,
    all.length,
  ]);
  const inRecovery = crashes.filter(({ isRecovering }) => isRecovering).length;
  console.info(
    `${crashes.length} crashes, ${inRecovery} of them in recovery`,
    Object.fromEntries(counts.sort()),
  );
  if (process.env.SCENARIOS) return;

  const writes = ['a log write', 'a checkpoint', 'an eviction', 'a spill of rows'];
  const steps = ['begin', 'write', 'pre-commit', 'commit', 'abort'].map(
    (step) => `a sink's ${step}`,
  );
  const wanted = [
    ...[...writes, ...steps].flatMap((what) => [`before ${what}`, `after ${what}`]),
    ...writes.map((what) => `during ${what}`),
    ...['start', 'process', 'save', 'restore', 'putEntries'].map(
      (call) => `before a thread is to ${call}`,
    ),
  ];
  expect(counts.map(([name]) => name)).toEqual(expect.arrayContaining(wanted));
  expect(crashes.length).toBeGreaterThan(500 * Number(SCALE));
  expect(inRecovery).toBeGreaterThan(100 * Number(SCALE));
});

test('a seed always plays out in the same way', async () => {
  for (const scenario of await scenarios(20)) {
    const [first, second] = [await simulate(scenario), await simulate(scenario)];
    expect(second.trace).toEqual(first.trace);
  }
});

test.each([
  [
    'watermarks are not restored',
    () => vi.spyOn(ElementOperator.prototype, 'restore').mockReturnValue(),
  ],
  ['the clock is not logged', () => vi.spyOn(InputLog.prototype, 'noteClock').mockReturnValue()],
  ['ids are forgotten', () => vi.spyOn(IdPages.prototype, 'restore').mockResolvedValue([])],
  [
    'a checkpoint misses what a source has collected',
    () => vi.spyOn(Pump.prototype, 'catchUp').mockImplementation(function* () {}),
  ],
  [
    'timers on disk are overtaken',
    () => vi.spyOn(Entries.prototype, 'setHorizon').mockReturnValue(),
  ],
])('it catches a planted bug: %s', async (_, plant) => {
  plant();
  const runAll = async () => {
    for (let seed = 1; seed <= 250; seed++) await simulate(await scenarioOf(seed));
  };
  await expect(runAll()).rejects.toThrow(
    /^(out|tables|reminders|clock|the sink|expected).*SEED=\d+/s,
  );
});

describe('a job that calls Math.random()', () => {
  class Drawing extends m.RichMapFunction {
    open() {
      this.total = this.getRuntimeContext().getState(new m.ValueStateDescriptor('total'));
    }

    map({ key, ts }) {
      const draw = Math.floor(Math.random() * 1e9);
      this.total.update((this.total.value() ?? 0) + draw);
      return { key: String(key), ts, draw, total: this.total.value() };
    }
  }
  const job = m.defineJob((env) => env.input('in').keyBy('key').map(new Drawing()).output('out'));

  async function run(scenario, commit) {
    const { rows, warnings } = await withCrashes(
      { ...scenario, feed: 'sends', outputs: ['out'], commit },
      () => job,
    );
    const totals = new Map();
    const isConsistent = rows.out.every(
      ({ key, draw, total }) => totals.set(key, (totals.get(key) ?? 0) + draw).get(key) === total,
    );
    expect(rows.out.map(({ ts }) => ts)).toEqual(scenario.events.map(({ ts }) => ts));
    return { isConsistent, isReported: warnings.some((warning) => warning.includes('diverged')) };
  }

  test("stays consistent with the rows that it published, under commit: 'checkpoint'", async () => {
    for (const scenario of await scenarios(30))
      expect(await run(scenario, 'checkpoint')).toEqual({ isConsistent: true, isReported: false });
  });

  test('does not under the log, which says so', async () => {
    const results = [];
    for (const scenario of await scenarios(30)) results.push(await run(scenario, 'log'));
    expect(results).toContainEqual({ isConsistent: false, isReported: true });
    expect(results).not.toContainEqual({ isConsistent: false, isReported: false });
  });
});
