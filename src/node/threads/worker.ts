// What each worker thread runs.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Job } from '../../api/job.ts';
import { JobError, messageOf } from '../../base/errors.ts';
import type { Progress } from '../../base/turns.ts';
import { serve } from '../../threads/serve.ts';
import { importBundle } from '../import-bundle.ts';
import type { WorkerData } from './worker-threads.ts';

const port = parentPort as MessagePort;
const { millraceJob: url, bundle } = workerData as WorkerData;

async function loadJob(): Promise<Job> {
  const exported = await (bundle ? importBundle(bundle) : import(url)).catch((cause) => {
    throw new JobError(`A thread cannot import ${url}: ${messageOf(cause)}`, { cause });
  });
  if (exported.default instanceof Job) return exported.default;
  throw new JobError(
    `A thread found no job in ${url}. Write "export default defineJob((env) => { ... })" there.`,
  );
}

/** What functions log travels apart from answers, and would be lost if the thread ended first. */
function logsWritten(): Progress {
  const stream = [process.stdout, process.stderr].find(({ writableLength }) => writableLength > 0);
  return stream && new Promise((resolve) => stream.write('', resolve)).then(logsWritten);
}

serve(
  {
    async post(message, transfer) {
      await logsWritten();
      port.postMessage(message, transfer);
    },
    listen: (onMessage) => port.on('message', onMessage),
  },
  async (options) => (await loadJob()).plan(options),
);
