// Random jobs on shards whose messages are lost, repeated and delayed, and which crash one at a time.
// SEED picks other scenarios, SCALE multiplies their number, and SCENARIOS sets it.

import * as m from 'millrace';
import { CurrentTable } from 'millrace/table';
import { afterEach, expect, test, vi } from 'vitest';
import { Mailbox } from '../../edge/shards/mailbox.ts';
import { PostOffice } from '../../edge/shards/post-office.ts';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import { diceOf, payloadOf, scenarioOf } from '../simulation/scenario.ts';
import { byTs } from '../support/jobs.ts';
import { through } from '../support/pipelines.ts';
import { tableChanges } from '../support/tables.ts';
import { inCloud } from './cloud.ts';

const { SEED = 1, SCALE = 1, SCENARIOS = 60 * Number(SCALE) } = process.env;
const OUTPUTS = ['out', '$dead'];
const sorted = (rows) => rows.map(toTaggedJson).sort();

afterEach(() => vi.restoreAllMocks());

function jobOf({ steps, hasTables }) {
  return m.defineJob((env) => {
    const source = env.input('in').assignTimestampsAndWatermarks(byTs(4));
    const stream = through(source, steps);
    if (hasTables) tableChanges(env, source).output('tables');
    stream.output('out');
    stream
      .keyBy('key')
      .filter(({ value }) => value % 7 === 3 && JSON.parse('{'))
      .output('never');
  });
}

/** Sends all, now and then reading on from its cursors, and at one point moves to other shards by a savepoint. */
async function drive(running, { actions, hasTables }, move = async () => {}) {
  const rows = { out: [], $dead: [], ...(hasTables && { tables: [] }) };
  let cursors = {};
  async function readOn() {
    for (const output of Object.keys(rows)) {
      const page = await running.read(output, { after: cursors[output] });
      rows[output].push(...page.rows);
      cursors[output] = page.cursor;
    }
  }
  for (const [index, action] of actions.entries()) {
    if (action.advanceMs === 7) await readOn();
    if (action.records) {
      const [data, format] = payloadOf({
        ...action,
        form: action.form === 'blob' ? 'text' : action.form,
      });
      await running.send('in', data, { format, id: index % 2 ? action.id : undefined });
    }
    if (index !== actions.length >> 1) continue;
    await readOn();
    if (await move()) cursors = {};
  }
  await running.finish();
  await readOn();
  return rows;
}

function onShards(scenario, hasTrouble) {
  const { pick } = diceOf(scenario.seed + 5);
  const [shards, laterShards] = [pick([2, 3, 4, 4]), pick([undefined, undefined, 1, 2, 5])];
  const own = {
    commit: scenario.commit,
    batchSize: pick([3, 4096]),
    memoryBudget: pick([1, 2 ** 20, 2 ** 20]),
  };
  const options = { ...own, checkpointInterval: pick(['100ms', '5s']) };
  const job = jobOf(scenario);
  return inCloud(job, { ...options, shards, seed: scenario.seed }, async (cloud, sleep) => {
    // A read needs one wave that nothing befalls, and the waves of tables have several times the messages.
    const share = scenario.hasTables ? 0.25 : 1;
    const [mishaps, crashes] = [pick([0.01, 0.03]) * share, pick([0.004, 0.015]) * share];
    if (hasTrouble) Object.assign(cloud, { mishaps, crashes });
    const rows = await drive(cloud.client, scenario, async () => {
      if (!laterShards) return false;
      const savepoint = await cloud.client.savepoint();
      cloud.deploy(job, { ...options, shards: laterShards });
      while ((await cloud.request('PUT', '/savepoint', savepoint)).status !== 204) await sleep(100);
      return true;
    });
    const { state, operators } = await cloud.client.status();
    expect(state).toBe('finished');
    expect(cloud.warnings.filter((warning) => warning.includes('diverged'))).toEqual([]);
    return {
      // Of what is due at one time for different keys, rescaling leaves the order open.
      inOrder: laterShards ? sorted(rows.out) : rows.out,
      rows,
      counts: operators.map(({ recordsIn, recordsOut, late, dead }) => [
        recordsIn,
        recordsOut,
        late,
        dead,
      ]),
      tally: cloud.tally,
    };
  });
}

/** Records made of one record can change places if they go to different shards and then meet again. */
function keepsOrder({ steps }) {
  const isOneToOne = ([name]) =>
    ['shuffle', 'rescale', 'restamp', 'sum', 'maxBy', 'reduce'].includes(name);
  return steps.every(
    ([name], at) => !['shuffle', 'rescale'].includes(name) || steps.slice(0, at).every(isOneToOne),
  );
}

async function simulate(seed) {
  const scenario = await scenarioOf(seed);
  try {
    const [calm, troubled] = [await onShards(scenario, false), await onShards(scenario, true)];
    expect(troubled.inOrder, 'out').toEqual(calm.inOrder);
    expect(sorted(troubled.rows.$dead), '$dead').toEqual(sorted(calm.rows.$dead));
    expect(troubled.counts, 'counts').toEqual(calm.counts);
    const local = await drive(await m.startJob(jobOf(scenario), { onWarning() {} }), scenario);
    const tablesIn = ({ tables = [] }) =>
      sorted(
        new CurrentTable().apply(
          tables.map(({ query, kind, row }) => ({ kind, row: { query, ...row } })),
        ).rows,
      );
    expect(tablesIn(troubled.rows), 'tables').toEqual(tablesIn(local));
    if (!keepsOrder(scenario)) return troubled.tally;
    for (const output of OUTPUTS)
      expect(sorted(calm.rows[output]), `${output} without shards`).toEqual(sorted(local[output]));
    return { ...troubled.tally, sameAsLocal: 1 };
  } catch (error) {
    error.message += `\nIts steps are ${scenario.steps.map(([name]) => name)}. Run it alone with SEED=${seed} SCENARIOS=1 npm test edge/simulation`;
    throw error;
  }
}

test('troubled shards give the rows of calm ones in the same order, and those of a job without shards', {
  timeout: 300_000 * Number(SCALE),
}, async () => {
  const totals = {};
  for (let at = 0; at < Number(SCENARIOS); at++) {
    for (const [what, count] of Object.entries(await simulate(Number(SEED) + at)))
      totals[what] = (totals[what] ?? 0) + count;
  }
  console.info(totals);
  if (process.env.SCENARIOS) return;
  expect(totals.sameAsLocal).toBeGreaterThan(0.7 * Number(SCENARIOS));
  for (const what of ['lost', 'repeated', 'delayed', 'crashes'])
    expect(totals[what], what).toBeGreaterThan(200);
});

test('a seed always plays out in the same way', async () => {
  for (const seed of [1, 2, 3]) expect(await simulate(seed)).toEqual(await simulate(seed));
});

test.each([
  [
    'shards forget what they have received',
    () => vi.spyOn(PostOffice.prototype, 'restore').mockReturnValue(),
  ],
  [
    'mail is not kept',
    () =>
      vi.spyOn(Mailbox.prototype, 'restore').mockImplementation(function (_, start, rows) {
        this.end = start + rows.length;
      }),
  ],
])('it catches a planted bug: %s', async (_, plant) => {
  plant();
  const runAll = async () => {
    for (let seed = 1; seed <= 60; seed++) await simulate(seed);
  };
  await expect(runAll()).rejects.toThrow(/SEED=\d+/);
});
