import { startJob } from 'millrace';
import { testJob } from 'millrace/testing';
import { jobs } from './jobs.ts';
import { describeRunningJob } from './suite.ts';

const quiet = { onWarning() {} };

describeRunningJob('startJob', (name, options) => startJob(jobs[name], { ...quiet, ...options }));
describeRunningJob('testJob', (name, options) => testJob(jobs[name], { ...quiet, ...options }));
describeRunningJob('three subtasks', (name, options) =>
  startJob(jobs[name], { ...quiet, parallelism: 3, ...options }),
);
