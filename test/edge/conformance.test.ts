import { connect } from 'millrace/client';
import { describe, expect } from 'vitest';
import { describeRunningJob } from '../conformance/suite.ts';
import { manyJobs, putSavepoint, TOKEN } from './workerd.ts';

describe('on workerd', () => {
  const newJob = manyJobs();
  for (const shards of [1, 4]) {
    describeRunningJob(
      `over HTTP, with shards: ${shards}`,
      async (name, { savepoint, ...options }) => {
        const url = newJob(name, { shards, ...options });
        if (savepoint) expect((await putSavepoint(url, savepoint)).status).toBe(204);
        return connect(url, { token: TOKEN });
      },
    );
  }
});
