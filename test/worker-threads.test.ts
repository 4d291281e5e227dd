// Real worker threads, which run the built package.

import { describe, expect, test } from 'vitest';
import { jobFile, workplace } from './support/command-line.ts';
import { inNode } from './support/in-node.ts';
import { ndjson } from './support/jobs.ts';

const moduleOf = (source) =>
  `data:text/javascript,${encodeURIComponent(
    `import * as M from ${JSON.stringify(`${new URL('../dist/index.js', import.meta.url)}`)};
     import { threadId } from 'node:worker_threads';
     ${source}`,
  )}`;

/** Gives what `main` returns, or the message of what it throws. It has `job`, `threads` and `M`. */
function withThreads(source, main, workerSource = source) {
  return inNode(`
    import * as M from 'millrace';
    import { workerThreads } from 'millrace/node';
    const { default: job } = await import(${JSON.stringify(moduleOf(source))});
    const threads = workerThreads(${JSON.stringify(moduleOf(workerSource))}, { count: 2 });
    console.log(JSON.stringify(await (async () => { ${main} })().catch(({ message }) => message)));`);
}

const jobOf = (body) => `export default M.defineJob((env) => { ${body} });`;

describe('workerThreads()', () => {
  const tagging = jobOf("env.input('in').map((n) => [n, threadId > 0]).output('out');");

  test('runs subtasks in other threads, which keep no idle process alive', () => {
    const rows = withThreads(
      tagging,
      `const running = await M.startJob(job, { threads });
       await running.send('in', [1, 2, 3]);
       return (await running.read('out')).rows;`,
    );
    expect(rows).toEqual([
      [1, false],
      [2, true],
      [3, false],
    ]);
  });

  test.each([
    ['exits', 'process.exit(3)', 'It exited with the code 3.'],
    ['throws outside any function', "setImmediate(() => { throw new Error('stray'); })", 'stray'],
  ])('a thread that %s goes to the restart strategy, and nothing is lost', (_, death, reason) => {
    const { rows, restarts, warnings } = withThreads(
      jobOf(`env.setRestartStrategy(M.RestartStrategies.fixedDelayRestart(1, 0));
        env.input('in').keyBy('key').reduce((a, b) => {
          if (threadId === 1 && b.n === 500) ${death};
          return { key: a.key, n: a.n + b.n };
        }).output('out');`),
      `const warnings = [];
       const running = await M.startJob(job, { threads, onWarning: (one) => warnings.push(one) });
       for (const n of [1, 20, 500, 3000]) {
         const send = () => running.send('in', [...'abcdef'].map((key) => ({ key, n })), { id: '' + n });
         await send().catch(send);
         while (n >= 500 && warnings.length === 0) await new Promise(setImmediate);
       }
       await running.finish();
       const { rows } = await running.read('out');
       return { rows, warnings, ...(await running.status()) };`,
    );
    expect(restarts).toBe(1);
    expect(warnings).toEqual([expect.stringContaining(`threads has died: ${reason}`)]);
    expect(rows).toEqual(
      [1, 21, 521, 3521].flatMap((n) => [...'abcdef'].map((key) => ({ key, n }))),
    );
  });

  test('without a restart strategy, such a job fails', () => {
    const message = withThreads(
      jobOf("env.input('in').map((n) => (threadId ? process.exit(1) : n)).output('out');"),
      "await (await M.startJob(job, { threads, onWarning() {} })).send('in', [1, 2]);",
    );
    expect(message).toContain("One of the job's threads has died");
  });

  test.each([
    ['exports no job', 'export default 1;', 'A thread found no job in'],
    ['throws', "throw new Error('not here');", /A thread cannot import .*: not here/],
    ['has another job', jobOf("env.input('in').output('out');"), 'built a different job'],
    [
      'starts threads itself',
      `(await import(${JSON.stringify(new URL('../dist/node.js', import.meta.url))})).workerThreads('job.js');`,
      "was called by the job's own module",
    ],
  ])('a module that %s is refused', (_, workerSource, message) => {
    expect(withThreads(tagging, 'await M.startJob(job, { threads });', workerSource)).toMatch(
      message,
    );
  });
});

describe('millrace run', () => {
  const orders = Array.from({ length: 120_000 }, (_, n) => ({
    user: `u${n % 977}`,
    ts: n,
    money: n % 7,
  }));
  const files = {
    'orders.ndjson': ndjson(orders),
    'spend.ts': jobFile(`env.input('orders')
      .assignTimestampsAndWatermarks(M.WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner('ts'))
      .keyBy('user').window(M.TumblingEventTimeWindows.of('5s'))
      .aggregate({ total: M.sum('money') }).output('spend');`),
    'where.ts': `import { threadId } from 'node:worker_threads';
      ${jobFile(`const tag = env.getConfig().getGlobalJobParameters().get('tag');
      env.fromElements(1, 2).map((n) => (console.log(tag, n, threadId > 0), n)).addSink(() => {});`)}`,
  };

  test('writes the same file on two threads as on one, with state or without', () => {
    const place = workplace(files);
    place.succeed('spend.ts orders.ndjson -o one.csv -p 3 --threads 1');
    place.succeed('spend.ts orders.ndjson -o two.csv -p 3 --threads 2');
    place.succeed('spend.ts orders.ndjson -o kept.csv -p 3 --threads 2 --state state');
    expect(place.text('one.csv').split('\n').length).toBeGreaterThan(20_000);
    expect(place.text('two.csv')).toBe(place.text('one.csv'));
    expect(place.text('kept.csv')).toBe(place.text('one.csv'));
  });

  test("gives other threads the job's parameters, and loses nothing that they log", () => {
    const { stdout } = workplace(files).run('where.ts --threads 2 -- --tag x');
    expect(stdout.trim().split('\n').sort()).toEqual(['x 1 false', 'x 2 true']);
  });

  test('refuses a count of threads that is none', () => {
    expect(workplace(files).refuse('spend.ts --threads 0', 2)).toContain(
      '--threads takes a number',
    );
  });
});
