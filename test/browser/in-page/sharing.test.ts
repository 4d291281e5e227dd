// Handles in one page share a stored job just as tabs do, and are quicker to try.

import * as fc from 'fast-check';
import { defineJob, StreamExecutionEnvironment, startJob } from 'millrace';
import { indexedDbStorage } from 'millrace/browser';
import { expect, onTestFinished, test } from 'vitest';
import { jobs } from '../../conformance/jobs.ts';
import { newName } from './hosts.ts';

function group(job = jobs.echo) {
  const storage = indexedDbStorage(newName());
  const warnings = [];
  async function join(options = {}, own = job) {
    const running = await startJob(own, {
      storage,
      onWarning: (text) => warnings.push(text),
      ...options,
    });
    const heard = [];
    running.subscribe('out', (rows) => heard.push(...rows));
    onTestFinished(() => running.close());
    return { running, heard };
  }
  return { storage, join, warnings };
}

const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 5 });

function sleepAndWake() {
  document.dispatchEvent(new Event('freeze'));
  setTimeout(() => document.dispatchEvent(new Event('resume')));
}

test('whoever leaves or sleeps, and whenever, each send counts once and in order', async () => {
  const moves = fc.array(
    fc.tuple(fc.constantFrom('send', 'send', 'send', 'wait', 'swap', 'sleep'), fc.nat(2)),
    { minLength: 20, maxLength: 40 },
  );
  const play = async (all, commit) => {
    const { join, warnings } = group();
    const members = [await join({ commit }), await join({ commit }), await join({ commit })];
    const witness = await join({ commit });
    // A subscription has reached the job by the time that a later call has.
    await witness.running.status();
    const [sent, pending] = [[], []];
    for (const [move, who] of all) {
      const member = members[who];
      if (move === 'send') pending.push(member.running.send('in', [[who, sent.push(who)]]));
      if (move === 'wait') await new Promise((resolve) => setTimeout(resolve, who * 2));
      if (move === 'sleep') sleepAndWake();
      if (move !== 'swap') continue;
      await member.running.close();
      members[who] = await join({ commit });
    }
    await Promise.all(pending);
    const { rows } = await witness.running.read('out');
    const bySender = (pairs) => pairs.toSorted(([a], [b]) => a - b);
    expect(bySender(rows)).toEqual(bySender(sent.map((who, at) => [who, at + 1])));
    await eventually(() => witness.heard).toEqual(rows);
    await Promise.all([witness, ...members].map(({ running }) => running.close()));
    expect(warnings).toEqual([]);
  };
  await fc.assert(fc.asyncProperty(moves, fc.constantFrom('log', 'checkpoint'), play), {
    seed: 20261224,
    numRuns: 15,
    endOnFailure: true,
  });
});

test('finish() by one is final for all, and their rows can still be read', async () => {
  const { join } = group(jobs.spend);
  const members = [await join(), await join(), await join()];
  await members[1].running.send('in', [{ user: 'a', ts: 1, money: 2 }]);
  await members[2].running.finish();
  const rows = [{ key: 'a', start: 0, end: 10, n: 1, total: 2 }];
  for (const { running, heard } of members) {
    await expect(running.send('in', [{}])).rejects.toThrow('has finished');
    expect((await running.read('out')).rows).toEqual(rows);
    await eventually(() => heard).toEqual(rows);
  }
});

test('a stream cannot be sent again, and says so', async () => {
  const { join } = group();
  const [leader, { running, heard }] = [await join(), await join()];
  const stream = new ReadableStream({ start: (controller) => controller.enqueue('1\n') });
  const outcome = running.send('in', stream, { format: 'ndjson' }).catch(({ message }) => message);
  await eventually(() => heard).toEqual([1]);
  await leader.running.close();
  expect(await outcome).toContain('cannot be read again');
  await running.send('in', [2]);
  await eventually(() => heard).toEqual([1, 2]);
});

test('one whose job does not fit what is stored leaves it to the next in line', async () => {
  const { join, warnings } = group(jobs.spend);
  const [leader, misfit, heir] = [await join(), await join({}, jobs.echo), await join()];
  await leader.running.send('in', [{ user: 'a', ts: 1, money: 2 }]);
  await leader.running.close();
  await heir.running.finish();
  await expect(misfit.running.status()).rejects.toThrow('does not fit');
  expect(warnings).toEqual([expect.stringContaining('cannot take the job over')]);
  await eventually(() => heir.heard).toHaveLength(1);
});

test("only the leader runs the job's own sources", async () => {
  let runs = 0;
  const job = defineJob((env) =>
    env.addSource({ run: () => new Promise(() => runs++) }).output('out'),
  );
  const { join } = group(job);
  const [leader, follower] = [await join(), await join()];
  await follower.running.status();
  expect(runs).toBe(1);
  await leader.running.close();
  await eventually(() => runs).toBe(2);
});

test('a script has its storage alone', async () => {
  const { join, storage } = group();
  await join();
  const env = StreamExecutionEnvironment.getExecutionEnvironment();
  env.fromElements(1).print();
  await expect(env.execute('script', { storage })).rejects.toThrow('is in use');
  expect(() => indexedDbStorage('')).toThrow('takes a name');
});

test('one that has lost its lock without knowing can neither write nor read', async () => {
  const name = newName();
  const stale = await indexedDbStorage(name).open();
  await navigator.locks.request(`millrace:${name}`, { steal: true }, () => {});
  const heir = await indexedDbStorage(name).open();
  onTestFinished(() => Promise.all([stale.close(), heir.close()]));
  await expect(stale.commit(new Map([['a', Uint8Array.of(1)]]))).rejects.toThrow('taken over');
  await expect(stale.list()).rejects.toThrow('taken over');
  expect(await heir.list()).toEqual([]);
});
