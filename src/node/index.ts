export { directoryStorage } from './storage/directory-storage.ts';
export { type WorkerThreadsOptions, workerThreads } from './threads/worker-threads.ts';
