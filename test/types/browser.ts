import { type Job, type RunningJob, startJob } from 'millrace';
import { connectWorker, indexedDbStorage, listStoredJobs, workerThreads } from 'millrace/browser';

export async function inPage(job: Job, worker: Worker): Promise<RunningJob[]> {
  const [{ name }] = await listStoredJobs();
  const options = {
    storage: indexedDbStorage(name),
    threads: workerThreads(() => worker, { count: 2 }),
  };
  // @ts-expect-error: it takes the Worker, not its URL
  connectWorker('worker.js');
  return [await startJob(job, options), await connectWorker(worker)];
}
