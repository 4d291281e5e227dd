// The built package on real workerd.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'millrace/client';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { bundleWorker, startWorkerd } from '../../scripts/workerd.ts';

export const TOKEN = 'a-token-for-tests';
export const AUTHORIZED = { authorization: `Bearer ${TOKEN}` };

/** The three lines, for a job of jobs.ts. */
export const workerOf = (name, options = {}) => `
  import { edgeJob } from 'millrace/edge';
  import { jobs } from './jobs.ts';
  const { app, JobObject } = edgeJob(jobs.${name}, ${JSON.stringify(options)});
  export { JobObject };
  export default app;`;

/** `contents` imports from test/edge. Its storage and its port outlast `deploy` and `kill`. */
export async function launch(contents, variables = { MILLRACE_TOKEN: TOKEN }) {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-edge-'));
  const logs = [];
  let [worker, port] = [];
  const host = {
    logs,
    url: '',
    async deploy(source = contents) {
      await worker?.dispose();
      await bundleWorker({ contents: source, resolveDir: import.meta.dirname }, folder);
      worker = startWorkerd({
        folder,
        objects: { JOB: 'JobObject' },
        variables,
        port,
        onLog: (log) => logs.push(log),
      });
      const url = await worker.ready;
      [host.url, port] = [url.origin, Number(url.port)];
    },
    /** Miniflare starts it again by itself. Says whether it was running. */
    kill() {
      const own = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' })
        .split('\n')
        .map((line) => line.trim().split(/\s+/))
        .filter(([, parent, program]) => Number(parent) === process.pid && /workerd/.test(program));
      if (own.length > 1) throw new Error('There is more than one workerd to choose from.');
      return own.length === 1 && process.kill(Number(own[0][0]), 'SIGKILL');
    },
    async stop() {
      await worker.dispose();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await host.deploy();
  return host;
}

/** One that lasts as long as the test. */
export async function launchForTest(contents, variables = undefined) {
  const host = await launch(contents, variables);
  onTestFinished(host.stop);
  return host;
}

export function clientOf(url, options = {}) {
  const running = connect(url, { token: TOKEN, ...options });
  onTestFinished(() => running.close());
  return running;
}

/** One workerd for a whole file. Each call of what it gives makes a new job there, and gives its URL. */
export function manyJobs() {
  let host: Awaited<ReturnType<typeof launch>>;
  beforeAll(async () => {
    host = await launch(
      "export * from './many-jobs.ts'; export { default } from './many-jobs.ts';",
    );
  });
  afterAll(() => host.stop());
  return (name, options = {}) => {
    const instance = JSON.stringify([name, options, crypto.randomUUID()]);
    return `${host.url}/${Buffer.from(instance).toString('hex')}`;
  };
}

export function putSavepoint(url, body) {
  return fetch(`${url}/savepoint`, { method: 'PUT', headers: AUTHORIZED, body });
}
