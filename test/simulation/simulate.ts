// Runs a scenario as a careful client would: it gives every send an id and repeats it until it is
// acknowledged, and it goes on reading each output from its last cursor.

import { startJob } from 'millrace';
import { testJob } from 'millrace/testing';
import { expect, vi } from 'vitest';
import { toTaggedJson } from '../../src/base/tagged-json.ts';
import { jitter, pretendThreads } from '../support/threads.ts';
import { CHECKPOINT_EVERY_MS, diceOf, jobOf, payloadOf } from './scenario.ts';
import { Life, World } from './world.ts';

const MOST_CRASHES = 12;

class Client {
  rows = {};
  #cursors = {};
  #done = 0;
  #time = 0;
  #scenario;

  constructor(scenario) {
    this.#scenario = scenario;
  }

  async run(life, options, job = jobOf(this.#scenario, life)) {
    const {
      feed,
      hasTables,
      actions,
      outputs = [
        'out',
        ...(feed === 'sends' ? ['reminders', 'clock'] : []),
        ...(hasTables ? ['tables'] : []),
      ],
    } = this.#scenario;
    const running = await (feed === 'sends'
      ? testJob(job, { ...options, startTime: this.#time })
      : startJob(job, options));
    life.isRecovering = false;
    try {
      for (const output of outputs) await this.#follow(running, output, life);
      for (; feed === 'sends' && this.#done < actions.length; this.#done++)
        await this.#act(running, actions[this.#done]);
      // A source function is cancelled by finish(), so it must be left to end by itself.
      while (feed === 'function' && (await running.status()).state === 'running')
        await new Promise(setImmediate);
      await running.finish();
    } finally {
      await running.close();
    }
  }

  async #follow(running, output, life) {
    this.rows[output] ??= [];
    this.#cursors[output] ??= (await running.read(output, { limit: 0 })).cursor;
    const take = (rows, cursor) => {
      if (life.isDead) return;
      this.rows[output].push(...rows);
      this.#cursors[output] = cursor;
    };
    running.subscribe(output, take, { after: this.#cursors[output] });
  }

  async #act(running, action) {
    if (action.advanceMs) {
      // A job that crashed halfway through this comes back with its clock further on.
      await running.advanceClock(this.#time + action.advanceMs - running.now());
      this.#time += action.advanceMs;
      return;
    }
    const [data, format] = payloadOf(action);
    await running.send('in', data, { format, id: action.id });
    await running.advanceClock(0);
  }
}

/** A thread may die at any message, which takes the process with it. */
function threadsFor({ threadCounts, seed }, job, life, random) {
  const count = threadCounts[Math.floor(random() * threadCounts.length)];
  if (count === 1) return undefined;
  const onMessage = (message) => life.point(`before a thread is to ${message[0] ?? 'start'}`);
  return pretendThreads(job, { count, delay: jitter(diceOf(seed).random), onMessage });
}

/** Runs a scenario to its end, killing it again and again. `jobFor` may give another job. */
export async function withCrashes(scenario, jobFor = (life) => jobOf(scenario, life)) {
  const { random, below, pick } = diceOf(scenario.seed + 1);
  const world = new World();
  const client = new Client(scenario);
  const warnings = [];
  for (;;) {
    // Each life aims at one sort of point, or the many writes to a sink would take all the crashes.
    const sort = pick([
      /./,
      /read|record/,
      /spill/,
      /checkpoint/,
      /log/,
      /eviction|spill|clean/,
      /during/,
      /commit|abort|begin/,
      ...(scenario.threadCounts.length > 1 ? [/thread/, /thread is to (save|put|roll)/] : []),
    ]);
    let left = world.crashes.length < MOST_CRASHES ? below(pick([2, 6, 16])) : Infinity;
    let anyLeft = world.crashes.length < MOST_CRASHES ? below(300) : Infinity;
    const life = new Life(world, (name) => (sort.test(name) && left-- === 0) || anyLeft-- === 0);
    const job = jobFor(life);
    const options = {
      threads: threadsFor(scenario, job, life, random),
      storage: life.storage,
      commit: scenario.commit,
      checkpointInterval: CHECKPOINT_EVERY_MS,
      parallelism: scenario.rescales ? pick([1, 2, 3, 5]) : scenario.parallelism,
      memoryBudget: pick(scenario.budgets),
      batchSize: pick([1, 3, 8]),
      onError: pick(['fail', 'dead-letter']),
      onWarning: (warning) => warnings.push(warning),
    };
    try {
      await client.run(life, options, job);
    } catch (error) {
      if (!life.isDead || !/Killed/.test(error.message)) throw error;
    }
    if (!life.isDead) return { world, rows: client.rows, warnings };
    await world.mend(random);
  }
}

/** Throws unless the outputs are those of a run with no storage and no crash. Gives the world. */
export async function simulate(scenario) {
  const { below } = diceOf(scenario.seed + 2);
  const seeding = vi
    .spyOn(crypto, 'getRandomValues')
    .mockImplementation((bytes) => bytes.map(() => below(256)));
  vi.useFakeTimers({ toFake: ['Date'], now: 0 });
  try {
    const calm = new Client(scenario);
    const calmWorld = new World();
    const { parallelism, rescales } = scenario;
    await calm.run(new Life(calmWorld, () => false), { parallelism, onWarning() {} });
    const { world, rows, warnings } = await withCrashes(scenario);

    const sorted = (all) => all.map(toTaggedJson).sort();
    expect(warnings.filter((warning) => warning.includes('diverged'))).toEqual([]);
    for (const [output, expected] of Object.entries(calm.rows)) {
      // What falls due at different times, in different subtasks, may fire at one time after a crash.
      const isInOrder = !rescales && (output === 'out' || parallelism === 1);
      if (isInOrder) expect(rows[output], output).toEqual(expected);
      else expect(sorted(rows[output]), output).toEqual(sorted(expected));
    }
    expect(sorted(world.committed), 'the sink').toEqual(
      sorted(scenario.hasSink ? calm.rows.out : []),
    );
    return world;
  } catch (error) {
    error.message += `\nRun it alone with SEED=${scenario.seed} SCENARIOS=1 npm test simulation`;
    throw error;
  } finally {
    vi.useRealTimers();
    seeding.mockRestore();
  }
}
