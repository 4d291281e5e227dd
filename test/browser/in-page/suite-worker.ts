import { indexedDbStorage, serveJob } from 'millrace/browser';
import { jobs } from '../../conformance/jobs.ts';

addEventListener(
  'message',
  ({ data: { name, options, storageName } }) => {
    const storage = storageName && indexedDbStorage(storageName);
    serveJob(jobs[name], { onWarning() {}, storage, ...options });
  },
  { once: true },
);
