export type { WorkerThreadsOptions } from '../threads/crew.ts';
export { directoryStorage } from './storage/directory-storage.ts';
export { workerThreads } from './threads/worker-threads.ts';
