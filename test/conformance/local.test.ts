import { memoryStorage, startJob } from 'millrace';
import { testJob } from 'millrace/testing';
import { directoryStorage } from '../../src/node/index.ts';
import { scratchFolder } from '../support/folders.ts';
import { pretendThreads } from '../support/threads.ts';
import { jobs } from './jobs.ts';
import { describeRunningJob } from './suite.ts';

const quiet = { onWarning() {} };

describeRunningJob('startJob', (name, options) => startJob(jobs[name], { ...quiet, ...options }));
describeRunningJob('testJob', (name, options) => testJob(jobs[name], { ...quiet, ...options }));
describeRunningJob('three subtasks', (name, options) =>
  startJob(jobs[name], { ...quiet, parallelism: 3, ...options }),
);
describeRunningJob('three subtasks on two threads', (name, options) => {
  const threads = pretendThreads(jobs[name], { delay: () => new Promise(setImmediate) });
  return startJob(jobs[name], { ...quiet, parallelism: 3, threads, ...options });
});
describeRunningJob('a directory', (name, options) =>
  startJob(jobs[name], { ...quiet, storage: directoryStorage(scratchFolder()), ...options }),
);
describeRunningJob('commits at checkpoints', (name, options) =>
  startJob(jobs[name], { ...quiet, storage: memoryStorage(), commit: 'checkpoint', ...options }),
);
