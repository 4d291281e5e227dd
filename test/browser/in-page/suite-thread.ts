import { serveThread } from 'millrace/browser';
import { jobs } from '../../conformance/jobs.ts';

// Whatever is sent to it meanwhile must not be lost.
await new Promise((resolve) => setTimeout(resolve, 10));
serveThread(jobs[self.name]);
