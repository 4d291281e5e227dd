import { startJob } from 'millrace';
import { indexedDbStorage } from 'millrace/browser';
import { onTestFinished } from 'vitest';
import { jobs } from '../../conformance/jobs.ts';
import { describeStorage } from '../../conformance/storage-suite.ts';
import { describeRunningJob } from '../../conformance/suite.ts';
import { inWorker, newName, quiet, threadsFor } from './hosts.ts';

describeStorage('indexedDbStorage', () => indexedDbStorage(newName()));

describeRunningJob('a page', (name, options) =>
  startJob(jobs[name], { ...quiet, storage: indexedDbStorage(newName()), ...options }),
);
describeRunningJob('a Worker', (name, options) => inWorker(name, options));
describeRunningJob('a Worker with storage', (name, options) => inWorker(name, options, newName()));
describeRunningJob('two Workers as slots', (name, options) =>
  startJob(jobs[name], { ...quiet, parallelism: 3, threads: threadsFor(name, 3), ...options }),
);
describeRunningJob('a job that another leads', async (name, options) => {
  const all = { ...quiet, storage: indexedDbStorage(newName()), ...options };
  const leader = await startJob(jobs[name], all);
  onTestFinished(() => leader.close());
  return startJob(jobs[name], all);
});
