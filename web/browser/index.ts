export type { WorkerThreadsOptions } from '../../src/threads/crew.ts';
export { indexedDbStorage } from './storage/indexed-db-storage.ts';
export { deleteStoredJob, listStoredJobs, type StoredJob } from './storage/stored-jobs.ts';
export { connectWorker } from './workers/connect-worker.ts';
export { serveJob } from './workers/serve-job.ts';
export { serveThread, workerThreads } from './workers/threads.ts';
