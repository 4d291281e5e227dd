import { edgeJob } from 'millrace/edge';
import job from './job.ts';

const { app, JobObject } = edgeJob(job, {
  // Add `origins: ['https://example.com']` to count only your own site's pages.
  public: { inputs: ['views'], outputs: ['pages', 'visitors', 'sessions'], maxBodyBytes: 2048 },
  // Each visit to the live page reads all that is kept.
  outputRetention: 2000,
});

export { JobObject };
export default app;
