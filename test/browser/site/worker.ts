import { indexedDbStorage, serveJob } from 'millrace/browser';
import { jobs } from '../../conformance/jobs.ts';

addEventListener(
  'message',
  ({ data }) => serveJob(jobs[data.name], { storage: indexedDbStorage('orders'), ...data.options }),
  { once: true },
);
